// Package pass is the triangle pass, which package mgt describes. It finds each
// triangle u > v > w once, and counts it, lists it or credits it to its vertices or
// edges. A pass uses all the memory that its job has free.
package pass

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A Range is the pivot edges numbered from Start up to End.
type Range struct{ Start, End int64 }

// Options says how to run a pass. The zero value is ready to use.
type Options struct {
	// Pivots limits the pass to the triangles of some pivot edges. Nil means all.
	Pivots *Range

	// Tile limits the pass to a rectangle, in place of Pivots.
	Tile *tasks.Rect

	// Kernel names a kernel. Empty means the one that the environment variable
	// DMGT_KERNEL names, or else the fastest.
	Kernel string

	// Method is how cones reach the windows. Empty means the cheapest.
	Method Method

	// Pieces is read in place of the store, which may then be nil. It goes with
	// none of Pivots, Tile and List.
	Pieces *Pieces
}

// Result describes a finished pass.
type Result struct {
	Triangles uint64
	Windows   int
	Method    Method
	Kernel    string
}

// A goal is what a pass does with its triangles. All but counting need a tag for
// each cone: its id for listing, the number of its first edge for byEdge, and
// otherwise its own number.
type goal int

const (
	counting goal = iota
	listing
	numbering
	byVertex
	byEdge
)

// An output is where all workers' results go. The goal's callback is set.
type output struct {
	batches func(*Batch) error
	triples func(worker int, triangles [][3]uint32) error
	credits func(worker int, keys []uint64, counts []uint32) error

	concurrent bool // calls of batches may overlap
	mu         sync.Mutex
	err        error // of the last call, if calls do not overlap
}

// Count counts triangles. Like Triangles and Credits, it reads no file of the store
// but Deg, Adj, Index and Degrees.
func Count(j *job.Job, s *store.Store, opts Options) (Result, error) {
	if Distributed(j, s, opts) {
		return j.Cluster.(Cluster).Pass(j, s, CountAll, func([][3]uint32) error { return nil })
	}
	return new(pass).start(j, s, opts, counting)
}

// List calls visit with the ids of every triangle once. Even with an error, the
// result counts the triangles that visit was given. It runs on this machine alone.
func List(j *job.Job, s *store.Store, opts Options, concurrent bool, visit func(*Batch) error) (Result, error) {
	return (&pass{output: output{batches: visit, concurrent: concurrent}}).start(j, s, opts, listing)
}

// Triangles calls visit with the vertex numbers u > v > w of every triangle once.
// Workers, which are numbered below the job's threads, call it at the same time.
// It may change the slice, which lies on the Go heap and is valid until it returns.
func Triangles(j *job.Job, s *store.Store, opts Options, visit func(worker int, triangles [][3]uint32) error) (Result, error) {
	if Distributed(j, s, opts) {
		return RemoteTriangles(j, s, j.Threads, visit)
	}
	return (&pass{output: output{triples: visit}}).start(j, s, opts, numbering)
}

// A Unit is what triangles are credited to.
type Unit int

// The units. An edge's number is its place in the store's lists.
const (
	Vertices Unit = iota
	Edges
)

// Credits credits each triangle to its three vertices or edges. It calls visit as
// Triangles does, with increments that are not zero: counts[i] for the vertex or
// edge keys[i]. Keys come in any order and may come again.
func Credits(j *job.Job, s *store.Store, opts Options, unit Unit, visit func(worker int, keys []uint64, counts []uint32) error) (Result, error) {
	if Distributed(j, s, opts) {
		return remoteCredits(j, s, unit, visit)
	}
	g := byVertex
	if unit == Edges {
		g = byEdge
	}
	return (&pass{output: output{credits: visit}}).start(j, s, opts, g)
}

// VertexCounts returns the number of triangles at each vertex. The array, which
// the caller closes, is in memory if it takes no more than keep bytes.
func VertexCounts(j *job.Job, s *store.Store, keep int64) (*array.Array[uint64], Result, error) {
	return tally[uint64](j, s, Vertices, s.Shape().Vertices, 8, keep)
}

// EdgeCounts is VertexCounts for edges.
func EdgeCounts(j *job.Job, s *store.Store, keep int64) (*array.Array[uint32], Result, error) {
	return tally[uint32](j, s, Edges, s.Shape().Edges, 4, keep)
}

func tally[T spill.Key](j *job.Job, s *store.Store, unit Unit, n, size, keep int64) (*array.Array[T], Result, error) {
	// Sums in memory are worth a smaller window, but not a much smaller one.
	bytes := j.Free() / 3
	if n*size > bytes {
		bytes = j.Free() / 8
	}
	t, err := spill.NewTally[T](j, n, j.Threads, bytes, keep)
	if err != nil {
		return nil, Result{}, err
	}
	result, err := Credits(j, s, Options{}, unit, t.Add)
	if err != nil {
		return nil, Result{}, errors.Join(err, t.Close())
	}
	sums, err := t.Finish()
	return sums, result, err
}

func (p *pass) start(j *job.Job, s *store.Store, opts Options, g goal) (_ Result, err error) {
	if p.kernel, err = kernel.Choose(cmp.Or(opts.Kernel, os.Getenv("DMGT_KERNEL"))); err != nil {
		return Result{}, err
	}
	if p.plan, err = newPlan(j, s, opts, g); err != nil {
		return Result{}, err
	}
	triangles, err := p.run()
	if err != nil && g != listing {
		return Result{}, err
	}
	return Result{Triangles: triangles, Windows: p.loaded, Method: p.method, Kernel: p.kernel.Name}, err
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
