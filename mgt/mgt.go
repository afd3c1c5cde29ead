// Package mgt counts and lists the triangles of a store.
//
// It implements Massive Graph Triangulation (Hu, Tao and Chung, 2013) with sorted
// lists in place of hash sets (Giechaskiel, 2014). A triangle u > v > w has the
// cone u and the pivot edge (v, w). A pass loads as many pivot edges as fit in
// memory, a window, and streams the cones past it on all cores: for each v of the
// window in a cone's list, it intersects that list's prefix with the list of v.
// A graph that fits is the case of one window.
package mgt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
	"github.com/dmgt-go/dmgt/internal/store"
)

// A Range is the pivot edges numbered from Start up to End. A store numbers its
// edges from 0, and each triangle has one pivot edge, so the results for ranges
// that tile the edges add up to the result for the graph.
type Range struct{ Start, End int64 }

// Options says how to run a pass. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Pivots limits the pass to the triangles of some pivot edges. Nil means all.
	Pivots *Range

	// Kernel is one of [Kernels]. Empty means the one that the environment
	// variable DMGT_KERNEL names, or else the fastest.
	Kernel string

	// Concurrent lets [List] call its callback from all workers at once.
	Concurrent bool
}

// Result describes a finished pass.
type Result struct {
	Triangles uint64
	Windows   int
	Method    Method
	Kernel    string
	Usage     extmem.Usage
}

// Kernels returns the kernels that this machine can run, fastest first.
func Kernels() (names []string) {
	for _, k := range kernel.Available() {
		names = append(names, k.Name)
	}
	return names
}

// Count counts triangles.
func Count(ctx context.Context, s *binfmt.Store, opts Options) (Result, error) {
	return run(ctx, s, opts, nil, "")
}

// ErrStop is what a callback returns to end a listing early without an error.
var ErrStop = errors.New("stop listing")

// List calls visit with every triangle once, in batches and in any order. Unless
// opts.Concurrent is set, the calls do not overlap. An error from visit ends the
// listing, and List returns it unless it is [ErrStop]. The result counts the
// triangles that visit was given.
func List(ctx context.Context, s *binfmt.Store, opts Options, visit func(*Batch) error) (Result, error) {
	if visit == nil {
		return Result{}, errors.New("no callback to list triangles to")
	}
	result, err := run(ctx, s, opts, visit, "")
	if errors.Is(err, ErrStop) {
		err = nil
	}
	return result, err
}

// run makes a pass, which lists if visit is set, by the given method or the
// cheapest.
func run(ctx context.Context, s *binfmt.Store, opts Options, visit func(*Batch) error, method Method) (Result, error) {
	j, err := job.Start(ctx, opts.Budget, opts.Progress, "")
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	k, err := kernel.Choose(cmp.Or(opts.Kernel, os.Getenv("DMGT_KERNEL")))
	if err != nil {
		return Result{}, err
	}
	plan, err := newPlan(j, (*store.Store)(s), opts.Pivots, visit != nil, method)
	if err != nil {
		return Result{}, err
	}
	p := &pass{plan: plan, kernel: k}
	if visit != nil {
		p.output = &output{visit: visit, concurrent: opts.Concurrent}
	}
	triangles, err := p.run()
	if err != nil && visit == nil {
		return Result{}, err
	}
	return Result{Triangles: triangles, Windows: p.loaded, Method: plan.method, Kernel: k.Name, Usage: j.Finish()}, err
}

func checkRange(pivots *Range, edges int64) (Range, error) {
	if pivots == nil {
		return Range{0, edges}, nil
	}
	if pivots.Start < 0 || pivots.End < pivots.Start || pivots.End > edges {
		return Range{}, fmt.Errorf("pivot edges %d to %d are no range within the store's %d edges", pivots.Start, pivots.End, edges)
	}
	return *pivots, nil
}
