package spill

import (
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Sorter sorts records of package radix whose number and range of keys nobody knows in
// advance. Records with equal keys keep their order. It is for one goroutine.
//
// It holds the records in memory while they fit. When they overflow, those in memory serve
// as a sample whose quantiles become the bounds of buckets in scratch space. So a record is
// usually written once. A bucket that the sample misjudged is split again.
type Sorter[T any] struct {
	job   *job.Job
	arena *job.Arena
	bytes int64
	held  []T // the records so far, until they overflow

	buckets *Partition[T] // nil until then
	bounds  []uint64      // the greatest key of each bucket but the last
	ranges  []keyRange    // by bucket: the keys that it really holds
}

type keyRange struct{ least, greatest uint64 }

// NewSorter returns an empty sorter that takes up to the given bytes until Close, or
// about 50 KiB and 800 records if that is more.
func NewSorter[T any](j *job.Job, bytes int64) *Sorter[T] {
	least := job.Measure(func(a *job.Arena) { newLoader[T](a, nil, 0, 0, 0) })
	return &Sorter[T]{job: j, arena: j.Arena("sorting"), bytes: max(bytes, least+16<<10)}
}

// Bytes returns the most memory that the sorter takes.
func (s *Sorter[T]) Bytes() int64 { return s.bytes }

// Add takes records.
func (s *Sorter[T]) Add(records []T) error {
	if s.buckets == nil && len(s.held)+len(records) > cap(s.held) {
		if err := s.grow(len(s.held) + len(records)); err != nil {
			return err
		}
	}
	if s.buckets == nil {
		n := copy(s.held[len(s.held):cap(s.held)], records)
		s.held, records = s.held[:len(s.held)+n], records[n:]
		if len(records) == 0 {
			return nil
		}
		if err := s.overflow(); err != nil {
			return err
		}
	}
	return s.scatter(records)
}

// grow makes room for n records if it can. Memory grows with the records, up to the half
// of the bytes that leaves as much for sorting them.
func (s *Sorter[T]) grow(n int) error {
	most := min((s.bytes-int64(raw.Size[radix.Counters]()))/2/int64(raw.Size[T]()), math.MaxInt32)
	size := int(min(most, max(2*int64(n), minLoad)))
	if size <= cap(s.held) {
		return nil
	}
	a := s.job.Arena("sorting")
	held := job.Make[T](a, size)
	if err := a.Err(); err != nil {
		return err
	}
	s.held = held[:copy(held, s.held)]
	s.arena.Free()
	s.arena = a
	return nil
}

// overflow moves the records from memory to buckets.
func (s *Sorter[T]) overflow() (err error) {
	n := min(FanOut(s.bytes/2, 0, 0), len(s.held))
	const samplesPerBucket = 8
	sample := make([]uint64, n*samplesPerBucket)
	for i := range sample {
		sample[i] = radix.Key(&s.held[int64(i)*int64(len(s.held))/int64(len(sample))])
	}
	slices.Sort(sample)
	for b := 1; b < n; b++ {
		s.bounds = append(s.bounds, sample[b*samplesPerBucket])
	}
	s.ranges = slices.Repeat([]keyRange{{least: math.MaxUint64}}, n)
	if s.buckets, err = NewPartition[T](NewSpace(s.job), CutFreely(n), 1, s.bytes/2); err != nil {
		return err
	}
	err = s.scatter(s.held)
	s.held = nil
	s.arena.Free()
	return err
}

func (s *Sorter[T]) scatter(records []T) error {
	var buckets [256]uint16
	for batch := range slices.Chunk(records, len(buckets)) {
		for i := range batch {
			key := radix.Key(&batch[i])
			b, _ := slices.BinarySearch(s.bounds, key)
			s.ranges[b] = keyRange{min(s.ranges[b].least, key), max(s.ranges[b].greatest, key)}
			buckets[i] = uint16(b)
		}
		if err := s.buckets.AddTo(0, buckets[:], batch); err != nil {
			return err
		}
	}
	return nil
}

// Sorted calls visit with all records in the order of their keys, in batches that it may
// overwrite. Only Close may follow.
func (s *Sorter[T]) Sorted(visit func(records []T) error) error {
	if s.buckets == nil {
		s.arena.Reserve(int64(raw.Size[radix.Counters]()))
		spare := job.Make[T](s.arena, len(s.held))
		if err := s.arena.Err(); err != nil {
			return err
		}
		return eachSorted(s.held, spare, new(radix.Counters), visit)
	}
	if err := s.buckets.Seal(); err != nil {
		return err
	}
	l := newLoader[T](s.arena, s.buckets.space, 0, s.buckets.Total(), s.bytes)
	if err := s.arena.Err(); err != nil {
		return err
	}
	for b, keys := range s.ranges {
		if err := l.sorted(s.buckets.Buckets[b], keys.least, keys.greatest, visit); err != nil {
			return err
		}
	}
	return nil
}

// Close frees the memory and the scratch space. It may be called again.
func (s *Sorter[T]) Close() error {
	s.held = nil
	s.arena.Free()
	if s.buckets == nil {
		return nil
	}
	s.buckets.Free()
	return s.buckets.space.Close()
}
