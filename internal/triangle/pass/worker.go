package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// Pairs wait until there are this many, so that the kernel can prefetch.
const minQueue = 192

// A worker intersects blocks of cones with the window. It finds the pivots in a batch
// of a block's lists. For each it makes a pair of the pivot's list and of the cone's list
// before the pivot, and queues that for the kernel. A pair of long lists may be grouped
// by hub or galloped through instead.
type worker struct {
	pass      *pass
	index     int
	cones     *coneReader
	triangles uint64

	collector collector
	creditor  *creditor      // the collector, if the goal is to credit
	labeler   *store.Labeler // nil unless the goal is to list ids

	data   []uint32      // of the block in hand
	places []uint32      // of the pivots in a batch
	starts []uint32      // of the lists that hold those pivots
	pairs  []kernel.Pair // of those pivots, if they are long
	work   []uint64      // for making the pairs
	queue  []kernel.Pair

	// These are nil without hubs.
	entries []uint16    // some prefixes of one hub, end to end
	rows    *rowCounter // for a count
	hubs    *hubGroups  // for the other goals

	_ [64]byte // keeps workers off each other's cache lines
}

// A collector is the part of a worker that depends on the goal. It does the last
// step of each way to intersect, and adds to the worker's triangles.
type collector interface {
	// beginBlock and endBlock enclose the work on a block.
	beginBlock(*block)
	endBlock(*block) error
	// notePivots is told the places of pivots, and the starts of the lists that hold
	// them, before their pairs come.
	notePivots(starts, places []uint32) error
	// step takes one step on each pair, and returns how many are left.
	step(pairs []kernel.Pair) (left int, err error)
	// takeTriangle takes one triangle u > v > w, whose w is at the given place in the block.
	takeTriangle(place uint32, m kernel.Match) error
	// probeHub finds the triangles of one hub, whose list is at pivot in the window,
	// and of the cones whose prefixes are the given spans of the block.
	probeHub(spans []kernel.Span, hub int64, pivot kernel.Span) error
	// releaseWindow passes on all that it holds which refers to the window.
	releaseWindow() error
}

// queueRoom is the most pairs in the queue: those that wait, and those of one more batch.
func (l *layout) queueRoom() int { return minQueue + l.searchBatch() }

func newWorker(p *pass, a *job.Arena, index int) *worker {
	l := p.layout
	w := &worker{
		pass:   p,
		index:  index,
		cones:  newConeReader(p.job, p.store, l, a),
		starts: job.Make[uint32](a, l.searchBatch()+kernel.Pad),
		places: job.Make[uint32](a, l.searchBatch()+kernel.Pad),
		queue:  job.Make[kernel.Pair](a, l.queueRoom()+kernel.PairsPad)[:0],
		pairs:  job.Make[kernel.Pair](a, l.searchBatch()),
		work:   job.Make[uint64](a, l.searchBatch()/64),
	}
	if l.hubs > 0 {
		w.entries = job.Make[uint16](a, l.probeRoom())
		if l.goal == counting {
			w.rows = newRowCounter(l, a)
		} else {
			w.hubs = newHubGroups(l, a, l.blockRoom())
		}
	}
	switch l.goal {
	case counting:
		w.collector = newCounter(w, a)
	case listing:
		w.labeler = store.NewLabeler(p.store, p.job, a, l.idChunk())
		w.cones.namer = w.labeler.Namer
		w.collector = newMatcher(w, a, newLister(w, a))
	case numbering:
		w.collector = newMatcher(w, a, newNumberer(w, a))
	case byVertex, byEdge:
		w.creditor = newCreditor(w, a)
		w.collector = w.creditor
	}
	return w
}

