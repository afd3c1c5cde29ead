package orient

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A deduper is one worker of the phase "dedupe", which finds the distinct edges of each class
// and counts degrees. It does not write the edges again: a bit for each says which to drop when
// they are next read. Only a class that is too large for memory is rewritten.
type deduper struct {
	im      *importer
	worker  int
	degrees *degreeCounter

	reader *spill.PackedReader
	finder repeatFinder
	layout edgeLayout
	edges  []uint64 // the keys of a class, in this layout
	owned  []uint32 // the class's part of the table, counting only these edges
	out    []byte   // for writing a class that is too large
}

const (
	// Memory for more edges than this would not make a class faster than splitting it does.
	maxDedupeEdges = 4 << 20
	// A class that is too large is split into up to this many parts at once.
	splitParts = 16
)

func (im *importer) newDeduper(a *job.Arena, t *table, edges int) *deduper {
	return &deduper{
		im:     im,
		layout: im.state.widest(),
		reader: spill.NewPackedReader(a, 2*int64(edges)),
		finder: newRepeatFinder(a, edges),
		edges:  job.Make[uint64](a, edges),
		owned:  t.classBuffer(a),
		out:    job.Make[byte](a, job.Fit(int64(edges), 2<<10, 512<<10)),
	}
}

// dedupe fills the table with degrees.
func (im *importer) dedupe(t *table) error {
	j, s := im.job, &im.state
	total, largest := spill.PackedLen(s.Edges)

	// A third of the memory is for the partition "ends", if there is one. In the rest, holding
	// a class whole comes first, and more workers second.
	bytes := j.Free() * 2 / 3
	if im.countsInTable(t) {
		bytes = j.Free() * 7 / 8
	}
	capacity := int(max(spill.BatchKeys, min(largest, maxDedupeEdges)))
	construct := func(a *job.Arena) { im.newDeduper(a, t, capacity) }
	if job.Measure(construct) > bytes {
		for capacity > spill.BatchKeys && job.Measure(construct) > bytes/int64(min(im.workers, 2)) {
			capacity = max(spill.BatchKeys, capacity*3/4)
		}
	}
	a := j.Arena("dropping repeated edges")
	defer a.Free()
	workers := make([]*deduper, min(len(s.Edges), im.fitWorkers(bytes, construct)))
	for w := range workers {
		workers[w] = im.newDeduper(a, t, capacity)
	}
	if err := a.Err(); err != nil {
		return err
	}
	degrees, err := im.newDegreeCounter(t, len(workers))
	if err != nil {
		return err
	}
	defer degrees.free()
	for w, worker := range workers {
		worker.worker, worker.degrees = w, degrees
	}

	if s.Dropped == nil {
		s.Dropped = make([]*spill.Stream, len(s.Edges))
	}
	err = im.perform(phase{
		name: "dedupe", unit: "edges", total: total, tasks: len(s.Edges), workers: len(workers), output: degrees.ends,
		done: &s.Done.Dedupe,
		run: func(w, class int) error {
			return workers[w].run(class)
		},
	})
	a.Free()
	if err != nil {
		return err
	}
	return degrees.finish()
}

// run is the task of one class.
func (d *deduper) run(class int) error {
	s := &d.im.state
	records := s.Edges[class].Len()
	clear(d.owned)
	count := d.countInPlace
	if records > int64(len(d.edges)) {
		count = d.rewrite
	}
	if err := count(class); err != nil {
		return err
	}
	d.im.job.Advance(records)
	return d.degrees.addOwned(d.worker, class, d.owned)
}

// countInPlace counts a class that fits in memory, and notes which of its keys to drop.
func (d *deduper) countInPlace(class int) error {
	s := &d.im.state
	edges := d.edges[:0]
	err := d.reader.Each(s.Edges[class], func(keys []uint64, width int) error {
		d.layout.convert(s.Dealing, keys, width)
		edges = append(edges, keys...)
		return nil
	})
	if err != nil {
		return err
	}
	dropped := d.dropRepeats(edges)
	if err := d.count(edges); err != nil || !slices.ContainsFunc(dropped, func(word uint64) bool { return word != 0 }) {
		return err
	}
	s.Dropped[class] = d.im.space.Stream(d.worker, class)
	return s.Dropped[class].Append(raw.Bytes(dropped))
}

// dropRepeats turns each edge that repeats an earlier one into a loop, and returns which.
func (d *deduper) dropRepeats(edges []uint64) bitset {
	dropped := d.finder.find(edges)
	dropped.makeLoops(edges, 0, d.layout.loop)
	return dropped
}

