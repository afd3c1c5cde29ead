package spill

import (
	"math"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// CachedKeys is how many keys are sorted or hashed within the processor's own
// cache, and so the size to aim for in a bucket.
const CachedKeys = 64 << 10

// maxLoadKeys is the size past which splitting a bucket again is faster than
// working on it whole, however much memory there is.
const maxLoadKeys = 1 << 20

// A Run is one bucket of a partition that is being drained.
type Run struct {
	Low, High uint64 // the least and the greatest key that it could hold
	Offset    int64  // the keys in all earlier runs

	bucket Bucket
	loader *loader
}

// Drain calls visit for each bucket of a sealed partition, on up to workers
// goroutines that share the given bytes. Buckets are handed out in order.
func Drain(p *Partition[uint64], workers int, bytes int64, visit func(worker int, r Run) error) error {
	j := p.space.job
	offsets, largest := make([]int64, len(p.Buckets)), int64(0)
	for b := range p.Buckets {
		largest = max(largest, p.Len(b))
		if b > 0 {
			offsets[b] = offsets[b-1] + p.Len(b-1)
		}
	}
	workers = int(max(1, min(int64(min(workers, len(p.Buckets))), bytes/(96<<10))))
	capacity := int(max(256, min(largest, maxLoadKeys, (bytes/int64(workers)-int64(raw.Size[counters]()))/loadBytesPerKey)))
	a := j.Arena("sorting")
	defer a.Free()
	loaders := make([]*loader, workers)
	for w := range loaders {
		a.Reserve(int64(raw.Size[counters]()))
		loaders[w] = &loader{space: p.space, worker: w, capacity: capacity, memory: job.Make[uint64](a, capacity*loadBytesPerKey/8)}
	}
	if err := a.Err(); err != nil {
		return err
	}
	// A bucket is prefetched once, and never while it is being consumed.
	prefetched := make([]sync.Once, len(p.Buckets))
	return j.Each(workers, len(p.Buckets), func(w, b int) error {
		prefetched[b].Do(func() {})
		if next := b + workers; next < len(p.Buckets) {
			prefetched[next].Do(p.Buckets[next].Prefetch)
		}
		low, high := p.Cut.Range(b)
		return visit(w, Run{Low: low, High: high, Offset: offsets[b], bucket: p.Buckets[b], loader: loaders[w]})
	})
}

// Len returns the keys in a run that has not been consumed.
func (r Run) Len() int64 { return r.bucket.Len() / 8 }

// Sorted consumes the run, and calls visit with its keys in ascending order, in
// batches that it may overwrite.
func (r Run) Sorted(visit func(keys []uint64) error) error {
	l := r.loader
	return l.load(r.bucket, r.Low, r.High, true, func(keys, spare []uint64) error {
		return eachPiece(keys, spare, &l.counters, func(keys, spare []uint64) error {
			return visit(radixSort(keys, spare, &l.counters))
		})
	})
}

// Unsorted consumes the run, and calls visit with its keys in batches.
func (r Run) Unsorted(visit func(keys []uint64) error) error {
	return Batches(r.bucket.Consume(), r.loader.memory[:min(r.loader.capacity, CachedKeys/8)], visit)
}

// Distinct consumes the run, and calls visit with each of its keys once, in any
// order, in batches that it may overwrite.
func (r Run) Distinct(visit func(keys []uint64) error) error {
	l := r.loader
	return l.load(r.bucket, r.Low, r.High, false, func(keys, spare []uint64) error {
		if len(keys) <= 2*CachedKeys {
			return visit(distinct(keys, spare))
		}
		// The pieces go to the end of memory, which leaves all before them for a table.
		free := l.memory[:len(l.memory)-len(keys)]
		return eachPiece(keys, l.memory[len(free):], &l.counters, func(keys, _ []uint64) error {
			return visit(distinct(keys, free))
		})
	})
}

// A load has two spare words for each key.
const loadBytesPerKey = 24

// A loader brings buckets into one worker's memory.
type loader struct {
	space    *Space
	worker   int
	capacity int
	memory   []uint64
	counters counters
}

// load calls visit with the bucket's keys, in pieces that fit in memory and cover
// ascending ranges. Equal keys are in one piece unless they alone are too many;
// then they come in several if repeats is set, and otherwise only once.
func (l *loader) load(b Bucket, low, high uint64, repeats bool, visit func(keys, spare []uint64) error) error {
	keys, spare := l.memory[:l.capacity], l.memory[l.capacity:]
	count := b.Len() / 8
	switch {
	case count == 0:
		return nil
	case count <= int64(l.capacity):
		if _, err := b.Consume().Fill(raw.Bytes(keys[:count])); err != nil {
			return err
		}
		return visit(keys[:count], spare)
	case low == high && !repeats:
		b.Discard()
		keys[0] = low
		return visit(keys[:1], spare)
	case low == high:
		return Batches(b.Consume(), keys, func(keys []uint64) error { return visit(keys, spare) })
	}
	p, least, greatest, err := l.split(b, low, high)
	for i := 0; err == nil && i < len(p.Buckets); i++ {
		low, high := p.Cut.Range(i)
		err = l.load(p.Buckets[i], max(low, least), min(high, greatest), repeats, visit)
	}
	return err
}

// split partitions a bucket again, and finds the range that its keys really
// span, so that skewed keys take few rounds.
func (l *loader) split(b Bucket, low, high uint64) (p *Partition[uint64], least, greatest uint64, err error) {
	in := l.memory[:min(len(l.memory)/4, 16<<10)]
	out := l.memory[len(in):]
	n := FanOut(8*int64(len(out)), b.Len()/8, int64(min(l.capacity/2, CachedKeys)))
	p = &Partition[uint64]{Cut: CutEvenly(low, high, n), space: l.space}
	p.addWriter(l.worker, out)
	least = math.MaxUint64
	err = Batches(b.Consume(), in, func(keys []uint64) error {
		lo, hi := least, greatest
		for _, key := range keys {
			lo, hi = min(lo, key), max(hi, key)
		}
		least, greatest = lo, hi
		return p.Add(0, keys)
	})
	if err == nil {
		err = p.writers[0].Flush()
	}
	return p, least, greatest, err
}
