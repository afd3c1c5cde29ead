package centrality

import (
	"cmp"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A scan reads the lists with their edges' counts on all cores, and adds to a tally.
type scan struct {
	job     *job.Job
	arena   *job.Arena
	lists   *store.Scan
	workers []*worker
}

// A worker is one goroutine of a scan. It keeps its first error until flush, so that
// the loops over edges need not check.
type worker struct {
	number  int
	counts  window[uint32]
	doubled window[uint64]
	err     error

	tally      *spill.Tally[uint64]
	pending    int
	vertices   [batch]uint64
	increments [batch]uint32
	arcs       [len(weights)][]uint64
}

// batch is how many increments or arcs are passed on at once.
const batch = 256

// newScan returns a scan whose workers can read doubled, which may be nil. The caller
// frees its arena.
func (g *graph) newScan(tally *spill.Tally[uint64], doubled *array.Array[uint64]) (*scan, error) {
	// A worker's windows and batches are smaller than its part of the store.Scan.
	a, bytes := g.job.Arena("summing triangles"), g.spare()/16
	s := &scan{job: g.job, arena: a, lists: store.NewScan(g.store, g.job, a, store.ScanOptions{Workers: g.job.Threads, Bytes: bytes})}
	size := job.Fit(bytes/int64(s.lists.Workers())/16, 1<<10, 16<<10)
	for i := range s.lists.Workers() {
		a.Reserve(12 * batch)
		s.workers = append(s.workers, &worker{
			number: i, tally: tally,
			counts:  window[uint32]{array: g.counts, buf: job.Make[uint32](a, size)},
			doubled: window[uint64]{array: doubled, buf: job.Make[uint64](a, size/2)},
			arcs:    [...][]uint64{job.Make[uint64](a, batch)[:0], job.Make[uint64](a, batch)[:0]},
		})
	}
	if err := a.Err(); err != nil {
		a.Free()
		return nil, err
	}
	return s, nil
}

// eachList calls part with the list of each vertex, in one or more parts, and then
// done, unless that is nil.
func (s *scan) eachList(part func(w *worker, u uint32, list, counts []uint32), done func(w *worker, u uint32)) error {
	return s.lists.Run(func(worker int, lists store.Batch) error {
		w, start := s.workers[worker], uint32(0)
		for i, end := range lists.Ends {
			u := lists.First + uint32(i)
			for start < end {
				counts, err := w.counts.from(lists.Edge + int64(start))
				if err != nil {
					return err
				}
				counts = counts[:min(len(counts), int(end-start))]
				part(w, u, lists.Entries[start:][:len(counts)], counts)
				start += uint32(len(counts))
			}
			if done != nil {
				done(w, u)
			}
		}
		s.job.Advance(int64(len(lists.Entries)))
		return w.flush()
	})
}

// triangles returns the triangles at v. It is fast while vertices ascend.
func (w *worker) triangles(v uint32) uint64 {
	doubled, err := w.doubled.from(int64(v))
	if err != nil {
		w.err = cmp.Or(w.err, err)
		return 0
	}
	return doubled[0] / 2
}

// add adds n to the tally of v.
func (w *worker) add(v uint32, n uint64) {
	for n > 0 {
		part := min(n, math.MaxUint32)
		w.vertices[w.pending] = uint64(v)
		w.increments[w.pending] = uint32(part)
		n = n - part
		w.pending++
		if w.pending == batch {
			_ = w.flush() // the worker keeps the error
		}
	}
}

// putOff adds an arc to p, the i-th of the partitions.
func (w *worker) putOff(p *spill.Partition[uint64], i uint32, arc uint64) {
	if w.arcs[i] = append(w.arcs[i], arc); len(w.arcs[i]) == batch {
		if w.err == nil {
			w.err = p.Add(w.number, w.arcs[i])
		}
		w.arcs[i] = w.arcs[i][:0]
	}
}

// flush passes the increments on.
func (w *worker) flush() error {
	if w.err == nil {
		w.err = w.tally.Add(w.number, w.vertices[:w.pending], w.increments[:w.pending])
	}
	w.pending = 0
	return w.err
}

// A window is the part of an array that was read last.
type window[T any] struct {
	array     *array.Array[T]
	buf, held []T
	first     int64
}

// from returns one or more elements from i on.
func (w *window[T]) from(i int64) ([]T, error) {
	if at := uint64(i - w.first); at < uint64(len(w.held)) {
		return w.held[at:], nil
	}
	if i >= w.array.Len() { // only a changed scratch file can ask for that
		return nil, job.ErrScratchChanged
	}
	if w.array.Held != nil {
		w.held = w.array.Held
		return w.held[i:], nil
	}
	w.first, w.held = i, w.buf[:min(int64(len(w.buf)), w.array.Len()-i)]
	return w.held, w.array.Read(w.held, i)
}
