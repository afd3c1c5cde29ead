// Package wedgepairs finds the pairs of vertices that share a neighbour.
//
// For each vertex u it walks the wedges u–w–v with v < u, and counts how often each
// v turns up. That is one row of the square of the adjacency matrix, so no wedge is
// ever stored. The lists of the centres w are read at random: from memory as far as
// they fit, and otherwise from scratch space.
package wedgepairs

import (
	"cmp"
	"math"
	"sync"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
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
	job            *job.Job
	store, reverse *store.Store
	least          float64
	arena          *job.Arena
	graph          *graph
}

const (
	// Workers get up to half of the free memory, and the lists the rest.
	minWorkerBytes, goodWorkerBytes = 32 << 10, 1 << 20
	// Past these sizes a worker gains nothing.
	maxCells, maxPairs, maxPages = 1 << 20, 64 << 10, 1 << 10
)

// Bytes returns the free memory in which a Join works.
func Bytes(s store.Shape) int64 {
	h := min(s.MaxDegree, int64(math.Sqrt(2*float64(s.Edges))))
	return rows.DegreesBytes(s) + 16*(h+1) + minWorkerBytes + 2*loadBytes
}

// New starts a join, and does no more than read the degrees. The caller must call
// Close.
func New(j *job.Job, s *store.Store, least float64) (*Join, error) {
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return nil, err
	}
	x := &Join{job: j, store: s, least: least, arena: j.Arena("finding pairs")}
	if x.graph, err = newGraph(x.arena, degrees); err != nil {
		degrees.Close()
		x.arena.Free()
		return nil, err
	}
	return x, nil
}

// Prepare gets the lists of higher neighbours, which may take all free memory for
// a while. It comes before Each, and before whatever the caller keeps for that.
func (x *Join) Prepare() (err error) {
	x.reverse, err = derived.Reverse(x.job, x.store)
	return err
}

// Close frees what the join holds.
func (x *Join) Close() {
	if x.reverse != nil {
		x.reverse.Close()
	}
	if x.graph.arcs != nil {
		x.graph.arcs.Close()
	}
	x.graph.degrees.Close()
	x.arena.Free()
}

// Each calls visit with all pairs in batches, from up to the given workers, and
// takes all free memory until Close. If ordered is set the calls do not overlap,
// and the pairs ascend by U and then by V. It returns the steps that it took
// along lists, which is the measure of its work.
func (x *Join) Each(threads int, ordered bool, visit func(worker int, pairs []Pair) error) (steps int64, err error) {
	j, g := x.job, x.graph
	workers := make([]worker, min(threads, j.Workers(2*goodWorkerBytes)))
	share := max(minWorkerBytes, j.Free()/2/int64(len(workers)))
	for i := range workers {
		x.equip(&workers[i], share)
	}
	if err := x.arena.Err(); err != nil {
		return 0, err
	}
	if err := g.load(j, x.arena, x.store, x.reverse); err != nil {
		return 0, err
	}
	j.Phase("pairs", "vertices", int64(g.vertices))
	q := &queue{end: g.vertices, last: make(chan struct{})}
	close(q.last)
	err = j.Parallel(len(workers), func(i int) error {
		workers[i].sorted = ordered
		return workers[i].run(q, func(pairs []Pair) error { return visit(i, pairs) })
	})
	for i := range workers {
		steps += workers[i].wedges
	}
	return steps, err
}

// equip gives a worker buffers of up to the given bytes.
func (x *Join) equip(w *worker, bytes int64) {
	a, edges := x.arena, x.store.Shape().Edges
	cells := job.Fit(min(bytes/2/12, 2*int64(x.graph.vertices)), 64, maxCells)
	pairs := job.Fit(min(bytes/4/int64(raw.Size[Pair]()), 16*edges), 64, maxPairs)
	pages := job.Fit(min(bytes/8/(4*pageArcs), edges/pageArcs), 2, maxPages)
	*w = worker{
		reader: reader{graph: x.graph, pages: job.Make[uint32](a, pages*pageArcs), held: job.Make[int64](a, pages)},
		tally:  tally{cells: job.Make[uint32](a, cells), found: job.Make[uint64](a, cells+1)},
		job:    x.job, least: x.least,
		hubs: job.Make[uint32](a, maxSkipped), hubDegrees: job.Make[uint32](a, maxSkipped),
		pairs: job.Make[Pair](a, pairs)[:0],
	}
}

// A queue hands out runs of vertices, and the order in which to deliver their pairs.
type queue struct {
	mu        sync.Mutex
	next, end uint32
	last      chan struct{} // closed when all runs so far are delivered
}

// take returns up to n vertices. Their turn comes when turn is closed, and the
// caller closes done at its end.
func (q *queue) take(n uint32) (first, end uint32, turn <-chan struct{}, done chan<- struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	first, turn = q.next, q.last
	q.next, q.last = first+min(n, q.end-first), make(chan struct{})
	return first, q.next, turn, q.last
}

// run works through the queue. It sizes each run by the one before, so that its
// pairs fit the buffer and the worker need not wait for its turn halfway.
func (w *worker) run(q *queue, visit func([]Pair) error) error {
	const goodWedges, maxRun = 1 << 20, 64 << 10
	for n := uint32(1); ; {
		first, end, turn, done := q.take(n)
		if first == end {
			return nil
		}
		pairs, before := 0, w.wedges
		w.flush = func() error {
			if w.sorted {
				select {
				case <-turn:
				case <-w.job.Context().Done():
				}
			}
			batch := w.pairs
			w.pairs, pairs = batch[:0], pairs+len(batch)
			if err := cmp.Or(w.err, w.job.Err()); err != nil || len(batch) == 0 {
				return err
			}
			return visit(batch)
		}
		for u := first; u < end; u++ {
			if err := w.partners(u); err != nil {
				return err
			}
		}
		if err := w.flush(); err != nil {
			return err
		}
		close(done)
		w.job.Advance(int64(end - first))
		switch wedges := w.wedges - before; {
		case pairs > cap(w.pairs)*3/4 || wedges > 4*goodWedges:
			n = (n + 1) / 2
		case pairs < cap(w.pairs)/4 && wedges < goodWedges:
			n = min(2*n, maxRun)
		}
	}
}
