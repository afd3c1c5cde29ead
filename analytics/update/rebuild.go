package update

import (
	"cmp"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// rebuild applies any batch, by importing the changed graph and counting it.
func (u *updater) rebuild() error {
	var dir string
	var current *store.Store
	var release func() error
	err := u.step(func(j *job.Job) (err error) {
		if dir, err = u.editor.Stage(j); err == nil {
			current, release, err = u.editor.Current(j)
		}
		return err
	})
	if err != nil {
		return err
	}
	before := current.Shape()
	src := &feed.Source{Name: u.dir, Edges: before.Vertices + before.Edges, Read: func(j *job.Job, sinks []feed.Sink) error {
		return u.feedChanged(j, current, sinks[0])
	}}
	if u.add != nil {
		src.Edges += u.add.Shape().Vertices + u.add.Shape().Edges
	}
	staged, err := u.importGraph(src, dir, nil)
	_ = release()
	if err != nil {
		return err
	}
	defer staged.Close()
	after := staged.Shape()
	u.result.AddedEdges = after.Edges - (before.Edges - u.result.RemovedEdges)
	u.result.NewVertices = after.Vertices - before.Vertices
	if err := u.step(func(j *job.Job) error { return u.replace(j, staged, nil) }); err != nil {
		return err
	}
	if after.Kind == ident.Text && before.Kind != ident.Text && before.Vertices > 0 {
		u.note("some new ids are not integers, so all ids of the store are now text, and sort by their bytes")
	}
	return nil
}

// removedAtOnce is how many of the edges to remove are read at once.
const removedAtOnce = 4 << 10

// feedChanged gives the changed graph to a sink.
func (u *updater) feedChanged(j *job.Job, current *store.Store, sink feed.Sink) error {
	a := j.Arena("reading the store")
	defer a.Free()
	var keep func(u, v uint32, _ struct{}) bool
	removed := array.NewCursor[uint64](a, removedAtOnce)
	if u.remove != nil {
		edges, err := array.New[uint64](j, u.remove.Shape().Edges+1, 0)
		if err != nil {
			return err
		}
		defer edges.Close()
		if err := translate(j, u.remove, current, edges); err != nil {
			return err
		}
		removed.Open(edges)
		next := int64(0)
		keep = func(from, to uint32, _ struct{}) bool {
			edge := edgeKey(from, to)
			for removed.At(next) < edge && removed.Err() == nil {
				next++
			}
			if removed.At(next) != edge {
				return true
			}
			u.result.RemovedEdges++
			return false
		}
	}
	f := &feeder{sink: sink, pairs: job.Make[uint64](a, 1024)[:0]}
	if err := a.Err(); err != nil {
		return err
	}
	if err := cmp.Or(f.feed(j, current, keep), removed.Err()); err != nil || u.add == nil {
		return err
	}
	return f.feed(j, u.add, nil)
}

// A feeder turns stores back into input.
type feeder struct {
	sink  feed.Sink
	pairs []uint64
	u, v  []byte
}

func (f *feeder) feed(j *job.Job, s *store.Store, keep func(u, v uint32, _ struct{}) bool) error {
	if s.Shape().Kind == ident.Text {
		if err := f.sink.AllText(); err != nil {
			return err
		}
	}
	err := rows.Vertices(j, s, nil, func(id ident.ID, _ uint32, _ struct{}) error {
		f.u = id.Append(f.u[:0])
		return f.sink.Vertex(f.u)
	})
	if err != nil {
		return err
	}
	if err := rows.Edges(j, s, nil, keep, f.edge); err != nil {
		return err
	}
	return f.flush()
}

func (f *feeder) edge(u, v ident.ID, _ struct{}) error {
	if x, y := uint64(u.Bits()), uint64(v.Bits()); u.Kind().Inline() && x|y <= math.MaxUint32 {
		if f.pairs = append(f.pairs, x<<32|y); len(f.pairs) < cap(f.pairs) {
			return nil
		}
		return f.flush()
	}
	f.u = u.Append(f.u[:0])
	f.v = v.Append(f.v[:0])
	return f.sink.Edge(f.u, f.v)
}

func (f *feeder) flush() error {
	pairs := f.pairs
	f.pairs = f.pairs[:0]
	return f.sink.Pairs(pairs)
}
