package store

import (
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/pdtl"
	"github.com/dmgt-go/dmgt/internal/spill"
)

// WriteLists sorts a sealed partition of distinct arcs, cut by spill.CutArcs,
// into the store's lists and their index.
func (w *Writer) WriteLists(arcs *spill.Partition[uint64]) error {
	return pdtl.WriteLists(w.job, arcs, w.store.shape.Vertices, w.writeDegrees, func(entries []uint32, firstArc int64) error {
		return Write(w, Adj, entries, firstArc)
	})
}

func (w *Writer) writeDegrees(records []pdtl.Degree, arc int64) error {
	first := int64(records[0].Vertex)
	index := make([]int64, 0, len(records)/IndexStep+1)
	longest := uint32(0)
	for _, r := range records {
		if r.Vertex%IndexStep == 0 {
			index = append(index, arc)
		}
		arc, longest = arc+int64(r.Len), max(longest, r.Len)
	}
	w.mu.Lock()
	w.maxList = max(w.maxList, int64(longest))
	w.mu.Unlock()
	if err := Write(w, Index, index, (first+IndexStep-1)/IndexStep); err != nil {
		return err
	}
	return Write(w, Deg, records, first)
}

// Reverse returns a temporary store of lists alone, in which each vertex lists
// the neighbours that s leaves out: those with higher numbers.
func Reverse(j *job.Job, s *Store) (_ *Store, err error) {
	w, err := Create(j, "", false)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	space := spill.NewSpace(j)
	defer space.Close()

	shape := s.shape
	bytes := j.Free() / 2
	cut := spill.CutArcs(shape.Vertices, spill.FanOut(bytes, shape.Edges, spill.CachedKeys), func(u int64) float64 {
		return float64(u) / float64(max(shape.Vertices, 1))
	})
	arcs, err := spill.NewPartition[uint64](space, cut, 1, bytes)
	if err != nil {
		return nil, err
	}
	defer arcs.Free()
	j.Phase("reverse", "edges", shape.Edges)
	err = s.EachEdge(j, 1024, func(us, vs []uint32, spare []uint64) error {
		for i, u := range us {
			spare[i] = uint64(vs[i])<<32 | uint64(u)
		}
		return arcs.Add(0, spare)
	})
	if err != nil {
		return nil, err
	}
	if err := arcs.Seal(); err != nil {
		return nil, err
	}
	if err := w.Begin(Shape{Vertices: shape.Vertices, Edges: shape.Edges, listsOnly: true}); err != nil {
		return nil, err
	}
	if err := w.WriteLists(arcs); err != nil {
		return nil, err
	}
	return w.Commit()
}
