// Package rows turns results by vertex or edge number into rows with the user's
// ids, in any budget. Callbacks run on the caller's goroutine, and the ids that
// they get may be kept.
package rows

import (
	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/spill"
	"github.com/dmgt-go/dmgt/internal/store"
)

// MinBytes is the free memory in which Vertices and Edges work on any graph.
const MinBytes = 160 << 10

// Vertices calls visit for every vertex in the order of the ids. It starts the
// phase "rows", and uses all free memory. With nil values, all are zero.
func Vertices[T any](j *job.Job, s *store.Store, values *spill.Array[T], visit func(id ident.ID, v uint32, value T) error) error {
	type row struct {
		value T
		v     uint32
	}
	n, a := s.Shape().Vertices, j.Arena("ordering the vertices")
	defer a.Free()
	size := job.Fit(min(2*n, j.Free()/4/int64(4+2*raw.Size[T]())), 256, 1<<20)
	order, vertices := store.NewColumn[uint32](s, j, a, store.Order), job.Make[uint32](a, size)
	found, window := makeValues[T](a, size), makeValues[T](a, size)
	if err := a.Err(); err != nil {
		return err
	}
	l, err := NewLabeler(j, s, 1, j.Free(), func(ids []ident.ID, r row) error { return visit(ids[0], r.v, r.value) })
	if err != nil {
		return err
	}
	defer l.Close()
	j.Phase("rows", "vertices", n)
	for done := int64(0); done < n; done += int64(size) {
		batch := vertices[:min(int64(size), n-done)]
		if err := order.Read(batch, done); err != nil {
			return err
		}
		for first := int64(0); first < n && values != nil; first += int64(len(window)) {
			if values.Held != nil {
				window = values.Held
			} else if err := values.Read(window[:min(int64(size), n-first)], first); err != nil {
				return err
			}
			for i, v := range batch {
				if at := int64(v) - first; at >= 0 && at < int64(len(window)) {
					found[i] = window[at]
				}
			}
		}
		for i, v := range batch {
			if err := l.Add(row{found[i], v}, v); err != nil {
				return err
			}
		}
		j.Advance(int64(len(batch)))
	}
	return l.Flush()
}

// Edges calls visit for the edges that keep accepts, in the store's order. Keep
// may be nil, and runs ahead of visit. Edges starts the phase "rows", and uses all
// free memory. With nil values, all are zero.
func Edges[T any](j *job.Job, s *store.Store, values *spill.Array[T], keep func(u, v uint32, value T) bool, visit func(u, v ident.ID, value T) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	size := job.Fit(j.Free()/16/int64(16+raw.Size[T]()), 256, 16<<10)
	batch := makeValues[T](a, size)
	if err := a.Err(); err != nil {
		return err
	}
	bytes := j.Free() - 16*int64(size) - store.ListsBytes(store.EachEdgeDegrees)
	l, err := NewLabeler(j, s, 2, bytes, func(ids []ident.ID, value T) error { return visit(ids[0], ids[1], value) })
	if err != nil {
		return err
	}
	defer l.Close()
	j.Phase("rows", "edges", s.Shape().Edges)
	done := int64(0)
	err = s.EachEdge(j, size, func(us, vs []uint32, _ []uint64) error {
		if values != nil {
			if err := values.Read(batch[:len(us)], done); err != nil {
				return err
			}
		}
		done += int64(len(us))
		for i, u := range us {
			if keep == nil || keep(u, vs[i], batch[i]) {
				if err := l.Add(batch[i], u, vs[i]); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.Flush()
}

// makeValues is job.Make for a type that may be empty.
func makeValues[T any](a *job.Arena, n int) []T {
	if raw.Size[T]() == 0 {
		return make([]T, n)
	}
	return job.Make[T](a, n)
}
