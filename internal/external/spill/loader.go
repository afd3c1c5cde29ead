package spill

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// A load has two spare records for each that it holds.
	loadFactor      = 3
	loadBytesPerKey = loadFactor * 8

	// minLoad is enough records for a bucket to be split in the loader's memory.
	minLoad = 256
)

// A loader brings buckets into one worker's memory.
type loader[T any] struct {
	space    *Space
	worker   int
	capacity int
	memory   []T
	counters radix.Counters
}

// newLoader returns a loader that takes about the given bytes, or less if that holds the
// largest bucket.
func newLoader[T any](a *job.Arena, space *Space, worker int, largest, bytes int64) *loader[T] {
	counters := int64(raw.Size[radix.Counters]())
	a.Reserve(counters)
	capacity := int(max(minLoad, min(largest, maxLoadKeys, (bytes-counters)/int64(loadFactor*raw.Size[T]()))))
	return &loader[T]{space: space, worker: worker, capacity: capacity, memory: job.Make[T](a, loadFactor*capacity)}
}

func (l *loader[T]) sorted(b Bucket, low, high uint64, visit func([]T) error) error {
	return l.load(b, low, high, true, func(records, spare []T) error {
		return eachSorted(records, spare, &l.counters, visit)
	})
}

// load calls visit with the bucket's records, in pieces that fit in memory and cover
// ascending ranges of keys. Equal keys are in one piece unless they alone are too many.
// Then they come in several if repeats is set, and otherwise only once.
func (l *loader[T]) load(b Bucket, low, high uint64, repeats bool, visit func(records, spare []T) error) error {
	records, spare := l.memory[:l.capacity], l.memory[l.capacity:]
	count := b.Len() / int64(raw.Size[T]())
	switch {
	case count == 0:
		return nil
	case count <= int64(l.capacity):
		if _, err := b.Consume().Fill(raw.Bytes(records[:count])); err != nil {
			return err
		}
		return visit(records[:count], spare)
	case low == high && !repeats:
		b.Discard()
		raw.Cast[uint64](records)[0] = low
		return visit(records[:1], spare)
	case low == high:
		return Batches(b.Consume(), records, func(records []T) error { return visit(records, spare) })
	}
	p, least, greatest, err := l.split(b, low, high)
	for i := 0; err == nil && i < len(p.Buckets); i++ {
		low, high := p.Cut.Range(i)
		err = l.load(p.Buckets[i], max(low, least), min(high, greatest), repeats, visit)
	}
	return err
}

// split partitions a bucket again, and finds the range that its keys really span, so
// that skewed keys take few rounds.
func (l *loader[T]) split(b Bucket, low, high uint64) (p *Partition[T], least, greatest uint64, err error) {
	size := int64(raw.Size[T]())
	in := l.memory[:min(len(l.memory)/4, 16<<10)]
	out := l.memory[len(in):]
	n := FanOut(size*int64(len(out)), b.Len()/size, int64(min(l.capacity/2, CachedKeys)))
	p = &Partition[T]{Cut: CutEvenly(low, high, min(n, len(out))), space: l.space}
	p.addWriter(l.worker, out)
	least = math.MaxUint64
	err = Batches(b.Consume(), in, func(records []T) error {
		lo, hi := radix.Range(records)
		// A stream's checksum is known only at its end.
		if lo < low || hi > high {
			return job.ErrScratchChanged
		}
		least, greatest = min(least, lo), max(greatest, hi)
		return p.Add(0, records)
	})
	if err == nil {
		err = p.writers[0].Flush()
	}
	return p, least, greatest, err
}
