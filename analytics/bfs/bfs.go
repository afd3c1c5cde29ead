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
	return run(ctx, (*store.Store)(s), source, opts, usualCosts, visit)
}

// unreached is no depth, because no path has as many edges as there can be vertices.
const unreached = store.MaxVertices

func run(ctx context.Context, s *store.Store, source string, opts Options, c costs, visit func(Row) error) (Result, error) {
	j, err := s.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	first, err := s.Vertex(j, source)
	if err != nil {
		return Result{}, err
	}
	n := s.Shape().Vertices
	if err := j.Require(4*n+max(searchBytes(s.Shape()), rows.Bytes(s.Shape())), "the search's vertices"); err != nil {
		return Result{}, err
	}
	depths, err := array.New[uint32](j, n, 4*n)
	if err != nil {
		return Result{}, err
	}
	defer depths.Close()
	result, err := explore(j, s, first, depths.Held, c)
	if err == nil && visit != nil {
		err = rows.Vertices(j, s, depths, func(id ident.ID, _, depth uint32) error {
			if depth == unreached {
				return nil
			}
			return visit(Row{Vertex: binfmt.ID(id), Depth: int64(depth)})
		})
	}
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}
