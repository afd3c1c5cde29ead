// Package similarity compares the neighbours of pairs of vertices.
//
// The Jaccard index of u and v, with degrees d(u) and d(v) and c common neighbours,
// is
//
//	c / (d(u) + d(v) − c)
//
// [Edges] gives it for every edge, where c is the number of triangles on the edge.
// [Pairs] gives it for all pairs with a common neighbour, and [Curve] tells how well
// it predicts which pairs are edges (Arifuzzaman, 2016, chapter 7).
package similarity

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/analytics/internal/wedgepairs"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Options says which pairs are wanted. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line and before the work, if [Pairs] may find very many.
	Note func(string)

	// Min keeps only the rows whose Jaccard is at least this, from 0 to 1. So 0.1
	// keeps 1/10.
	Min float64
}

// A Row is a pair of vertices. Each pair comes once, and the degree of U is not
// above that of V. The order of the rows depends on the graph alone.
type Row struct {
	U, V    binfmt.ID
	Common  int64 // the neighbours of both
	Jaccard float64
}

// Result describes a finished call.
type Result struct {
	Pairs     int64  // the rows, whether or not they were visited
	Triangles uint64 // the graph's, from [Edges]; [Pairs] does not count them
	Usage     extmem.Usage
}

// Edges calls visit, unless it is nil, for each edge. It costs one pass over the
// triangles.
func Edges(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	return run(ctx, s, opts, visit, edges)
}

// Pairs calls visit, unless it is nil, for each pair of vertices that share a
// neighbour, be they neighbours or not. It costs a step for each wedge, so a vertex
// of degree d alone adds d·(d−1)/2. Options.Min lowers that cost too: vertices whose
// degrees differ too much are never compared, and the wedges through hubs are left
// out where hubs alone cannot make a pair similar enough.
func Pairs(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	return run(ctx, s, opts, visit, pairs)
}

func run(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error,
	find func(*job.Job, *store.Store, Options, func(Row) error) (Result, error),
) (Result, error) {
	if err := edgefilter.CheckShare("the least Jaccard index", opts.Min); err != nil {
		return Result{}, err
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	if err := require(j, graph.Shape(), rows.LabelerBytes(graph.Shape())); err != nil {
		return Result{}, err
	}
	result, err := find(j, graph, opts, visit)
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

// require checks the budget of a call that needs some bytes besides those that all do.
func require(j *job.Job, s store.Shape, bytes int64) error {
	return j.Require(bytes+max(edgefilter.Bytes(s), wedgepairs.Bytes(s)), "comparing vertices")
}

// newLabeler returns what turns overlaps into rows, in up to the given bytes.
func newLabeler(j *job.Job, s *store.Store, bytes int64, visit func(Row) error) (*rows.Labeler[edgefilter.Overlap], error) {
	return rows.NewLabeler(j, s, 2, bytes, func(ids []ident.ID, o edgefilter.Overlap) error {
		return visit(Row{U: binfmt.ID(ids[0]), V: binfmt.ID(ids[1]), Common: int64(o.Common), Jaccard: o.Jaccard()})
	})
}

func edges(j *job.Job, s *store.Store, opts Options, visit func(Row) error) (Result, error) {
	counts, triangles, err := edgefilter.CommonNeighbors(j, s, rows.LabelerBytes(s.Shape()))
	if err != nil {
		return Result{}, err
	}
	defer counts.Close()
	if visit == nil && opts.Min == 0 {
		return Result{Pairs: counts.Len(), Triangles: triangles}, nil
	}
	var out *rows.Labeler[edgefilter.Overlap]
	workers := j.Threads
	if visit != nil {
		// Naming the edges and reading them share the spare memory evenly.
		spare := j.Free() - edgefilter.Bytes(s.Shape())
		if out, err = newLabeler(j, s, spare/2, visit); err != nil {
			return Result{}, err
		}
		defer out.Close()
		workers = 1
	}
	var total atomic.Int64
	err = edgefilter.EachOverlap(j, s, counts, workers, func(b store.Edges, overlaps []edgefilter.Overlap) error {
		n := int64(0)
		for i, o := range overlaps {
			if !o.Reaches(opts.Min) {
				continue
			}
			n++
			if out != nil {
				if err := out.Add(o, b.U[i], b.V[i]); err != nil {
					return err
				}
			}
		}
		total.Add(n)
		return nil
	})
	if err == nil && out != nil {
		err = out.Flush()
	}
	return Result{Pairs: total.Load(), Triangles: triangles}, err
}

// labelerShare divides the free memory into what naming the pairs takes. Finding them
// is the greater work, and gets the rest.
const labelerShare = 4

// manyPairs is the bound from which a note is due.
const manyPairs = 1_000_000

func pairs(j *job.Job, s *store.Store, opts Options, visit func(Row) error) (Result, error) {
	join, err := wedgepairs.New(j, s, opts.Min)
	if err != nil {
		return Result{}, err
	}
	defer join.Close()
	if bound := join.Bound(); bound >= manyPairs && opts.Note != nil {
		opts.Note(fmt.Sprintf("the table may have up to %s rows (the greatest degree is %s); a higher --min gives fewer",
			humanize.Comma(int64(bound)), humanize.Comma(s.Shape().MaxDegree)))
	}
	if err := join.Prepare(rows.LabelerBytes(s.Shape())); err != nil {
		return Result{}, err
	}
	var out *rows.Labeler[edgefilter.Overlap]
	if visit != nil {
		if out, err = newLabeler(j, s, j.Free()/labelerShare, visit); err != nil {
			return Result{}, err
		}
		defer out.Close()
	}
	var total atomic.Int64
	_, err = join.Each(j.Threads, out != nil, func(_ int, pairs []wedgepairs.Pair) error {
		total.Add(int64(len(pairs)))
		if out == nil {
			return nil
		}
		for _, p := range pairs {
			if err := out.Add(p.Overlap, p.U, p.V); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && out != nil {
		err = out.Flush()
	}
	return Result{Pairs: total.Load()}, err
}
