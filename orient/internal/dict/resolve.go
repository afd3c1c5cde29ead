package dict

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// The least block holds the longest id.
	minBlockBytes, maxBlockBytes = 8 << 10, 64 << 10

	// A worker's memory holds a dozen of the longest ids at the least, so that a
	// split always makes progress. More than the most would not make it faster.
	minWorkerBytes, maxWorkerBytes = 80 << 10, 64 << 20
	// With less than this each, fewer workers would do better by making more parts.
	goodWorkerBytes = 2 << 20
	// Up to this much table, one thread that does not split is the faster way.
	unsplitBytes    = 4 << 20
	maxWaitingBytes = 2 << 20
)

// A resolver is the state of Resolve.
type resolver struct {
	*Dictionary
	arena    *job.Arena
	workers  []*worker
	segments []*segment

	tokens, bytes int64
	longest       int
}

// Resolve numbers the ids, after the last Add. It may use all the memory that
// is free, and holds none when it returns.
func (d *Dictionary) Resolve() error {
	r := &resolver{Dictionary: d, arena: d.job.Arena("numbering ids"), longest: maxDecimalBytes}
	defer r.arena.Free()
	for i := range d.spools {
		s := &d.spools[i]
		if err := s.endSegment(); err != nil {
			return err
		}
		s.out = spill.BlockWriter{}
		s.buf = nil
		s.packer = nil
		for k := range s.segments {
			r.segments = append(r.segments, &s.segments[k])
		}
		r.tokens += s.tokens
		r.bytes += s.bytes
		r.longest = max(r.longest, s.longest)
	}
	d.spooling.Free()
	if r.tokens == 0 {
		return nil
	}
	d.classify()
	d.job.Phase("number", "edges", r.tokens/2)
	if err := r.makeWorkers(); err != nil {
		return err
	}
	if err := r.unify(); err != nil {
		return err
	}
	err := r.numberUnsplit()
	if err == errFull {
		err = r.numberSplit()
	}
	if err == nil {
		d.job.Advance(r.tokens / 2) // makes up for rounding
	}
	return err
}

// makeWorkers shares out the free memory, but no more than the input could use.
func (r *resolver) makeWorkers() error {
	n := min(r.job.Workers(goodWorkerBytes), len(r.segments))
	share := r.job.Free() / int64(n)
	packing := share >= 4*spill.PackerBytes(r.blockBytes)
	share -= int64(r.blockBytes*3/2 + r.longest + raw.Size[radix.Counters]())
	if packing {
		share -= spill.PackerBytes(r.blockBytes)
	}
	streams := min(share/6, 2*maxParts*partBytes)
	size := max(minWorkerBytes, min(share-streams, maxWorkerBytes, 2*(r.bytes+r.tokens*keyCost))) &^ (4<<10 - 1)
	for id := range n {
		w := &worker{d: r.Dictionary, id: id, longest: r.longest, maxParts: streams / partBytes}
		r.arena.Reserve(max(0, streams))
		w.mem = job.Make[byte](r.arena, int(size))
		w.prefix = job.Make[byte](r.arena, r.longest)[:0]
		r.arena.Reserve(int64(raw.Size[radix.Counters]()))
		w.counters = new(radix.Counters)
		w.in = spill.NewBlockReader(r.arena, r.blockBytes)
		if packing {
			w.packer = spill.NewPacker(r.arena, r.blockBytes)
		}
		r.workers = append(r.workers, w)
	}
	return r.arena.Err()
}

func (r *resolver) eachSegment(work func(*worker, *segment) error) error {
	return r.job.Each(len(r.workers), len(r.segments), func(w, i int) error { return work(r.workers[w], r.segments[i]) })
}

// unify rewrites the segments that were spooled for another kind of id.
func (r *resolver) unify() error {
	return r.eachSegment(func(w *worker, seg *segment) error {
		if seg.integers == (r.kind != ident.Text) {
			return nil
		}
		return w.rewrite(seg)
	})
}

// numberUnsplit numbers all tokens in one table, or returns errFull.
func (r *resolver) numberUnsplit() error {
	w, runs := r.workers[0], make([]run, len(r.segments))
	for i, seg := range r.segments {
		runs[i] = seg.run
	}
	r.top.ids = spill.Bucket{r.space.Stream(0, 0)}
	n, err := w.numberInTable(runs, w.mem[:min(len(w.mem), unsplitBytes)], 0, r.top.ids[0])
	if err != nil {
		return err
	}
	r.top.sizes = []int64{n}
	for i := range runs {
		r.top.lanes = append(r.top.lanes, lane{tokens: runs[i].tokens, parts: runs[i : i+1]})
	}
	return nil
}

// numberSplit is numberInParts on all workers, without the gathering. Progress
// counts a quarter for the sample, a quarter for the split and half for the parts.
func (r *resolver) numberSplit() error {
	s, err := r.sample()
	if err != nil {
		return err
	}
	p, f := r.workers[0].planSplit(s, len(r.workers)), &r.top
	f.lanes = make([]lane, len(r.workers))
	f.sizes = make([]int64, p.parts)
	f.ids = make(spill.Bucket, p.parts)
	for part := range f.ids {
		f.ids[part] = r.space.Stream(part, 0)
	}
	splitters := make([]*splitter, len(r.workers))
	for i, w := range r.workers {
		splitters[i] = w.newSplitter(p, &f.lanes[i])
	}
	if err := r.eachSegment(func(w *worker, seg *segment) error {
		defer r.job.Advance(seg.tokens / 8)
		return w.scan(spill.Bucket{seg.stream}.Consume(), splitters[w.id].addRecords)
	}); err != nil {
		return err
	}
	if err := r.job.Parallel(len(splitters), func(w int) error { return splitters[w].flush() }); err != nil {
		return err
	}
	return r.job.Each(len(r.workers), p.parts, func(w, part int) error {
		err := r.workers[w].numberPart(f, p, part, f.ids[part])
		for _, l := range f.lanes {
			r.job.Advance(l.parts[part].tokens / 4)
		}
		return err
	})
}

// sample returns a sample of two or more keys, in the first worker's memory.
func (r *resolver) sample() (*sample, error) {
	for {
		h, samples := newHasher(), make([]*sample, len(r.workers))
		for i, w := range r.workers {
			samples[i] = w.newSample(h)
		}
		if err := r.eachSegment(func(w *worker, seg *segment) error {
			defer r.job.Advance(seg.tokens / 8)
			return w.scan(spill.Bucket{seg.stream}.Reader(), samples[w.id].addRecords)
		}); err != nil {
			return nil, err
		}
		for _, other := range samples[1:] {
			samples[0].merge(other)
		}
		if samples[0].n >= 2 {
			return samples[0], nil
		}
	}
}
