package dict

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// The least block holds the longest id.
	minBlockBytes, maxBlockBytes = 8 << 10, 64 << 10

	// A worker's memory holds a dozen of the longest ids at the least, so that a
	// split always makes progress. More than the most would not make it faster.
	minWorkerBytes, maxWorkerBytes = 80 << 10, 64 << 20
	// Two workers share a budget that gives each this much, even if one could make more parts.
	sharedWorkerBytes = 2 << 20
	// Up to this much table, one thread that does not split is the faster way.
	unsplitBytes    = 4 << 20
	maxWaitingBytes = 2 << 20
)

// A resolver is the state of Resolve.
type resolver struct {
	*Dictionary
	arena   *job.Arena
	workers []*worker

	census   census
	tokens   int64 // that were added
	distinct int64 // an estimate
}

// Resolve numbers the ids, after the last Add. It may use all the memory that
// is free, and holds none when it returns.
func (d *Dictionary) Resolve() error {
	r, err := d.newResolver()
	if err != nil || r.tokens == 0 {
		return err
	}
	defer r.arena.Free()
	d.job.Phase("number", "edges", r.tokens/2)
	if err := r.reduce(); err != nil {
		return err
	}
	if err := r.makeWorkers(); err != nil {
		return err
	}
	err = errFull
	if r.distinct*keyCost <= unsplitBytes {
		err = r.numberUnsplit()
	}
	if err == errFull {
		err = r.numberSplit()
	}
	if err == nil {
		d.job.Advance(r.tokens / 2) // makes up for rounding
	}
	return err
}

// newResolver ends the spooling.
func (d *Dictionary) newResolver() (*resolver, error) {
	r := &resolver{Dictionary: d, arena: d.job.Arena("numbering ids"), census: census{longest: maxDecimalBytes}}
	for w := range d.spools {
		s := &d.spools[w]
		if err := s.finish(); err != nil {
			return nil, err
		}
		r.census.merge(&s.census)
		r.tokens += s.tokens
	}
	d.spooling.Free()
	d.collectSegments()
	if r.tokens > 0 {
		d.kind = r.census.kind()
	}
	if !r.census.text {
		d.padded = r.census.padded
	}
	r.distinct = min(r.tokens, r.census.short.estimate()+r.census.long.estimate())
	return r, nil
}

// planWorkers returns how many workers number the tokens, and the memory of each. The distinct
// keys set the number of parts, and so the memory with which a worker splits in good blocks. There
// are only as many workers as fit then, and as the input can keep busy.
func (r *resolver) planWorkers() (workers int, each int64) {
	cost := r.distinct*(keyCost+8) + r.longKeyBytes()
	parts := min(cost/cacheBytes+1, maxParts)
	// A split has 5/8 of the worker's table for its blocks, and a part should fit 3/8 of it.
	table := max(parts*goodBlockBytes*8/5, cost/parts*8/3)
	good := min(max(table+table/2, sharedWorkerBytes), maxWorkerBytes)

	var tokens, bytes int64
	for _, seg := range r.segments {
		tokens += seg.tokens
		bytes += seg.stream.Len() + seg.tokens*keyCost
	}
	// Each worker adds parts, and has a stream for every part. Those should not be nearly empty.
	busy := int(math.Sqrt(float64(tokens / (partsPerWorker * leastRunTokens))))
	workers = max(r.job.Workers(good), min(2, r.job.Workers(sharedWorkerBytes)))
	workers = max(1, min(workers, len(r.segments), busy))
	return workers, min(r.job.Free()/int64(workers), max(2*good, unsplitBytes), max(4*bytes, 1<<20))
}

func (r *resolver) makeWorkers() error {
	n, share := r.planWorkers()
	packing := share >= 4*spill.PackerBytes(r.blockBytes)
	share -= job.Measure(func(a *job.Arena) { r.newWorker(a, packing) })
	streams := max(0, min(share/6, 2*maxParts*partBytes))
	size := max(minWorkerBytes, min(share-streams, maxWorkerBytes)) &^ (4<<10 - 1)
	for id := range n {
		w := r.newWorker(r.arena, packing)
		w.id = id
		w.maxParts = streams / partBytes
		r.arena.Reserve(streams)
		w.mem = job.Make[byte](r.arena, int(size))
		r.workers = append(r.workers, w)
	}
	return r.arena.Err()
}

// newWorker returns a worker with its buffers of fixed size.
func (r *resolver) newWorker(a *job.Arena, packing bool) *worker {
	a.Reserve(int64(raw.Size[radix.Counters]()))
	w := &worker{
		d:        r.Dictionary,
		in:       r.newScanner(a),
		counters: new(radix.Counters),
		prefix:   job.Make[byte](a, r.census.longest)[:0],
		longest:  r.census.longest,
	}
	if packing {
		w.packer = spill.NewPacker(a, r.blockBytes)
	}
	return w
}

// numberUnsplit numbers all tokens in one table, or returns errFull.
func (r *resolver) numberUnsplit() error {
	w, runs := r.workers[0], make([]run, len(r.segments))
	for i, seg := range r.segments {
		runs[i] = seg.run
	}
	eachKey := func(visit func(records []byte) error) error {
		for _, seg := range r.segments {
			if err := w.in.eachKey(seg, visit); err != nil {
				return err
			}
		}
		return nil
	}
	r.top.ids = spill.Bucket{r.space.Stream(0, 0)}
	n, err := w.numberInTable(runs, eachKey, w.mem[:min(len(w.mem), unsplitBytes)], 0, r.top.ids[0])
	if err != nil {
		return err
	}
	r.top.sizes = []int64{n}
	for i, seg := range r.segments {
		l := lane{tokens: runs[i].tokens, parts: runs[i : i+1]}
		l.follow(seg)
		r.top.lanes = append(r.top.lanes, l)
	}
	return nil
}

// numberSplit is numberInParts on all workers, without the gathering. Progress
// counts half for the split and half for the parts.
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
	err = r.job.Each(len(r.workers), len(r.segments), func(w, i int) error {
		seg := r.segments[i]
		defer r.job.Advance(seg.tokens / 4)
		defer seg.stream.Discard()
		f.lanes[w].follow(seg)
		return r.workers[w].in.eachKey(seg, splitters[w].addRecords)
	})
	if err != nil {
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
	s, err := r.sampleOf(r.thinned)
	if err != nil {
		return nil, err
	}
	s.thinned = true
	// The thinned tokens serve if they give as many keys as a sample holds, or enough for each part.
	partCost := min(cacheBytes, int64(len(r.workers[0].mem))*3/8)
	parts := max(s.scale(s.cost())/partCost, int64(partsPerWorker*len(r.workers)))
	if s.n >= 2 && s.limit < math.MaxUint64 || int64(s.n) >= leastKeysPerPart*parts {
		return s, nil
	}
	for {
		if s, err = r.sampleOf(r.segments); err != nil || s.n >= 2 {
			return s, err
		}
	}
}

func (r *resolver) sampleOf(segments []*segment) (*sample, error) {
	h, samples := newHasher(), make([]*sample, len(r.workers))
	for i, w := range r.workers {
		samples[i] = w.newSample(h)
	}
	err := r.job.Each(len(r.workers), len(segments), func(w, i int) error {
		return r.workers[w].in.eachKey(segments[i], samples[w].addRecords)
	})
	if err != nil {
		return nil, err
	}
	for _, other := range samples[1:] {
		samples[0].merge(other)
	}
	return samples[0], nil
}
