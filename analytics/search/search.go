// Package search finds the truss communities of a vertex.
//
// The k-truss is the largest subgraph in which every edge lies in at least k−2
// triangles. A k-truss community is a largest set of its edges that are joined
// through its triangles, each sharing an edge with the next. A vertex belongs to
// the communities of its edges, so it may have several or none.
//
// The index follows EquiTruss (Akbas and Zhao, 2017; in parallel, Faysal, 2023):
// edges of equal trussness that are in the same communities form a supernode. Of
// the superedges it keeps a merge tree, in which a supernode's parent is the next
// larger community around it. The edges are stored in the tree's order, with their
// ids, so a community is one run of them.
//
// Building the index takes up to 10 bytes of memory for each edge and 4 for each
// vertex. Reading it takes little.
package search

import (
	"context"
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Options are the resources of a call. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
}

// A Row is an edge of a community. A vertex's communities are numbered from 0, in
// the order of their first edges in the store, and come one after another.
type Row struct {
	Community int64
	U, V      binfmt.ID
}

// Result describes a vertex's communities.
type Result struct {
	Communities int64
	Edges       int64        // in all of them
	Usage       extmem.Usage // zero from [Index.Find], whose memory is the Index's
}

// Find finds the k-truss communities of the vertex whose id prints as vertex, for
// k from 3 on. If there is no such vertex, the error matches [binfmt.ErrNoVertex].
// Unless visit is nil, Find calls it for each edge; an error from visit ends the
// call and is returned.
//
// The first call builds the index, and keeps it in the store's directory. If that
// cannot be written, the index lasts until the store is closed.
func Find(ctx context.Context, s *binfmt.Store, vertex string, k int, opts Options, visit func(Row) error) (Result, error) {
	return run(ctx, (*store.Store)(s), vertex, k, opts, visit, fromIndex)
}

// FindWithoutIndex is [Find] by way of the k-truss alone, and adds nothing to the
// store. For a single question that is cheaper than building the index. The rows
// are the same, though their order within a community is not.
func FindWithoutIndex(ctx context.Context, s *binfmt.Store, vertex string, k int, opts Options, visit func(Row) error) (Result, error) {
	return run(ctx, (*store.Store)(s), vertex, k, opts, visit, fromTruss)
}

type method func(j *job.Job, s *store.Store, v uint32, k int, visit func(Row) error) (Result, error)

func run(ctx context.Context, s *store.Store, vertex string, k int, opts Options, visit func(Row) error, answer method) (Result, error) {
	if err := checkK(k); err != nil {
		return Result{}, err
	}
	j, err := s.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	v, err := s.Vertex(j, vertex)
	if err != nil {
		return Result{}, err
	}
	result, err := answer(j, s, v, k, visit)
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

// leastK is the lowest trussness of an edge in a triangle.
const leastK = 3

func checkK(k int) error {
	if k < leastK {
		return fmt.Errorf("a truss community is joined through triangles, so k must be at least %d, not %d", leastK, k)
	}
	return nil
}

func fromIndex(j *job.Job, s *store.Store, v uint32, k int, visit func(Row) error) (_ Result, err error) {
	// One question seldom reads a block twice, except for ids that are text.
	cacheBytes := min(2*s.Shape().TextBytes, ampleCacheBytes)
	x, err := newIndex(j, j, s, 1, cacheBytes)
	if err != nil {
		return Result{}, err
	}
	defer func() { err = errors.Join(err, x.release()) }()
	r, err := x.newReader()
	if err != nil {
		return Result{}, err
	}
	defer r.arena.Free()
	j.Phase("search", "edges", 0)
	return r.find(j.Context(), v, k, visit)
}
