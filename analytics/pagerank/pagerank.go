// Package pagerank ranks vertices by how often a random walk visits them (Brin and Page, 1998).
//
// With the damping d, each iteration gives each of the n vertices the rank
//
//	(1 − d)/n  +  d · (rank of all vertices without neighbours)/n  +  d · Σ rank(u)/degree(u)
//
// where the sum is over its neighbours u. Ranks start even, and always add up to 1.
//
// An iteration is one scan of the lists, in which each vertex adds its share to the sums of
// its neighbours. Lists and sums go to scratch space if they do not fit, so any graph works
// in a small budget. Shares are fixed-point numbers, whose sum does not depend on their
// order. So the ranks are the same, bit for bit, in any budget and on any number of threads.
//
// The package uses only the module's public API, and is meant as a model for your own.
package pagerank

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

// Options are the resources of a call, the method's parameters and the rows that it gives.
// The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Damping is the chance that the walk follows an edge instead of jumping to any vertex.
	// Zero means 0.85. It may be 1 only if Iterations is set, as the ranks may never settle.
	Damping float64

	// Iterations is how many to run. Zero means until an iteration changes the ranks by less
	// than 1e-10 in all.
	Iterations int

	// Top limits the rows to this many with the highest rank, from the highest down, with
	// ties in the order of the ids. Zero means all rows, in the order of the ids.
	Top int64
}

// A Row is a vertex and its rank.
type Row struct {
	Vertex binfmt.ID
	Rank   float64
}

// Result describes the run.
type Result struct {
	Iterations int
	Change     float64 // the sum of the absolute changes that the last iteration made
	Usage      extmem.Usage
}

const (
	defaultDamping = 0.85
	tolerance      = 1e-10
)

// Rank computes the ranks, and calls visit for each row unless it is nil. An error from visit
// ends the call and is returned.
func Rank(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	opts.Damping = cmp.Or(opts.Damping, defaultDamping)
	if err := opts.check(); err != nil {
		return Result{}, err
	}
	job, err := extmem.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer job.Close()

	w, err := newWalk(job, s, opts.Damping)
	if err != nil {
		return Result{}, err
	}
	var result Result
	for w.vertices > 0 && !opts.done(result) {
		if result.Change, err = w.iterate(); err != nil {
			return Result{}, err
		}
		result.Iterations++
	}
	if err := w.neighbors.Close(); err != nil {
		return Result{}, err
	}

	if visit != nil {
		key := func(sum uint64) uint64 { return math.Float64bits(w.ranks.of(sum)) }
		err := binfmt.TopVertices(job, s, w.ranks.sums, opts.Top, key, func(v binfmt.Vertex[uint64]) error {
			return visit(Row{Vertex: v.ID, Rank: w.ranks.of(v.Value)})
		})
		if err != nil {
			return Result{}, err
		}
	}
	if err := job.Close(); err != nil {
		return Result{}, err
	}
	result.Usage = job.Usage()
	return result, nil
}

func (o Options) check() error {
	switch {
	case !(o.Damping >= 0 && o.Damping <= 1):
		return fmt.Errorf("a damping of %v is not from 0 to 1", o.Damping)
	case o.Damping == 1 && o.Iterations == 0:
		return fmt.Errorf("with a damping of %v the ranks may never settle, so give a number of iterations", o.Damping)
	case o.Iterations < 0:
		return fmt.Errorf("cannot run %d iterations", o.Iterations)
	case o.Top < 0:
		return fmt.Errorf("cannot give the top %d vertices", o.Top)
	}
	return nil
}

// done reports whether the iterations so far are enough.
func (o Options) done(r Result) bool {
	if o.Iterations > 0 {
		return r.Iterations == o.Iterations
	}
	// Iteration k changes the ranks by at most 2·d^k. Anything beyond that is rounding, which
	// on billions of vertices could add up to more than the tolerance for ever.
	bound := 2 * math.Pow(o.Damping, float64(r.Iterations))
	return r.Iterations > 0 && min(r.Change, bound) < tolerance
}
