package spill

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Partition is a set of keys in scratch space, divided into buckets.
type Partition[T any] struct {
	Cut     *Cut
	Buckets []Bucket

	space   *Space
	writers []*Scatter[T]
	arena   *job.Arena
}

// FanOut returns into how many buckets a writer with the given bytes should cut
// count keys (0 if unknown) for each bucket to hold about perBucket.
func FanOut(bytes, count, perBucket int64) int {
	const (
		overhead = slotGapBytes + StreamBytes
		// With more, the slots' ends no longer stay in the cache.
		goodBuckets = 1024
	)
	n := job.Fit(bytes/(goodSlotBytes+overhead), job.Fit(bytes/1024, 2, 64), goodBuckets)
	if count == 0 {
		return min(n, goodBuckets/2)
	}
	// Even short writes to more buckets cost less than splitting each one again.
	loadable := min(bytes/loadBytesPerKey, maxLoadKeys*3/4)
	if more := job.Fit(2*count/max(loadable, 1), n, 4*goodBuckets); bytes/int64(more) >= pageBytes+overhead {
		n = more
	}
	return job.Fit(2*count/perBucket, 2, n)
}

// NewPartition returns an empty partition whose writers each take up to the
// given bytes from the budget, until Seal or Free.
func NewPartition[T any](s *Space, cut *Cut, writers int, bytes int64) (*Partition[T], error) {
	p := &Partition[T]{Cut: cut, space: s, arena: s.job.Arena("partitioning the graph")}
	n := int64(cut.Buckets())
	bytes = min(max(bytes-n*StreamBytes, max(64, int64(raw.Size[T]()))*n), n*(maxSlotBytes+slotGapBytes))
	for w := range writers {
		p.arena.Reserve(n * StreamBytes)
		if buf := job.Make[T](p.arena, int(bytes)/raw.Size[T]()); buf != nil {
			p.addWriter(w, buf)
		}
	}
	if err := p.arena.Err(); err != nil {
		p.Free()
		return nil, err
	}
	return p, nil
}

func (p *Partition[T]) addWriter(worker int, buf []T) {
	if p.Buckets == nil {
		p.Buckets = make([]Bucket, p.Cut.Buckets())
	}
	streams := make([]*Stream, len(p.Buckets))
	for b := range streams {
		streams[b] = p.space.Stream(worker, b)
		p.Buckets[b] = append(p.Buckets[b], streams[b])
	}
	p.writers = append(p.writers, NewScatter(p.Cut, buf, func(b int, keys []T) error {
		return streams[b].Append(raw.Bytes(keys))
	}))
}

// Add takes keys from one of the writers, each of which is one goroutine.
func (p *Partition[T]) Add(writer int, keys []T) error { return p.writers[writer].Add(keys) }

// AddTo is Add for a cut from CutFreely.
func (p *Partition[T]) AddTo(writer int, buckets []uint16, keys []T) error {
	return p.writers[writer].AddTo(buckets, keys)
}

// Seal ends the writing, after which the buckets are complete.
func (p *Partition[T]) Seal() error {
	defer p.Free()
	return p.space.job.Parallel(len(p.writers), func(w int) error { return p.writers[w].Flush() })
}

// Free gives the writers' memory back. It may be called again.
func (p *Partition[T]) Free() {
	p.writers = nil
	p.arena.Free()
}

// Discard frees the partition's memory and scratch space.
func (p *Partition[T]) Discard() {
	p.Free()
	for _, b := range p.Buckets {
		b.Discard()
	}
}

// Len returns the keys in bucket b.
func (p *Partition[T]) Len(b int) int64 { return p.Buckets[b].Len() / int64(raw.Size[T]()) }

// Total returns the keys in all buckets.
func (p *Partition[T]) Total() (n int64) {
	for b := range p.Buckets {
		n += p.Len(b)
	}
	return n
}
