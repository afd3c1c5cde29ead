package rows

import (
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
	return store.ScanBytes(shape) + gather.MinBytes + job.Measure(func(a *job.Arena) { newJoiner[uint64](a, minJoinEdges) })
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
	workerBytes := scanBytes + job.Measure(func(a *job.Arena) { newJoiner[T](a, size) })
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
	for worker := range joiners {
		w := newJoiner[T](a, size)
		w.room.Worker = worker
		w.own.Open(values)
		w.gather = g
		w.visit = visit
		joiners[worker] = w
	}
	var run func(visit func(worker int, b store.Batch) error) error
	scans := int64(1)
	if g.Spilled() {
		run = newFixedScan(j, s, a, len(joiners), scanBytes).run
		scans = 2
	} else {
		run = store.NewScan(s, j, a, store.ScanOptions{Workers: len(joiners), Bytes: workers * scanBytes}).Run
	}
	if err := a.Err(); err != nil {
		return err
	}

	j.Phase(opts.Phase, "edges", scans*shape.Edges)
	err = g.Ask(func(ask func(lane int, keys []uint32) error) error {
		return run(func(worker int, b store.Batch) error {
			j.Advance(int64(len(b.Entries)))
			return ask(worker, b.Entries)
		})
	})
	if err != nil {
		return err
	}
	return run(func(worker int, b store.Batch) error {
		j.Advance(int64(len(b.Entries)))
		return joiners[worker].join(b)
	})
}

// A joiner is one worker of a Join.
type joiner[T any] struct {
	room   Joined[T]
	own    array.Cursor[T] // for the values of the ends U
	gather *gather.Gather[T]
	visit  func(Joined[T]) error
}

func newJoiner[T any](a *job.Arena, size int) *joiner[T] {
	return &joiner[T]{
		room: Joined[T]{
			Edges: store.Edges{U: job.Make[uint32](a, size), Spare: job.Make[uint64](a, size)},
			OfU:   job.Make[T](a, size),
			OfV:   job.Make[T](a, size),
		},
		own: array.NewCursor[T](a, size),
	}
}

// join visits the edges of a batch, as many at a time as there is room for.
func (w *joiner[T]) join(b store.Batch) error {
	list := 0
	for done := 0; done < len(b.Entries); done += len(w.room.U) {
		e := w.room
		n := min(len(e.U), len(b.Entries)-done)
		e.First = b.Edge + int64(done)
		e.U, e.V = e.U[:n], b.Entries[done:][:n]
		e.OfU, e.OfV = e.OfU[:n], e.OfV[:n]
		e.Spare = e.Spare[:n]
		for i := 0; i < n; {
			for int(b.Ends[list]) <= done+i {
				list++
			}
			u := b.First + uint32(list)
			value := w.own.At(int64(u))
			for end := min(n, int(b.Ends[list])-done); i < end; i++ {
				e.U[i] = u
				e.OfU[i] = value
			}
		}
		if err := w.own.Err(); err != nil {
			return err
		}
		if err := w.gather.Take(e.Worker, e.OfV, e.V); err != nil {
			return err
		}
		if err := w.visit(e); err != nil {
			return err
		}
	}
	return nil
}

// A fixedScan gives each worker the same lists in every run, as the lanes of a gather
// need. The workers have scans that are cut alike, and take the spans in rotation.
type fixedScan struct {
	job   *job.Job
	scans []*store.Scan
}

func newFixedScan(j *job.Job, s *store.Store, a *job.Arena, workers int, bytesEach int64) fixedScan {
	f := fixedScan{job: j}
	for range workers {
		f.scans = append(f.scans, store.NewScan(s, j, a, store.ScanOptions{Bytes: bytesEach}))
	}
	return f
}

func (f fixedScan) run(visit func(worker int, b store.Batch) error) error {
	return f.job.Parallel(len(f.scans), func(worker int) error {
		spans := 0
		mine := func(_, _ int64) bool {
			spans++
			return spans%len(f.scans) == worker
		}
		return f.scans[worker].RunWhere(mine, func(_ int, b store.Batch) error { return visit(worker, b) })
	})
}
