// Package centrality ranks vertices by the triangles around them.
//
// Let t(u) be the number of triangles at u. The triangle centrality of v is a third
// of t(u) summed over v and the neighbours that share a triangle with it, plus t(w)
// summed over its other neighbours, all over the number of triangles in the graph
// (Burkhardt, "Triangle centrality", 2021). It lies between 0 and 1, and is 0 in a
// graph without triangles. A vertex need not be in a triangle to be central.
//
// It takes one pass over the triangles, which counts those on each edge, and two
// or three scans of the edges. Sums are integers up to one last division. Whatever does not
// fit the budget goes to scratch space.
package centrality

import (
	"context"
	"fmt"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// Options are the resources of a call and the rows that it gives. The zero value
// is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Top limits the rows to this many with the highest centrality, from the highest
	// down, with ties in the order of the ids. Zero means all rows, in the order of
	// the ids.
	Top int64
}

// A Row is a vertex and its triangle centrality.
type Row struct {
	Vertex     binfmt.ID
	Centrality float64
}

// Result describes the graph.
type Result struct {
	Triangles uint64
	Usage     extmem.Usage
}

// Measure calls visit for each row; an error from visit ends the call and is
// returned. With a nil visit it only counts the triangles.
func Measure(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	if opts.Top < 0 {
		return Result{}, fmt.Errorf("cannot give the top %d vertices", opts.Top)
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	var found pass.Result
	if visit == nil {
		found, err = pass.Count(j, graph, pass.Options{})
	} else {
		found, err = measure(j, graph, opts.Top, visit)
	}
	if err != nil {
		return Result{}, err
	}
	return Result{Triangles: found.Triangles, Usage: call.Finish(j)}, nil
}

func measure(j *job.Job, s *store.Store, top int64, visit func(Row) error) (pass.Result, error) {
	need := max(sumsBytes(s.Shape()), rows.Bytes(s.Shape()))
	if err := j.Require(need, "triangle centrality"); err != nil {
		return pass.Result{}, err
	}
	// The counts are read in order, so the pass and the sums keep most of the memory.
	counts, found, err := pass.EdgeCounts(j, s, min(j.Free()/3, (j.Free()-need)/2))
	if err != nil {
		return found, err
	}
	defer counts.Close()
	g := &graph{job: j, store: s, counts: counts, reserve: need}
	sums, err := g.sums()
	if err != nil {
		return found, err
	}
	defer sums.Close()
	whole := float64(max(1, sumUnit*found.Triangles))
	return found, rows.Top(j, s, sums, top, func(_ uint32, sum uint64) uint64 { return sum }, func(id ident.ID, _ uint32, sum uint64) error {
		return visit(Row{Vertex: binfmt.ID(id), Centrality: float64(sum) / whole})
	})
}
