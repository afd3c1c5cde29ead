package extmem

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Sorter sorts any number of records by a key of 64 bits. Records that overflow its
// memory are distributed over ranges of keys in scratch space, and each range is sorted in
// memory. So a record is usually written and read once.
//
// A Sorter is safe for concurrent use. It is closed with its job at the latest.
type Sorter[T any] struct {
	job     *job.Job
	key     func(T) uint64
	holding *job.Holding

	mu     sync.Mutex
	sorter *spill.Sorter[radix.Record[T]]
	keyed  []radix.Record[T] // a batch on its way in
	batch  []T               // a batch on its way out
	ended  bool              // Sorted was called, or Add has failed
}

// sorterBatchBytes is the size of a Sorter's batches.
const sorterBatchBytes = 8 << 10

// NewSorter returns an empty sorter of records that hold no pointers. It takes memory as
// records come, up to the given bytes, or about 128 KiB and 800 records if that is more.
func NewSorter[T any](j *Job, memory int64, key func(T) uint64) (*Sorter[T], error) {
	engine, err := j.handle().Open()
	if err != nil {
		return nil, err
	}
	if err := checkElements[T](0); err != nil {
		return nil, err
	}
	if key == nil {
		return nil, errors.New("a sorter needs a key function")
	}
	s := &Sorter[T]{job: engine, key: key}
	s.sorter = spill.NewSorter[radix.Record[T]](engine, min(memory, engine.Free())-2*sorterBatchBytes)
	a := engine.Arena("sorting")
	s.keyed = job.MakeOnHeap[radix.Record[T]](a, sorterBatchBytes/raw.Size[radix.Record[T]]())
	s.batch = job.MakeOnHeap[T](a, sorterBatchBytes/raw.Size[T]())
	if err := a.Err(); err != nil {
		a.Free()
		return nil, err
	}
	s.holding = j.handle().Hold("the sorter", func() error {
		a.Free()
		return s.sorter.Close()
	})
	return s, nil
}

var errSorterEnded = fmt.Errorf("the sorter: %w", fs.ErrClosed)

// Add takes a copy of the records. After an error, the sorter can only be closed.
func (s *Sorter[T]) Add(records ...T) error {
	return s.holding.Use(func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.ended {
			return errSorterEnded
		}
		for batch := range slices.Chunk(records, len(s.keyed)) {
			for i, record := range batch {
				s.keyed[i] = radix.Record[T]{Key: s.key(record), Payload: record}
			}
			if err := s.sorter.Add(s.keyed[:len(batch)]); err != nil {
				s.ended = true
				return err
			}
		}
		return nil
	})
}

// Sorted calls visit, on the caller's goroutine, with all records in the order of their
// keys, and then closes the sorter. Records with equal keys come in no particular order.
// A batch is overwritten when visit returns.
func (s *Sorter[T]) Sorted(visit func(batch []T) error) error {
	s.mu.Lock()
	ended := s.ended
	s.ended = true
	s.mu.Unlock()
	if ended {
		return errSorterEnded
	}
	err := s.holding.Use(func() error {
		return s.sorter.Sorted(func(sorted []radix.Record[T]) error { return s.deliver(sorted, visit) })
	})
	return cmp.Or(err, s.Close())
}

// deliver takes the keys off sorted records, and passes them on in batches.
func (s *Sorter[T]) deliver(sorted []radix.Record[T], visit func([]T) error) error {
	for records := range slices.Chunk(sorted, len(s.batch)) {
		if err := s.job.Err(); err != nil {
			return err
		}
		for i := range records {
			s.batch[i] = records[i].Payload
		}
		if err := visit(s.batch[:len(records)]); err != nil {
			return err
		}
	}
	return nil
}

// Close gives the memory and the scratch space back. It may be called again.
func (s *Sorter[T]) Close() error { return s.holding.Close() }
