// Package sparsify keeps a part of a graph's edges, so that costlier methods can
// run on what is left (Arifuzzaman, 2016, section 8.5.3).
//
// A random choice is a hash of the seed and of the ids of an edge's ends. It is the
// one that package estimate makes, and with one seed a smaller share is part of a
// larger one.
package sparsify

import (
	"cmp"
	"context"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A Method is a way to choose edges.
type Method string

// The methods.
const (
	// Global keeps each edge with the probability Options.Keep.
	Global Method = "global"
	// Local keeps those too, and one random edge of each vertex that would lose all.
	Local Method = "local"
	// Jaccard keeps the edges whose ends have a Jaccard index of at least Options.Min.
	Jaccard Method = "jaccard"
)

// Options says which edges to keep. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	Method Method  // empty means Global
	Keep   float64 // for Global and Local, up to 1; zero means 0.5
	Seed   uint64  // for Global and Local
	Min    float64 // for Jaccard, up to 1; zero means 0.1
}

// A Row is an edge that is kept. The order of the rows depends on the graph alone.
type Row struct{ U, V binfmt.ID }

// Result describes a finished call.
type Result struct {
	Edges int64 // those that are kept
	Usage extmem.Usage
}

// Edges calls visit, unless it is nil, for each edge that is kept.
func Edges(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	marks, err := edgefilter.Choose(j, graph, edgefilter.Options{
		Method: string(cmp.Or(opts.Method, Global)),
		Keep:   cmp.Or(opts.Keep, 0.5),
		Min:    cmp.Or(opts.Min, 0.1),
		Seed:   opts.Seed,
	})
	if err != nil {
		return Result{}, err
	}
	defer marks.Close()
	if visit != nil {
		err := rows.Edges(j, graph, marks.Array,
			func(_, _ uint32, mark edgefilter.Mark) bool { return mark != 0 },
			func(u, v ident.ID, _ edgefilter.Mark) error { return visit(Row{U: binfmt.ID(u), V: binfmt.ID(v)}) })
		if err != nil {
			return Result{}, err
		}
	}
	return Result{Edges: marks.Kept(), Usage: call.Finish(j)}, nil
}
