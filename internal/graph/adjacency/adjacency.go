// Package adjacency gives each vertex the ascending list of all its neighbours. A store
// keeps an edge only once, in the list of its end with the higher number. Here the edge
// becomes two arcs, one in the list of each end.
//
// Lists that fit in memory are filled by counting (place.go), and others by an external
// sort (sort.go). Either way they lie one after another in an array, and are read by
// vertex (reader.go) or in order (scan.go).
package adjacency

import (
	"errors"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An Arc is an entry of a list: the neighbour alone, or with the number of the edge.
type Arc interface{ uint32 | NumberedArc }

// A NumberedArc is a neighbour, and the place in the store of the edge to it.
type NumberedArc struct{ To, Edge uint32 }

// numbered reports whether T is NumberedArc.
func numbered[T Arc]() bool { return raw.Size[T]() == raw.Size[NumberedArc]() }

// A Filter chooses among the edges (us[i], vs[i]), whose numbers run from first. It sets
// keep[i] to zero for an edge to leave out, and otherwise to any other value. It is
// called from several goroutines at once, and must always give an edge the same answer.
type Filter func(first int64, us, vs, keep []uint32) error

func keepAll(_ int64, _, _, keep []uint32) error {
	for i := range keep {
		keep[i] = 1
	}
	return nil
}

// Options say which lists to build, and where.
type Options struct {
	// Bytes is the most memory that Arcs and Starts may take together.
	Bytes int64
	// Filter chooses the edges. If it is nil, all are kept. A store of lists alone
	// always counts as filtered.
	Filter Filter
	// Vertices, if positive, promises that the filter keeps only edges whose ends are
	// below it. The other vertices then get no lists.
	Vertices int64
}

// Lists are the neighbours of each vertex. Goroutines may read them at once.
type Lists[T Arc] struct {
	// Arcs is all lists, in the order of their vertices.
	Arcs *array.Array[T]
	// Degrees locates the lists if there was no filter, and is otherwise nil.
	Degrees *rows.Degrees
	// Starts locates the lists if there was a filter, and is otherwise nil. The list of v
	// runs from Starts[v] up to Starts[v+1].
	Starts *array.Array[int64]
	// Vertices is the number of lists.
	Vertices int64
}

// leastSortBytes is the memory in which any number of arcs can be partitioned.
const leastSortBytes = 32 << 10

// WorkBytes returns the free memory in which Build works, beside the degrees.
func WorkBytes(s store.Shape) int64 { return store.ScanEdgesBytes(s, minBatch) + leastSortBytes }

// Build returns the lists of a store, which the caller closes. They are in memory if they
// fit both in o.Bytes and, with 8 bytes a vertex and WorkBytes, in the free memory.
// Otherwise they are in scratch space, and Build uses all free memory while it runs.
func Build[T Arc](j *job.Job, s *store.Store, o Options) (*Lists[T], error) {
	shape := s.Shape()
	if numbered[T]() && shape.Edges > math.MaxUint32 {
		return nil, fmt.Errorf("%d edges are too many to number in 32 bits", shape.Edges)
	}
	if o.Filter == nil && shape.ListsOnly() {
		o.Filter = keepAll // The store's degrees do not give the lengths of these lists.
	}
	b := &builder[T]{job: j, store: s, filter: o.Filter, lists: &Lists[T]{Vertices: shape.Vertices}}
	build := b.buildAll
	if o.Filter != nil {
		build = b.buildFiltered
		if o.Vertices > 0 {
			b.lists.Vertices = min(o.Vertices, shape.Vertices)
		}
	}
	if err := build(o.Bytes); err != nil {
		_ = b.lists.Close() // The first error says more.
		return nil, err
	}
	return b.lists, nil
}

// Close frees the memory and the scratch space. It may be called again. A caller that
// wants to keep a part of the lists sets its field to nil first.
func (l *Lists[T]) Close() error {
	if l.Degrees != nil {
		l.Degrees.Close()
	}
	return errors.Join(l.Starts.Close(), l.Arcs.Close())
}

type builder[T Arc] struct {
	job    *job.Job
	store  *store.Store
	filter Filter
	lists  *Lists[T]
}

// buildAll builds the lists of all edges, whose lengths the store knows.
func (b *builder[T]) buildAll(bytes int64) (err error) {
	j, l := b.job, b.lists
	if l.Degrees, err = rows.NewDegrees(j, b.store); err != nil {
		return err
	}
	makeNext := func(a *job.Arena) []int64 { return job.Make[int64](a, int(l.Vertices)) }
	room := j.Free() - WorkBytes(b.store.Shape()) - job.Measure(func(a *job.Arena) { makeNext(a) })
	if l.Arcs, err = array.New[T](j, 2*b.store.Shape().Edges, min(bytes, room)); err != nil || l.Arcs.Len() == 0 {
		return err
	}
	if l.Arcs.Spilled() {
		return b.sort()
	}

	a := j.Arena("listing the neighbours")
	defer a.Free()
	next := makeNext(a)
	if err := a.Err(); err != nil {
		return err
	}
	for v := range j.Indices(len(next)) {
		next[v], _ = l.Degrees.Span(uint32(v))
	}
	if err := b.place(next); err != nil {
		return err
	}
	for v := range j.Indices(len(next)) {
		if _, end := l.Degrees.Span(uint32(v)); next[v] != end {
			return b.store.WrongDegrees()
		}
	}
	return j.Err()
}

// buildFiltered builds the lists of some edges, and so must find their lengths too.
func (b *builder[T]) buildFiltered(bytes int64) (err error) {
	j, l := b.job, b.lists
	bytes = min(bytes, j.Free()-WorkBytes(b.store.Shape()))
	// Starts is in memory only if it leaves the greater part to the arcs or to their sort.
	room := min(bytes, max(j.Free()/2, bytes-2*b.store.Shape().Edges*int64(raw.Size[T]())))
	if l.Starts, err = array.New[int64](j, l.Vertices+1, room); err != nil {
		return err
	}
	if l.Starts.Spilled() {
		return b.sort()
	}

	// Placing the arcs moves next[v] from the start of v's list to that of the next list.
	next := l.Starts.Held[1:]
	arcs, err := b.count(next)
	if err != nil {
		return err
	}
	if l.Arcs, err = array.New[T](j, arcs, bytes-int64(len(raw.Bytes(l.Starts.Held)))); err != nil {
		return err
	}
	if l.Arcs.Spilled() {
		return b.sort()
	}
	return b.place(next)
}
