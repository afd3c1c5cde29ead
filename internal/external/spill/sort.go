package spill

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// CachedKeys is how many keys are sorted or hashed within the processor's own
// cache, and so the size to aim for in a bucket.
const CachedKeys = 64 << 10

// maxLoadKeys is the size past which splitting a bucket again is faster than
// working on it whole, however much memory there is.
const maxLoadKeys = 1 << 20

// A Run is a RunOf keys without a payload.
type Run = RunOf[uint64]

// A RunOf is one bucket of a partition that is being drained.
type RunOf[T any] struct {
	Low, High uint64 // the least and the greatest key that it could hold
	Offset    int64  // the keys in all earlier runs

	bucket Bucket
	loader *loader[T]
}

// Drain calls visit for each bucket of a sealed partition, on up to workers
// goroutines that share the given bytes. Buckets are handed out in order.
func Drain[T any](p *Partition[T], workers int, bytes int64, visit func(worker int, r RunOf[T]) error) error {
	j := p.space.job
	offsets, largest := make([]int64, len(p.Buckets)), int64(0)
	for b := range p.Buckets {
		largest = max(largest, p.Len(b))
		if b > 0 {
			offsets[b] = offsets[b-1] + p.Len(b-1)
		}
	}
	workers = int(max(1, min(int64(min(workers, len(p.Buckets))), bytes/(96<<10))))
	a := j.Arena("sorting")
	defer a.Free()
	loaders := make([]*loader[T], workers)
	for w := range loaders {
		loaders[w] = newLoader[T](a, p.space, w, largest, bytes/int64(workers))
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
		return visit(w, RunOf[T]{Low: low, High: high, Offset: offsets[b], bucket: p.Buckets[b], loader: loaders[w]})
	})
}

// Len returns the records in a run that has not been consumed.
func (r RunOf[T]) Len() int64 { return r.bucket.Len() / int64(raw.Size[T]()) }

// Sorted consumes the run, and calls visit with its records in the order of their keys,
// in batches that it may overwrite.
func (r RunOf[T]) Sorted(visit func(records []T) error) error {
	return r.loader.sorted(r.bucket, r.Low, r.High, visit)
}

// Distinct consumes a run without payloads, and calls visit with each of its keys once,
// in any order, in batches that it may overwrite.
func (r RunOf[T]) Distinct(visit func(keys []uint64) error) error {
	l := any(r.loader).(*loader[uint64])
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
