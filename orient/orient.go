package orient

import (
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/cache"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A half is an edge with the number of one end, and still the position of the other:
// number<<32|position.
//
// A halfSource calls visit with every distinct edge as a half, in a phase of the given name
// whose output it seals. Visit may overwrite the batches, which hold up to spill.BatchKeys.
// The source takes up to the free memory.
type halfSource func(name string, output *spill.Packed, visit func(worker int, halves []uint64) error) error

// The output of a phase takes this many quarters of the free memory, and its input the rest.
const outputQuarters = 3

// An arcCut says where an arc goes in the partition "arcs", and how it is kept there:
//
//	key    the low bits of the greater number   the lesser number
type arcCut struct {
	ranges     *spill.Cut
	vertices   int64
	numberBits uint
	width      int
}

// span returns the first vertex of a bucket, and the one after its last.
func (c *arcCut) span(bucket int) (first, end int64) {
	low, high := c.ranges.Range(bucket)
	return int64(low >> 32), min(c.vertices, int64(high>>32)+1)
}

// cutArcs returns a cut for writers that have the given bytes, or the one that an earlier run made.
func (s *state) cutArcs(classes []store.Class, bytes int64) *arcCut {
	vertices, share := workShare(classes, s.DistinctEdges)
	if s.ArcStarts == nil {
		s.ArcFanOut = spill.PackedFanOut(bytes, max(1, s.DistinctEdges+vertices/4))
	} else {
		share = shareOfRanges(s.ArcStarts, s.ArcFanOut)
	}
	c := &arcCut{vertices: vertices, numberBits: spill.BitsFor(vertices)}
	c.ranges = spill.CutArcs(vertices, s.ArcFanOut, share)
	s.ArcStarts = nil
	for b := range c.ranges.Buckets() {
		first, end := c.span(b)
		s.ArcStarts = append(s.ArcStarts, first)
		c.width = max(c.width, spill.Width(c.numberBits+spill.BitsFor(end-first)))
	}
	return c
}

// add takes edges between numbers, in either order, and overwrites them.
func (c *arcCut) add(arcs *spill.Packed, worker int, edges []uint64) error {
	var buckets [spill.BatchKeys]uint16
	c.encode(buckets[:], edges)
	return arcs.Add(worker, c.width, buckets[:], edges)
}

//go:noinline
func (c *arcCut) encode(buckets []uint16, edges []uint64) {
	cells, cellBits := c.ranges.Cells()
	cellBits = (cellBits - 32) & 63
	shift := c.numberBits & 63
	buckets = buckets[:len(edges)]
	for i, e := range edges {
		// The compiler would make a branch of orderEnds here, since an address depends on it.
		a, b := e>>32, uint64(uint32(e))
		excess := (b - a) & uint64(int64(a-b)>>63) // This is b-a if b is the greater, and otherwise 0.
		buckets[i] = cells[(a+excess)>>cellBits]
		edges[i] = (a+excess)<<shift | (b - excess)
	}
}

// orient turns each edge into an arc from its higher vertex number to the lower, and writes the
// partition "arcs".
func (im *importer) orient(t *table, classes []store.Class, source halfSource) (*arcCut, error) {
	j, s := im.job, &im.state
	// An earlier run may have had the table elsewhere.
	oriented, _ := spill.PackedLen(s.Arcs)
	relabels := s.Halves != nil || !t.held() && (s.Arcs == nil || oriented < s.DistinctEdges)
	if relabels {
		if err := im.relabel(t, source); err != nil {
			return nil, err
		}
	}
	bytes := j.Free() * outputQuarters / 4
	cut := s.cutArcs(classes, bytes)
	arcs, err := spill.NewPacked(im.space, cut.ranges.Buckets(), im.workers, bytes)
	if err != nil {
		return nil, err
	}
	defer arcs.Free()
	s.Arcs = arcs.After(s.Arcs)
	if relabels {
		return cut, im.orientHalves(t, cut, arcs)
	}
	return cut, source("orient", arcs, func(w int, halves []uint64) error {
		var buckets [spill.BatchKeys]uint16
		for i := 0; i < len(halves); i += cache.Run {
			cache.Ahead(t.entries.Held, halves, i)
			run := halves[i:min(i+cache.Run, len(halves))]
			if !numberOthers(run, t.entries.Held) {
				return job.ErrScratchChanged
			}
			cut.encode(buckets[i:], run)
		}
		return arcs.Add(w, cut.width, buckets[:], halves)
	})
}

// numberOthers replaces the position in each half by its number. It reports false if
// one is out of range.
//
//go:noinline
func numberOthers(halves []uint64, numbers []uint32) (inRange bool) {
	words := raw.Cast[[2]uint32](halves)
	for i := range words {
		position := words[i][0]
		if int(position) >= len(numbers) {
			return false
		}
		words[i][0] = numbers[position]
	}
	return true
}

// relabel writes the partition "halves", in which each half meets the class of its other end.
func (im *importer) relabel(t *table, source halfSource) error {
	d := t.dealing
	halves, err := spill.NewPacked(im.space, d.classes(), im.workers, im.job.Free()*outputQuarters/4)
	if err != nil {
		return err
	}
	defer halves.Free()
	im.state.Halves = halves.After(im.state.Halves)
	localBits := spill.BitsFor(d.locals(t.positions)) & 63
	width := spill.Width(spill.BitsFor(t.positions) + localBits)
	return source("relabel", halves, func(w int, batch []uint64) error {
		var classes [spill.BatchKeys]uint16
		for i, half := range batch {
			classes[i] = d.class(uint32(half))
			batch[i] = half>>32<<localBits | uint64(d.local(uint32(half)))
		}
		return halves.Add(w, width, classes[:], batch)
	})
}

// orientHalves numbers the other end of each half in the partition "halves".
func (im *importer) orientHalves(t *table, cut *arcCut, arcs *spill.Packed) error {
	j, s := im.job, &im.state
	a := j.Arena("numbering vertices")
	defer a.Free()
	workers := im.newClassWorkers(a, t, j.Free())
	if err := a.Err(); err != nil {
		return err
	}
	localBits := spill.BitsFor(t.dealing.locals(t.positions)) & 63
	run := func(w, class int) error {
		numbers := workers[w].part
		if err := t.eachPage(class, numbers, t.entries.Read); err != nil {
			return err
		}
		return workers[w].reader.Consume(s.Halves[class], func(keys []uint64, _ int) error {
			for i, key := range keys {
				number, local := key>>localBits, key&(1<<localBits-1)
				if number >= uint64(cut.vertices) || local >= uint64(len(numbers)) {
					return job.ErrScratchChanged
				}
				keys[i] = number<<32 | uint64(numbers[local])
			}
			j.Advance(int64(len(keys)))
			return cut.add(arcs, w, keys)
		})
	}
	return im.perform(phase{
		name: "orient", unit: "edges", total: s.DistinctEdges, tasks: len(s.Halves), workers: len(workers), run: run, output: arcs,
		done: &s.Done.Halves,
	})
}

// ownedHalves is the halfSource that consumes the partitions edges and dropped.
func (im *importer) ownedHalves(t *table) halfSource {
	return func(name string, output *spill.Packed, visit func(int, []uint64) error) error {
		j, s := im.job, &im.state
		var longest int64
		for _, dropped := range s.Dropped {
			if dropped != nil {
				longest = max(longest, dropped.Len())
			}
		}
		a := j.Arena("numbering vertices")
		defer a.Free()
		workers := im.newClassWorkers(a, t, j.Free()/2)
		workers = workers[:max(1, min(int64(len(workers)), j.Free()/(longest+1)))]
		bits := make([]bitset, len(workers))
		for w := range bits {
			bits[w] = job.Make[uint64](a, int(longest/8))
		}
		if err := a.Err(); err != nil {
			return err
		}
		return im.perform(phase{
			name: name, unit: "edges", total: s.DistinctEdges, tasks: len(s.Edges), workers: len(workers), output: output,
			done: &s.Done.Edges,
			run: func(w, class int) error {
				return im.eachOwnedHalf(t, class, workers[w], bits[w], func(halves []uint64) error { return visit(w, halves) })
			},
		})
	}
}

// eachOwnedHalf consumes the edges of a class, and gives the distinct ones their owners' numbers.
func (im *importer) eachOwnedHalf(t *table, class int, w classWorker, dropped bitset, visit func([]uint64) error) error {
	s := &im.state
	if err := t.eachPage(class, w.part, t.entries.Read); err != nil {
		return err
	}
	if s.Dropped[class] == nil {
		dropped = nil
	} else if _, err := (spill.Bucket{s.Dropped[class]}).Consume().Fill(raw.Bytes(dropped)); err != nil {
		return err
	}
	done := 0
	return w.reader.Consume(s.Edges[class], func(keys []uint64, width int) error {
		l := s.Dealing.layout(width, s.FirstID)
		if dropped != nil {
			dropped.makeLoops(keys, done, l.loop)
		}
		done += len(keys)
		halves, ok := numberOwned(keys, w.part, l)
		if !ok {
			return job.ErrScratchChanged
		}
		im.job.Advance(int64(len(halves)))
		return visit(halves)
	})
}

// numberOwned turns keys into halves, and leaves out the loops. It reports false if an owner is
// out of range.
//
//go:noinline
func numberOwned(keys []uint64, numbers []uint32, l edgeLayout) ([]uint64, bool) {
	shift := l.shift & 63
	n := 0
	for _, key := range keys {
		local, other := key>>shift-l.firstLocal, key&l.loop
		if local >= uint64(len(numbers)) {
			return nil, false
		}
		keys[n] = uint64(numbers[local])<<32 | uint64(uint32(other)-l.firstID)
		n += int(oneIf(other != l.loop))
	}
	return keys[:n], true
}

// workShare estimates what share of the sort's work lies below a vertex number.
//
// An arc starts at the later of its ends. So if the vertices below u hold a share x of all ends,
// and ends pair up at random, they start a share x² of the arcs. If ends pair up with their like,
// as in a mesh, it is x. The estimate lies between the two. A vertex counts as a quarter of an arc.
func workShare(classes []store.Class, edges int64) (vertices int64, share func(u int64) float64) {
	firstVertex, endsBefore := make([]int64, len(classes)), make([]float64, len(classes))
	ends := 0.0
	for i, c := range classes {
		firstVertex[i], endsBefore[i] = vertices, ends
		vertices += int64(c.Vertices)
		ends += float64(c.Vertices) * float64(c.Degree)
	}
	return vertices, func(u int64) float64 {
		if vertices == 0 {
			return 0
		}
		i := sort.Search(len(classes), func(i int) bool { return firstVertex[i] > u }) - 1
		x := (endsBefore[i] + float64(u-firstVertex[i])*float64(classes[i].Degree)) / max(ends, 1)
		arcs := float64(edges) * (2*x*x + x) / 3
		return (arcs + float64(u)/4) / (float64(edges) + float64(vertices)/4)
	}
}
