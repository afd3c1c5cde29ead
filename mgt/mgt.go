// Package mgt counts and lists the triangles of a store.
//
// It implements Massive Graph Triangulation (Hu, Tao and Chung, 2013) with sorted
// lists in place of hash sets (Giechaskiel, 2014). A triangle u > v > w has the
// cone u and the pivot edge (v, w). A pass loads as many pivot edges as fit in
// memory, a window, and streams the cones past it on all cores: for each v of the
// window in a cone's list, it intersects that list's prefix with the list of v.
//
// [Count] and [List] each run in a budget of their own. [ListNumbers], [VertexCounts]
// and [EdgeCounts] are steps of a larger computation: they take their memory from an
// [extmem.Job], and speak of vertices and edges by their numbers in the store.
//
// Under a context from a cluster's master, the clients do the work of any pass over a
// whole store, and each of them chooses its own kernel and method.
package mgt

import (
	"context"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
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
	// variable DMGT_KERNEL names, or else the fastest. Under a cluster it has no
	// effect, because each client chooses its own kernel in that way.
	Kernel string

	// Concurrent lets [List] call its callback from all workers at once. Under a
	// cluster these are the master's, which then also share the look-up of ids.
	Concurrent bool

	// Checkpoint is a file in which [Count] records each task that it finishes, so
	// that a later count of the same graph, with any budget, skips them. It is
	// made if need be, and removed on success. A file that is another graph's, in
	// use or no checkpoint is refused. The count runs on this machine alone, and
	// of all pivots.
	Checkpoint string
}

func (o Options) pass() pass.Options {
	return pass.Options{Pivots: (*pass.Range)(o.Pivots), Kernel: o.Kernel}
}

// Result describes a finished pass.
type Result struct {
	Triangles uint64
	Windows   int // that were loaded

	// Method is how cones reached the windows. With a checkpoint or under a cluster it
	// is chosen for each task, and this is the one that did the most work. Tasks that a
	// checkpoint already held do not count, and a call that did no work gives [Rescan].
	Method Method

	// Kernel is the one that was used. Under a cluster it is the one that did the most work.
	Kernel string

	// With a checkpoint, the count had Tasks, of which Resumed were already done.
	Tasks, Resumed int

	Usage extmem.Usage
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
	if opts.Checkpoint != "" {
		return countInTasks(ctx, (*store.Store)(s), opts, tasksFor)
	}
	return run(ctx, s, opts, func(j *job.Job) (pass.Result, error) { return pass.Count(j, (*store.Store)(s), opts.pass()) })
}

// run makes a pass in a job of its own.
func run(ctx context.Context, s *binfmt.Store, opts Options, work func(*job.Job) (pass.Result, error)) (Result, error) {
	j, err := (*store.Store)(s).Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	found, err := work(j)
	if found == (pass.Result{}) {
		return Result{}, err
	}
	return newResult(found, call.Finish(j)), err
}

func newResult(found pass.Result, usage extmem.Usage) Result {
	return Result{
		Triangles: found.Triangles,
		Windows:   found.Windows,
		Method:    Method(found.Method),
		Kernel:    found.Kernel,
		Usage:     usage,
	}
}