// count adds edges without repeats to the degrees.
func (d *deduper) count(edges []uint64) error {
	s := &d.im.state
	var others [spill.BatchKeys]uint32
	distinct := 0
	for batch := range slices.Chunk(edges, len(others)) {
		n, ok := countOwners(d.owned, &others, batch, d.layout)
		if !ok {
			return job.ErrScratchChanged
		}
		if err := d.degrees.addEnds(d.worker, others[:n]); err != nil {
			return err
		}
		distinct += n
	}
	atomic.AddInt64(&s.DistinctEdges, int64(distinct))
	return nil
}

// countOwners counts each edge at its owner, and lists the positions of the other ends. A loop
// only shows that its vertex exists. It reports false if an owner is out of range.
//
//go:noinline
func countOwners(owned []uint32, others *[spill.BatchKeys]uint32, keys []uint64, l edgeLayout) (int, bool) {
	shift := l.shift & 63
	n := uint32(0)
	for _, key := range keys {
		local, other := key>>shift-l.firstLocal, key&l.loop
		if local >= uint64(len(owned)) {
			return 0, false
		}
		edges := oneIf(other != l.loop)
		owned[local] = withEdges(owned[local], edges)
		others[n%spill.BatchKeys] = uint32(other) - l.firstID
		n += edges
	}
	return int(n), true
}

// rewrite counts a class that does not fit in memory, and replaces it by its distinct edges.
func (d *deduper) rewrite(class int) error {
	s := &d.im.state
	distinct := make([]spill.PackedBucket, 1)
	half := len(d.out) / 2
	out := spill.NewPackedWriter(d.im.space, d.worker, distinct, d.out[:half])
	err := d.eachPart(s.Edges[class], d.out[half:], func(edges []uint64) error {
		edges = d.compact(edges)
		if err := d.count(edges); err != nil {
			return err
		}
		return d.write(out, edges, func(uint64) uint16 { return 0 })
	})
	if err != nil {
		return err
	}
	s.Edges[class] = distinct[0]
	return out.Flush()
}

// eachPart consumes a bucket, and calls visit with parts of it that fit in memory. All copies of
// an edge are in one part. It writes the parts through buf.
func (d *deduper) eachPart(b spill.PackedBucket, buf []byte, visit func(edges []uint64) error) error {
	if b.Len() <= int64(len(d.edges)) {
		return d.eachLoad(b, visit)
	}
	parts := make([]spill.PackedBucket, min(splitParts, 2*b.Len()/int64(len(d.edges))))
	out := spill.NewPackedWriter(d.im.space, d.worker, parts, buf)
	seed := rand.Uint64()
	err := d.eachLoad(b, func(edges []uint64) error {
		// No hash divides the copies of one edge, so each load drops its own first.
		return d.write(out, d.compact(edges), func(e uint64) uint16 { return uint16(below(uint32(hash(e, seed)>>32), len(parts))) })
	})
	if err == nil {
		err = out.Flush()
	}
	for i := 0; i < len(parts) && err == nil; i++ {
		err = d.eachPart(parts[i], buf, visit)
	}
	return err
}

// eachLoad consumes a bucket, and calls visit with as many of its edges at a time as fit.
func (d *deduper) eachLoad(b spill.PackedBucket, visit func(edges []uint64) error) error {
	s := &d.im.state
	edges := d.edges[:0]
	err := d.reader.Consume(b, func(keys []uint64, width int) error {
		if len(edges)+len(keys) > len(d.edges) {
			if err := visit(edges); err != nil {
				return err
			}
			edges = edges[:0]
		}
		d.layout.convert(s.Dealing, keys, width)
		edges = append(edges, keys...)
		return nil
	})
	if err != nil {
		return err
	}
	return visit(edges)
}

// compact removes the edges that repeat an earlier one.
func (d *deduper) compact(edges []uint64) []uint64 {
	dropped := d.finder.find(edges)
	kept := edges[:0]
	for i, e := range edges {
		if !dropped.has(i) {
			kept = append(kept, e)
		}
	}
	return kept
}

// write adds each edge to the bucket that choose picks for it.
func (d *deduper) write(out *spill.PackedWriter, edges []uint64, choose func(edge uint64) uint16) error {
	var buckets [spill.BatchKeys]uint16
	for batch := range slices.Chunk(edges, len(buckets)) {
		for i, e := range batch {
			buckets[i] = choose(e)
		}
		if err := out.Add(d.layout.width, buckets[:], batch); err != nil {
			return err
		}
	}
	return nil
}
