package adjacency

import (
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Batch is the whole lists of consecutive vertices, or else one piece of a list that is
// too long for a batch. One worker gets all pieces of a list, in order and in a row.
type Batch[T Arc] struct {
	First uint32   // the first vertex
	Ends  []uint32 // by vertex from First on: where its list ends in Arcs
	Arcs  []T      // not to be changed

	// Before and After count the arcs of the same list in earlier and in later pieces.
	// Both are zero for whole lists.
	Before, After int64
}

// A Scanner reads all lists on several cores, as often as needed.
type Scanner[T Arc] struct {
	job     *job.Job
	lists   *Lists[T]
	length  int64
	workers []scanWorker[T]
}

type scanWorker[T Arc] struct {
	reader *Reader[T]
	ends   []uint32
}

// batchesPerTask is about how many batches a worker takes at once. It makes the search for
// a task's first vertex cheap in comparison.
const batchesPerTask = 8

// NewScanner returns a scanner whose batches have up to length vertices and length arcs.
// It takes buffers for each worker from a.
func (l *Lists[T]) NewScanner(j *job.Job, a *job.Arena, workers, length int) *Scanner[T] {
	buffered := length
	if !l.Arcs.Spilled() {
		buffered = 1
	}
	s := &Scanner[T]{job: j, lists: l, length: int64(length), workers: make([]scanWorker[T], workers)}
	for w := range s.workers {
		s.workers[w] = scanWorker[T]{
			reader: l.newReader(a, array.NewCursor[T](a, buffered), 1),
			ends:   job.Make[uint32](a, length),
		}
	}
	return s
}

// Scan calls visit, on all workers at once, with the list of every vertex, even an empty
// one. The batches roughly ascend, and with one worker they do so exactly. A batch is
// valid until visit returns. Scan advances the job's progress by the arcs.
func (s *Scanner[T]) Scan(visit func(worker int, b Batch[T]) error) error {
	// A vertex counts as much work as an arc.
	taskWork := batchesPerTask * s.length
	tasks := (s.lists.Vertices + s.lists.Arcs.Len() + taskWork - 1) / taskWork
	return s.job.Each(len(s.workers), int(tasks), func(worker, task int) error {
		w := &s.workers[worker]
		first := s.vertexAfter(w.reader, int64(task)*taskWork)
		end := s.vertexAfter(w.reader, int64(task+1)*taskWork)
		for first < end {
			b, start, stop := w.nextLists(first, end)
			if err := s.deliver(worker, b, start, stop, visit); err != nil {
				return err
			}
			first += int64(len(b.Ends))
		}
		return w.reader.Err()
	})
}

// vertexAfter returns the first vertex before which there is at least the given work.
func (s *Scanner[T]) vertexAfter(r *Reader[T], work int64) int64 {
	return int64(sort.Search(int(s.lists.Vertices), func(v int) bool {
		start, _ := r.Span(uint32(v))
		return start+int64(v) >= work
	}))
}

// nextLists takes as many lists from first up to end as fit in a batch, and at least one.
// It returns the batch without its arcs, and where those start and stop.
func (w *scanWorker[T]) nextLists(first, end int64) (b Batch[T], start, stop int64) {
	length := int64(len(w.ends))
	start, stop = w.reader.Span(uint32(first))
	ends := append(w.ends[:0], uint32(stop-start))
	for v := first + 1; v < min(end, first+length); v++ {
		_, next := w.reader.Span(uint32(v))
		if next-start > length {
			break
		}
		stop = next
		ends = append(ends, uint32(stop-start))
	}
	return Batch[T]{First: uint32(first), Ends: ends}, start, stop
}

// deliver gives a batch its arcs and visits it, in pieces if it is one long list.
func (s *Scanner[T]) deliver(worker int, b Batch[T], start, stop int64, visit func(int, Batch[T]) error) error {
	r := s.workers[worker].reader
	for {
		at := start + b.Before
		n := min(stop-at, s.length)
		if n > 0 {
			b.Arcs = r.Arcs.View(at, n)
		}
		if err := r.Err(); err != nil {
			return err
		}
		b.Ends[len(b.Ends)-1] = uint32(n)
		b.After = stop - at - n
		s.job.Advance(n)
		if err := visit(worker, b); err != nil || b.After == 0 {
			return err
		}
		if err := s.job.Err(); err != nil {
			return err
		}
		b.Before += n
	}
}
