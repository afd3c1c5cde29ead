package binfmt

import (
	"iter"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// MaxLists is the most vertices in one batch of [Lists]. A buffer of this length holds a
// value for each.
const MaxLists = 1024

// Lists are a batch of a scan: the lists of consecutive vertices, by number. Each list
// ascends. The slices are overwritten when the callback returns.
type Lists struct {
	First   uint32   // the number of the first vertex
	Ends    []uint32 // for each vertex from First on, where its list ends in Entries
	Entries []uint32
}

// All yields each vertex of the batch with its list.
func (l Lists) All() iter.Seq2[uint32, []uint32] {
	return func(yield func(uint32, []uint32) bool) {
		start := uint32(0)
		for i, end := range l.Ends {
			if !yield(l.First+uint32(i), l.Entries[start:end:end]) {
				return
			}
			start = end
		}
	}
}

// eachPart calls visit with a longer batch in parts of up to MaxLists lists, and with where
// each starts in Entries. It builds their ends in buf, which may be l.Ends itself.
func (l Lists) eachPart(buf []uint32, visit func(start uint32, part Lists) error) error {
	start := uint32(0)
	for i := 0; i < len(l.Ends); i += MaxLists {
		ends := l.Ends[i:min(i+MaxLists, len(l.Ends))]
		end := ends[len(ends)-1]
		for k := range ends {
			buf[k] = ends[k] - start
		}
		part := Lists{First: l.First + uint32(i), Ends: buf[:len(ends):len(ends)], Entries: l.Entries[start:end:end]}
		if err := visit(start, part); err != nil {
			return err
		}
		start = end
	}
	return nil
}

// scanShare divides the free memory into what the buffers of a scan take at most. The rest
// is for what its callback does.
const scanShare = 8

// Scan gives every edge once, straight from the store's files: it calls visit with the
// whole list of each vertex's neighbours that have lower numbers. The entries of a batch are
// the edges with the numbers from firstEdge on.
//
// Visit is called on all workers at once, with batches in roughly ascending order. With one
// thread the order is exact. Scan takes up to an eighth of the job's free memory, and advances
// the running phase by the edges.
func (s *Store) Scan(j *extmem.Job, visit func(worker int, firstEdge int64, lists Lists) error) error {
	engine, err := s.join(j)
	if err != nil {
		return err
	}
	a := engine.Arena("scanning the store")
	defer a.Free()
	opts := store.ScanOptions{Workers: engine.Threads, Bytes: engine.Free() / scanShare, OnHeap: true}
	scan := store.NewScan(s.impl(), engine, a, opts)
	if err := a.Err(); err != nil {
		return err
	}
	return scan.Run(func(worker int, b store.Batch) error {
		engine.Advance(int64(len(b.Entries)))
		whole := Lists{First: b.First, Ends: b.Ends, Entries: b.Entries}
		return whole.eachPart(b.Ends, func(start uint32, part Lists) error { return visit(worker, b.Edge+int64(start), part) })
	})
}

// WorkingMemory returns the free memory in which every function of this package that takes
// a job works on this store. It is a few hundred KiB, and grows with the square root of the
// edges. An analytic adds it to its own needs for [extmem.Job.Require].
func (s *Store) WorkingMemory() (int64, error) {
	if err := s.impl().Check(); err != nil {
		return 0, err
	}
	shape := s.impl().Shape()
	held := 2 * rows.DegreesBytes(shape)
	return held + max(rows.Bytes(shape), adjacency.WorkBytes(shape)), nil
}

// join returns the engine's side of a caller's job that is to read the store.
func (s *Store) join(j *extmem.Job) (*job.Job, error) {
	if err := s.impl().Check(); err != nil {
		return nil, err
	}
	return call.Job(j)
}
