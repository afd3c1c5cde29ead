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
	"context"
	"errors"
	"sync"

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
	// variable DMGT_KERNEL names, or else the fastest.
	Kernel string

	// Concurrent lets [List] call its callback from all workers at once.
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
	Windows   int
	Method    Method
	Kernel    string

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
		return countInTasks(ctx, (*store.Store)(s), opts)
	}
	return run(ctx, s, opts, func(j *job.Job) (pass.Result, error) { return pass.Count(j, (*store.Store)(s), opts.pass()) })
}

// A Batch is some triangles of a listing. It is valid until the callback returns.
type Batch struct {
	// Triangles holds three vertices each. If the store's ids are binfmt.Int64
	// these are the ids, and if they are binfmt.Uint64 their bits. Otherwise they
	// mean something only to AppendID.
	Triangles [][3]int64

	// Worker tells concurrent calls apart. It is below the budget's threads.
	Worker int

	ids *pass.Batch
}

// AppendID appends the id of one of the batch's vertices, as it is printed.
func (b *Batch) AppendID(dst []byte, vertex int64) []byte { return b.ids.AppendID(dst, vertex) }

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
	if opts.Checkpoint != "" {
		return Result{}, errors.New("only a count can have a checkpoint")
	}
	batches := sync.Pool{New: func() any { return new(Batch) }}
	result, err := run(ctx, s, opts, func(j *job.Job) (pass.Result, error) {
		return pass.List(j, (*store.Store)(s), opts.pass(), opts.Concurrent, func(found *pass.Batch) error {
			b := batches.Get().(*Batch)
			defer batches.Put(b)
			*b = Batch{Triangles: found.Triangles, Worker: found.Worker, ids: found}
			return visit(b)
		})
	})
	if errors.Is(err, ErrStop) {
		err = nil
	}
	return result, err
}

// run makes a pass in a job of its own.
func run(ctx context.Context, s *binfmt.Store, opts Options, work func(*job.Job) (pass.Result, error)) (Result, error) {
	j, err := (*store.Store)(s).Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	r, err := work(j)
	if r == (pass.Result{}) {
		return Result{}, err
	}
	return Result{Triangles: r.Triangles, Windows: r.Windows, Method: Method(r.Method), Kernel: r.Kernel, Usage: call.Finish(j)}, err
}
