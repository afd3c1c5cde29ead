// Package ego lists the triangles of one vertex, which are the edges among its
// neighbours.
//
// It marks the neighbours in a bitmap and looks each one's list up in that, so it
// reads the lists of the neighbours and nothing else of the graph. A store lists
// each edge from one end only: the first call on a store also sorts the other
// direction, and keeps that as [binfmt.Lookup.Neighbors] does.
package ego

import (
	"context"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Options are the resources of a call. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
}

// A Row is a triangle: the vertex that was asked for, and two neighbours that are joined.
type Row struct{ Vertex, U, V binfmt.ID }

// Result describes a vertex.
type Result struct {
	Triangles uint64
	Degree    int64
	Usage     extmem.Usage
}

const (
	batch = 2 << 10 // neighbours and entries that are read at once
	// Ids are found in batches that grow with the degree, so that a small answer is cheap.
	labelBytesPerNeighbor = 1 << 10
	minBitmapBytes        = 4 << 10
)

// Triangles calls visit, unless it is nil, for each triangle of the vertex whose id
// prints as vertex, in no particular order. If there is no such vertex, the error
// matches [binfmt.ErrNoVertex]. An error from visit ends the call and is returned.
func Triangles(ctx context.Context, s *binfmt.Store, vertex string, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	buffers := job.Measure(func(a *job.Arena) { newSearch(j, a, graph) })
	if err := j.Require(buffers+minBitmapBytes+rows.Bytes(graph.Shape()), "listing a vertex's triangles"); err != nil {
		return Result{}, err
	}
	result, err := list(j, graph, vertex, visit)
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

func list(j *job.Job, graph *store.Store, id string, visit func(Row) error) (result Result, err error) {
	a := j.Arena("listing a vertex's triangles")
	defer a.Free()
	s := newSearch(j, a, graph)
	if err := a.Err(); err != nil {
		return result, err
	}
	if s.vertex, err = s.finder.Vertex(id); err != nil {
		return result, err
	}
	if s.degree, err = s.finder.Degree(s.vertex); err != nil || s.degree < 2 {
		return Result{Degree: s.degree}, err
	}
	reverse, err := derived.Reverse(j, graph)
	if err != nil {
		return result, err
	}
	defer reverse.Close()
	s.finder.Attach(reverse)
	spare := j.Free() - rows.Bytes(graph.Shape())
	bytes := max(minBitmapBytes, spare/2) // the other half is for finding ids
	s.bitmap = job.Make[uint64](a, int(min(graph.Shape().Vertices/64+1, bytes/8)))
	if err := a.Err(); err != nil {
		return result, err
	}
	result.Degree = s.degree
	if visit == nil {
		err = s.run(func(_, _ uint32) error {
			result.Triangles++
			return nil
		})
		return result, err
	}
	bytes = min(j.Free(), rows.Bytes(graph.Shape())+labelBytesPerNeighbor*s.degree)
	labeler, err := rows.NewLabeler(j, graph, 3, bytes, func(ids []ident.ID, _ struct{}) error {
		result.Triangles++
		return visit(Row{binfmt.ID(ids[0]), binfmt.ID(ids[1]), binfmt.ID(ids[2])})
	})
	if err != nil {
		return result, err
	}
	defer labeler.Close()
	if err = s.run(func(u, v uint32) error { return labeler.Add(struct{}{}, s.vertex, u, v) }); err == nil {
		err = labeler.Flush()
	}
	return result, err
}
