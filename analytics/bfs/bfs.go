// Package bfs finds how many edges away each vertex is from a source.
//
// The search is direction-optimising (Beamer, Asanović and Patterson, 2012) and
// leaves the edges on disk. A level is either a sweep over the store's lists, in
// which each unseen vertex looks for a neighbour in the frontier, or a look-up of
// the frontier's own neighbours. A store holds each edge in one direction only, so
// look-ups need a sorted copy in scratch space. That is made only once sweeps have
// been wasted on thin levels, which a graph of low diameter never comes to.
//
// Memory is 4 bytes and 5 bits for each vertex.
package bfs

import (
	"context"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Options are the resources of a call. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
}

// A Row is a vertex and the number of edges on a shortest path to it.
type Row struct {
	Vertex binfmt.ID
	Depth  int64
}

// Result describes a finished search.
type Result struct {
	Reached int64 // the vertices, with the source
	Depth   int64 // the greatest
	Usage   extmem.Usage
}

// Search searches from the vertex whose id prints as source. If there is none, the
// error matches [binfmt.ErrNoVertex]. Unless visit is nil, Search calls it for each
// vertex reached, in the order of the ids; an error from visit ends the call and
// is returned.
func Search(ctx context.Context, s *binfmt.Store, source string, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	first, err := graph.Vertex(j, source)
	if err != nil {
		return Result{}, err
	}
	depths, err := newDepths(j, graph.Shape())
	if err != nil {
		return Result{}, err
	}
	defer depths.Close()
	result, err := explore(j, graph, first, depths.Held)
	if err == nil && visit != nil {
		err = eachRow(j, graph, depths, visit)
	}
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

// unreached is no depth, because no path has as many edges as there can be vertices.
const unreached = store.MaxVertices

// newDepths returns a depth for each vertex, in memory, if that leaves room for the rest of the call.
func newDepths(j *job.Job, shape store.Shape) (*array.Array[uint32], error) {
	bytes := 4 * shape.Vertices
	if err := j.Require(bytes+max(searchBytes(shape), rows.Bytes(shape)), "the search's vertices"); err != nil {
		return nil, err
	}
	return array.New[uint32](j, shape.Vertices, bytes)
}

// explore fills depths.
func explore(j *job.Job, graph *store.Store, source uint32, depths []uint32) (Result, error) {
	s, err := newSearch(j, graph, depths)
	if err != nil {
		return Result{}, err
	}
	defer s.close()
	return s.run(source, newChooser(s).step)
}

func eachRow(j *job.Job, graph *store.Store, depths *array.Array[uint32], visit func(Row) error) error {
	return rows.Vertices(j, graph, depths, func(id ident.ID, _, depth uint32) error {
		if depth == unreached {
			return nil
		}
		return visit(Row{Vertex: binfmt.ID(id), Depth: int64(depth)})
	})
}
