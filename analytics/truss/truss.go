// Package truss finds the cohesive parts of a graph.
//
// The k-truss is the largest subgraph in which every edge lies in at least k−2
// triangles (Cohen, 2008). The trussness of an edge is the highest k whose truss
// holds it, and so 2 for an edge in no triangle.
//
// Edges are peeled in parallel, those in the fewest triangles first. That takes
// up to 37 bytes of memory for each edge and 16 for each vertex. A smaller budget
// keeps the lists on disk until the rest of the graph fits, and gives the same
// answer. No more than 4,294,967,295 edges may be left to peel.
package truss

import (
	"context"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/analytics/internal/trusspeel"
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

// A Row is an edge and a truss that holds it.
type Row struct {
	U, V binfmt.ID
	// Truss is the edge's trussness, except from [Extract], which gives its k.
	Truss int
}

// A Method says where the lists were while edges were peeled.
type Method string

// The methods.
const (
	InMemory Method = "memory"
	OnDisk   Method = "disk" // until the edges that were left fitted
)

// Result describes a decomposition.
type Result struct {
	MaxTruss int     // the highest trussness; 0 for a graph without edges
	Edges    int64   // all of the graph's
	Profile  []int64 // Profile[k] edges have the trussness k, for k up to MaxTruss
	Method   Method

	// WantedMemory is a Budget.Memory that keeps everything in memory, with the
	// same number of threads.
	WantedMemory int64

	Usage extmem.Usage
}

// Subgraph describes one truss.
type Subgraph struct {
	K      int
	Edges  int64
	Method Method
	Usage  extmem.Usage
}

// The trussness stays in memory if it takes no more than this fraction of it. The rest
// is for giving the rows their ids.
const resultShare = 4

// Decompose finds the trussness of every edge. Unless visit is nil it gets the
// edges one at a time, in an order that depends only on the graph. An error from it
// ends the call and is returned.
func Decompose(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	values, sum, err := trusspeel.Decompose(j, graph, j.Free()/resultShare)
	if err != nil {
		return Result{}, err
	}
	defer values.Close()
	if visit != nil {
		err := rows.Edges(j, graph, values, nil, func(u, v ident.ID, truss uint32) error {
			return visit(Row{binfmt.ID(u), binfmt.ID(v), int(truss)})
		})
		if err != nil {
			return Result{}, err
		}
	}
	return Result{
		MaxTruss:     int(sum.Truss),
		Edges:        values.Len(),
		Profile:      sum.Profile,
		Method:       method(sum),
		WantedMemory: sum.Wanted,
		Usage:        call.Finish(j),
	}, nil
}

// Extract finds the k-truss, for k from 2 on, and visits its edges as [Decompose]
// does. It prunes by degree and by triangles, and peels only what is left and only
// once, so it does not learn which edges are in higher trusses too.
func Extract(ctx context.Context, s *binfmt.Store, k int, opts Options, visit func(Row) error) (Subgraph, error) {
	if k < 2 {
		return Subgraph{}, fmt.Errorf("there is no %d-truss; k must be 2 or more", k)
	}
	return visitTruss(ctx, s, opts, visit, func(j *job.Job, s *store.Store) (*array.Array[uint32], int, trusspeel.Summary, error) {
		if k == 2 {
			return nil, k, trusspeel.Summary{Edges: s.Shape().Edges}, nil
		}
		values, sum, err := trusspeel.Truss(j, s, uint32(min(k, math.MaxInt32)))
		return values, k, sum, err
	})
}

// Max finds the truss of the highest k that is not empty, and visits its edges as
// [Decompose] does. It tries bounds from above, and so peels only the densest part
// of the graph. K is 0 for a graph without edges.
func Max(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Subgraph, error) {
	return visitTruss(ctx, s, opts, visit, func(j *job.Job, s *store.Store) (*array.Array[uint32], int, trusspeel.Summary, error) {
		values, sum, err := trusspeel.Max(j, s)
		return values, int(sum.Truss), sum, err
	})
}

// visitTruss visits the k-truss that find gives: the edges with a value of k-2 or more.
func visitTruss(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error,
	find func(*job.Job, *store.Store) (*array.Array[uint32], int, trusspeel.Summary, error),
) (Subgraph, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Subgraph{}, err
	}
	defer j.Finish()
	values, k, sum, err := find(j, graph)
	if err != nil {
		return Subgraph{}, err
	}
	defer values.Close()
	if visit != nil && sum.Edges > 0 {
		inside := func(_, _, value uint32) bool { return value >= uint32(k-2) }
		err := rows.Edges(j, graph, values, inside, func(u, v ident.ID, _ uint32) error {
			return visit(Row{binfmt.ID(u), binfmt.ID(v), k})
		})
		if err != nil {
			return Subgraph{}, err
		}
	}
	return Subgraph{K: k, Edges: sum.Edges, Method: method(sum), Usage: call.Finish(j)}, nil
}

func method(sum trusspeel.Summary) Method {
	if sum.OnDisk {
		return OnDisk
	}
	return InMemory
}