// intersect finds the triangles between a block of cones and the window.
func (w *worker) intersect(b *block) error {
	win := &w.pass.window
	if win.rowsEnd > win.span.first {
		w.triangles += w.rows.count(w.pass.kernel, b, win)
	}
	if win.rowsEnd == win.span.end {
		return w.pass.job.Err()
	}
	w.data = b.data
	w.collector.beginBlock(b)
	if err := b.eachBatch(w.pass.layout.searchBatch(), w.search); err != nil {
		return err
	}
	if w.hubs != nil {
		if err := w.finishHubs(); err != nil {
			return err
		}
	}
	if err := w.drain(0); err != nil {
		return err
	}
	return w.collector.endBlock(b)
}

// search finds the pivots in a batch of lists, leaving out the first skip entries of
// each list, and sends their pairs on.
func (w *worker) search(starts, ends []uint32, skip int) error {
	k, win := w.pass.kernel, &w.pass.window
	pivotsIn := func(first, end int64) int {
		if first == end {
			return 0
		}
		return k.Pivots(w.data, starts, ends, skip, uint32(first), uint32(end-1), w.starts, w.places)
	}
	// A count has a shorter way for the pivots after the hubs.
	direct := win.span.end
	if w.pass.layout.goal == counting && k.Begin != nil {
		direct = min(max(w.pass.layout.hubs, win.rowsEnd), direct)
	}
	if err := w.sortPairs(pivotsIn(win.rowsEnd, direct)); err != nil {
		return err
	}
	return w.beginPairs(pivotsIn(direct, win.span.end))
}

// beginPairs counts the first step of the n pivots that were found, and queues what is left.
func (w *worker) beginPairs(n int) error {
	if n == 0 {
		return nil
	}
	win := &w.pass.window
	left, common := w.pass.kernel.Begin(w.data, win.adj, win.bounds, w.starts, w.places[:n], uint32(win.span.first), w.pairs)
	w.triangles += uint64(common)
	if err := w.enqueue(w.pairs[:left]); err != nil {
		return err
	}
	return w.drain(minQueue)
}

// sortPairs makes the pairs of the n pivots that were found, and chooses a method for each.
func (w *worker) sortPairs(n int) (err error) {
	if n == 0 {
		return nil
	}
	if err := w.collector.notePivots(w.starts[:n], w.places[:n]); err != nil {
		return err
	}
	win, queued := &w.pass.window, len(w.queue)
	short, long := kernel.MakePairs(w.queue[queued:][:n], w.pairs, w.work, w.starts, w.places[:n], w.data, win.bounds, uint32(win.span.first))
	w.queue = w.queue[:queued+short]
	found := w.pairs[:long]
	if w.hubs != nil {
		found = w.hubs.take(found, w.data)
	} else if win.hasPool {
		if found, err = w.pass.pool.add(w, found); err != nil {
			return err
		}
	}
	if err := w.enqueue(found); err != nil {
		return err
	}
	return w.drain(minQueue)
}

// enqueue queues pairs, but gallops at once through those in which one list is far longer
// than the other. The queue must have room.
func (w *worker) enqueue(pairs []kernel.Pair) error {
	queue := w.queue
	for i := range pairs {
		p := &pairs[i]
		if !kernel.Uneven(p.Cone.End-p.Cone.Start, p.Pivot.End-p.Pivot.Start) {
			queue = append(queue, *p)
		} else if err := w.gallop(*p); err != nil {
			return err
		}
	}
	w.queue = queue
	return nil
}

func (w *worker) gallop(p kernel.Pair) (err error) {
	kernel.Gallop(w.data[p.Cone.Start:p.Cone.End], w.pass.window.adj[p.Pivot.Start:p.Pivot.End], func(inCone, inPivot int) {
		if err == nil {
			err = w.collector.takeTriangle(p.Cone.Start+uint32(inCone), kernel.Match{Place: p.Cone.End, Entry: p.Pivot.Start + uint32(inPivot), Mask: 1})
		}
	})
	return err
}

// drain works on the queue until no more than most pairs are left.
func (w *worker) drain(most int) error {
	for len(w.queue) > most {
		left, err := w.collector.step(w.queue)
		if err != nil {
			return err
		}
		w.queue = w.queue[:left]
	}
	return w.pass.job.Err()
}
