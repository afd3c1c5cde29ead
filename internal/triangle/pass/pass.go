package pass

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A Range is the pivot edges numbered from Start up to End.
type Range struct{ Start, End int64 }

// Options says how to run a pass. The zero value is ready to use.
type Options struct {
	// Pivots limits the pass to the triangles of some pivot edges. Nil means all.
	Pivots *Range

	// Tile limits the pass to the rectangle of one task, in place of Pivots.
	Tile *tasks.Rect

	// Kernel names a kernel. Empty means the one that the environment variable
	// DMGT_KERNEL names, or else the fastest.
	Kernel string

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

// A goal is what a pass does with its triangles. All goals but counting must know
// whose list a cone's is, so they keep a tag with it.
type goal int

const (
	counting  goal = iota
	listing        // gives triangles as ids; the tag is the cone's id
	numbering      // gives triangles as vertex numbers; the tag is the cone's number
	byVertex       // credits vertices; the tag is the cone's number
	byEdge         // credits edges; the tag is the number of the cone's first edge
)

// An output is where all workers' results go. Only the callback of its goal is set.
type output struct {
	goal    goal
	batches func(*Batch) error
	triples func(worker int, triangles [][3]uint32) error
	credits func(worker int, keys []uint64, counts []uint32) error

	concurrent bool       // calls of batches may overlap
	mu         sync.Mutex // is held during a call of batches, unless they may overlap
	err        error      // of the last such call
}

// Count counts triangles. Like Triangles and Credits, it reads no file of the store
// but Deg, Adj, Index and Degrees.
func Count(j *job.Job, s *store.Store, opts Options) (Result, error) {
	if Distributed(j, s, opts) {
		return j.Cluster.(Cluster).Pass(j, s, CountAll, func([][3]uint32) error { return nil })
	}
	return runHere(j, s, opts, &output{goal: counting})
}

// List calls visit with the ids of every triangle once. Even with an error, the
// result counts the triangles that visit was given. It runs on this machine alone.
func List(j *job.Job, s *store.Store, opts Options, concurrent bool, visit func(*Batch) error) (Result, error) {
	return runHere(j, s, opts, &output{goal: listing, batches: visit, concurrent: concurrent})
}

// Triangles calls visit with the vertex numbers u > v > w of every triangle once.
// Workers, which are numbered below the job's threads, call it at the same time.
// It may change the slice, which lies on the Go heap and is valid until it returns.
func Triangles(j *job.Job, s *store.Store, opts Options, visit func(worker int, triangles [][3]uint32) error) (Result, error) {
	if Distributed(j, s, opts) {
		return RemoteTriangles(j, s, j.Threads, visit)
	}
	return runHere(j, s, opts, &output{goal: numbering, triples: visit})
}

// A Unit is what triangles are credited to.
type Unit int

// The units. An edge's number is its place in the store's lists.
const (
	Vertices Unit = iota
	Edges
)

func (u Unit) goal() goal {
	if u == Edges {
		return byEdge
	}
	return byVertex
}

// Credits credits each triangle to its three vertices or edges. It calls visit as
// Triangles does, with increments that are not zero: counts[i] for the vertex or
// edge keys[i]. Keys come in any order and may come again.
func Credits(j *job.Job, s *store.Store, opts Options, unit Unit, visit func(worker int, keys []uint64, counts []uint32) error) (Result, error) {
	if Distributed(j, s, opts) {
		return remoteCredits(j, s, unit, visit)
	}
	return runHere(j, s, opts, &output{goal: unit.goal(), credits: visit})
}

// runHere makes a pass on this machine, by the cheaper method.
func runHere(j *job.Job, s *store.Store, opts Options, out *output) (Result, error) {
	p, err := newPass(j, s, opts, out)
	if err != nil {
		return Result{}, err
	}
	if err := p.schedule.routeIfCheaper(); err != nil {
		return Result{}, err
	}
	return p.run()
}
