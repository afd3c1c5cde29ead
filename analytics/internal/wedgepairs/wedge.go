// Package wedgepairs finds the pairs of vertices that share a neighbour.
//
// For each vertex u it walks the wedges u–w–v with v < u, and counts how often each
// v turns up. That is one row of the square of the adjacency matrix, so no wedge is
// ever stored. The lists of the centres w are read at random: from memory as far as
// they fit, and otherwise from scratch space.
package wedgepairs

import (
	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Pair is two vertices U > V with at least one common neighbour.
type Pair struct {
	U, V uint32
	edgefilter.Overlap
}

// A Join finds the pairs of a store whose Jaccard index reaches some value.
type Join struct {
	job     *job.Job
	store   *store.Store
	least   float64
	degrees *rows.Degrees
	lists   *adjacency.Lists[uint32] // nil until Prepare
}

const (
	// workersShare divides the free memory into what the workers may take. The rest is for the lists.
	workersShare = 2
	// A worker works in minWorkerBytes, and one more is worth having only with goodWorkerBytes.
	minWorkerBytes  = 32 << 10
	goodWorkerBytes = 1 << 20
	// Past these sizes a worker gains nothing.
	maxCells = 1 << 20
	maxPairs = 64 << 10
	maxPages = 1 << 10
)

// Bytes returns the free memory in which a Join works.
func Bytes(s store.Shape) int64 {
	return rows.DegreesBytes(s) + max(adjacency.WorkBytes(s), workersShare*minWorkerBytes)
}

// New starts a join, and does no more than read the degrees. The caller must call
// Close.
func New(j *job.Job, s *store.Store, least float64) (*Join, error) {
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return nil, err
	}
	return &Join{job: j, store: s, least: least, degrees: degrees}, nil
}

// Prepare builds the lists, which may take all free memory for a while. It comes before
// Each, and leaves the given bytes free for what the caller takes in between.
func (x *Join) Prepare(reserved int64) (err error) {
	x.degrees.Close() // The lists bring their own.
	spare := x.job.Free() - reserved - Bytes(x.store.Shape())
	x.lists, err = adjacency.Build[uint32](x.job, x.store, adjacency.Options{Bytes: spare - spare/workersShare})
	if err != nil {
		return err
	}
	x.degrees = x.lists.Degrees
	return nil
}

// Close frees what the join holds.
func (x *Join) Close() {
	x.degrees.Close()
	if x.lists != nil {
		_ = x.lists.Close() // The answer does not depend on removing scratch space.
	}
}

// Each calls visit with all pairs in batches, from up to the given workers, and may take
// all free memory meanwhile. If ordered is set the calls do not overlap, and the pairs
// ascend by U and then by V. It returns the steps that it took along lists, which is the
// measure of its work.
func (x *Join) Each(threads int, ordered bool, visit func(worker int, pairs []Pair) error) (steps int64, err error) {
	j := x.job
	vertices, err := x.store.WithDegree(j, 1)
	if err != nil {
		return 0, err
	}
	a := j.Arena("finding pairs")
	defer a.Free()
	workers := make([]worker, min(threads, j.Workers(workersShare*goodWorkerBytes)))
	bytes := max(minWorkerBytes, j.Free()/workersShare/int64(len(workers)))
	for i := range workers {
		workers[i] = x.newWorker(a, vertices, bytes)
	}
	head, err := x.loadHead(a)
	if err != nil {
		return 0, err
	}

	j.Phase("pairs", "vertices", vertices)
	q := newQueue(uint32(vertices))
	err = j.Parallel(len(workers), func(i int) error {
		w := &workers[i]
		w.lists.head = head
		w.lists.arcs.OpenWithHead(x.lists.Arcs, head)
		w.ordered = ordered
		w.visit = func(pairs []Pair) error { return visit(i, pairs) }
		return w.run(q)
	})
	for i := range workers {
		steps += workers[i].wedges
	}
	return steps, err
}

// loadHead returns as many of the first arcs as fit in memory. They are the hubs', which
// most wedges need.
func (x *Join) loadHead(a *job.Arena) ([]uint32, error) {
	arcs := x.lists.Arcs
	if !arcs.Spilled() {
		return arcs.Held, a.Err()
	}
	head := job.Make[uint32](a, int(min(arcs.Len(), x.job.Free()/4)))
	if err := a.Err(); err != nil {
		return nil, err
	}
	return head, arcs.Read(head, 0)
}

// newWorker returns a worker with buffers of up to the given bytes. Half of them are for
// its tally, a quarter for its pairs, and an eighth for pages of lists in scratch space.
func (x *Join) newWorker(a *job.Arena, vertices, bytes int64) worker {
	edges, pageLen := x.store.Shape().Edges, array.PageLen[uint32]()
	cells := job.Fit(min(bytes/2/bytesPerCell, 2*vertices), 64, maxCells)
	pairs := job.Fit(min(bytes/4/int64(raw.Size[Pair]()), 16*edges), 64, maxPairs)
	pages := job.Fit(min(bytes/8/(4*pageLen), edges/pageLen), 2, maxPages)
	return worker{
		job:        x.job,
		least:      x.least,
		lists:      reader{degrees: x.lists.Degrees, arcs: array.NewPagedCursor[uint32](a, pages)},
		tally:      tally{cells: job.Make[uint32](a, cells), found: job.Make[uint64](a, cells+1)},
		hubs:       job.Make[uint32](a, maxSkipped),
		hubDegrees: job.Make[uint32](a, maxSkipped),
		pairs:      job.Make[Pair](a, pairs)[:0],
	}
}
