package rows

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/gather"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Joined is consecutive edges with the values of their ends. A visitor may change them,
// but not keep them.
type Joined[T any] struct {
	store.Edges
	OfU, OfV []T
}

// JoinOptions say what a Join may use.
type JoinOptions struct {
	Phase string // the name of its phase
	// Workers is the most goroutines that visit. A lone one goes in the store's order.
	Workers int
	// Bytes is the most memory to take, though a join may always take JoinBytes.
	Bytes int64
	// Space, if not nil, is the scratch space to use. A visitor that writes to it too
	// fills the room that the join frees.
	Space *spill.Space
}

const (
	minJoinEdges, maxJoinEdges = 256, 4 << 10 // in a visit
	// With less than this for each, fewer workers would do better by holding more values.
	goodJoinWorkerBytes = 1 << 20
	// A worker's scan gets this part of its memory, and its edges about as much. The
	// rest is the gather's.
	joinScanShare = 16
	joinEdgeShare = 32 * joinScanShare
)

// JoinBytes returns the least memory of a Join of values of up to 8 bytes.
func JoinBytes(shape store.Shape) int64 {
	return store.ScanEdgesBytes(shape, minJoinEdges) + gather.MinBytes + job.Measure(func(a *job.Arena) { newJoiner[uint64](a, minJoinEdges) })
}

// Join calls visit with all edges and the values of their ends, given a value for each
// vertex. The values of the ends U come in order, and those of the ends V are gathered.
// If they do not fit in memory, that takes a second scan, and scratch space.
//
// A value that was damaged in scratch space can be visited before Join fails.
func Join[T any](j *job.Job, s *store.Store, values *array.Array[T], opts JoinOptions, visit func(Joined[T]) error) error {
	shape, a := s.Shape(), j.Arena("joining values to edges")
	defer a.Free()
	workers := max(1, min(int64(opts.Workers), opts.Bytes/(goodJoinWorkerBytes+2*store.ScanBytes(shape))))
	scanBytes := max(store.ScanBytes(shape), opts.Bytes/workers/joinScanShare)
	size := job.Fit(opts.Bytes/workers/joinEdgeShare, minJoinEdges, maxJoinEdges)
	edgeBytes := store.ScanEdgesBytes(shape, size) - store.ScanBytes(shape)
	workerBytes := scanBytes + edgeBytes + job.Measure(func(a *job.Arena) { newJoiner[T](a, size) })
	space := opts.Space
	if space == nil {
		space = spill.NewSpace(j)
		defer space.Close()
	}
	g, err := gather.New(j, space, values, int(workers), opts.Bytes-workers*workerBytes)
	if err != nil {
		return err
	}
	defer g.Close()
	joiners := make([]*joiner[T], workers)
	for w := range joiners {
		joiners[w] = newJoiner[T](a, size)
		joiners[w].own.Open(values)
	}
	if err := a.Err(); err != nil {
		return err
	}
	// The lanes of a gather need the same keys when they ask and when they take.
	scan := store.ScanOptions{Workers: len(joiners), Bytes: workers * scanBytes, Fixed: g.Spilled()}
	scans := int64(1)
	if g.Spilled() {
		scans = 2
	}
	j.Phase(opts.Phase, "edges", scans*shape.Edges)
	err = g.Ask(func(ask func(lane int, keys []uint32) error) error {
		return store.ScanLists(j, s, scan, func(worker int, b store.Batch) error { return ask(worker, b.Entries) })
	})
	if err != nil {
		return err
	}
	return store.ScanEdges(j, s, scan, size, func(edges store.Edges) error {
		w := joiners[edges.Worker]
		e := Joined[T]{Edges: edges, OfU: w.ofU[:len(edges.U)], OfV: w.ofV[:len(edges.U)]}
		var value T
		for i, u := range e.U {
			if i == 0 || u != e.U[i-1] {
				value = w.own.At(int64(u))
			}
			e.OfU[i] = value
		}
		if err := cmp.Or(w.own.Err(), g.Take(e.Worker, e.OfV, e.V)); err != nil {
			return err
		}
		return visit(e)
	})
}

// A joiner is the buffers of one worker of a Join.
type joiner[T any] struct {
	ofU, ofV []T
	own      array.Cursor[T] // for the values of the ends U
}

func newJoiner[T any](a *job.Arena, size int) *joiner[T] {
	return &joiner[T]{ofU: job.Make[T](a, size), ofV: job.Make[T](a, size), own: array.NewCursor[T](a, size/2)}
}
