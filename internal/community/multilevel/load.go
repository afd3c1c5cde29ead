package multilevel

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// load returns the graph of a store. As much of it is in memory as fits, the headers first.
func (e *engine) load(s *store.Store) (*graph, error) {
	n := int(s.Shape().Vertices)
	room := e.room()
	lists, err := adjacency.Build[uint32](e.job, s, adjacency.Options{Bytes: room - headerBytes(n)})
	if err != nil {
		return nil, err
	}
	defer lists.Close()
	headers, err := array.New[header](e.job, int64(n), room)
	if err != nil {
		return nil, err
	}
	if err := e.fillHeaders(headers, lists); err != nil {
		return nil, cmp.Or(err, headers.Close())
	}
	g := &graph{vertices: n, arcs: lists.Arcs.Len(), stride: 1, headers: headers, words: lists.Arcs}
	lists.Arcs = nil // The graph closes them.
	return g, nil
}

// fillHeaders writes the header of each list of the input, where a volume is a degree.
func (e *engine) fillHeaders(headers *array.Array[header], lists *adjacency.Lists[uint32]) error {
	a := e.job.Arena("listing the neighbours")
	defer a.Free()
	r := lists.NewReader(a, 1)
	if err := a.Err(); err != nil {
		return err
	}
	return array.Update(e.job, headers, func(first int64, part []header) error {
		for i := range part {
			start, end := r.Span(uint32(first) + uint32(i))
			part[i] = header{start: start, volume: end - start, arcs: end - start}
		}
		return r.Err()
	})
}
