package pass

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// A pair with this many entries in its two lists is worth a choice of method.
	longPair = 64
	// Pairs wait until there are this many, so that the kernel can prefetch.
	minQueue = 192
)

// A worker intersects blocks of cones with the window. It finds the pivots in a
// batch of lists, pairs each with the list's prefix before it, and queues the pairs
// for the kernel; pairs of long lists may go to a better method instead.
type worker struct {
	pass      *pass
	index     int
	collector collector
	cones     *coneReader
	triangles uint64

	data           []uint32 // of the block in hand
	starts, places []uint32 // of the pivots in a batch
	queue, long    []kernel.Pair

	hubs *hubGroups // nil without hubs
	_    [64]byte   // keeps workers off each other's cache lines
}

func newWorker(p *pass, a *job.Arena, index int) *worker {
	batch := p.batch()
	w := &worker{
		pass: p, index: index, cones: newConeReader(p.plan, a),
		starts: job.Make[uint32](a, batch+kernel.Pad), places: job.Make[uint32](a, batch+kernel.Pad),
		queue: job.Make[kernel.Pair](a, batch+minQueue+kernel.PairsPad),
		long:  job.Make[kernel.Pair](a, batch),
	}
	w.queue = w.queue[:0]
	if p.hubs > 0 {
		w.hubs = newHubGroups(p.layout, a)
	}
	switch p.goal {
	case counting:
		w.collector = newCounter(w, a)
	case listing:
		w.collector = newLister(w, a)
	case numbering:
		w.collector = newNumberer(w, a)
	default:
		w.collector = newCreditor(w, a)
	}
	return w
}

// intersect finds the triangles between a block of cones and the window.
func (w *worker) intersect(b *block) error {
	w.data = b.data
	w.collector.begin(b)
	batch := uint32(w.pass.batch())
	for starts, ends := b.starts, b.ends; len(starts) > 0; {
		n, _ := slices.BinarySearch(ends, starts[0]+batch+1)
		if n > 0 {
			if err := w.search(starts[:n], ends[:n], 1); err != nil {
				return err
			}
			starts, ends = starts[n:], ends[n:]
			continue
		}
		for skip := uint32(1); starts[0]+skip < ends[0]; skip += batch {
			if err := w.search(starts[:1], []uint32{min(ends[0], starts[0]+skip+batch)}, int(skip)); err != nil {
				return err
			}
		}
		starts, ends = starts[1:], ends[1:]
	}
	if w.hubs != nil {
		if err := w.finishHubs(); err != nil {
			return err
		}
	}
	if err := w.drain(0); err != nil {
		return err
	}
	return w.collector.end(b)
}

// search handles the pivots in a batch of lists.
func (w *worker) search(starts, ends []uint32, skip int) error {
	win := &w.pass.window
	n := w.pass.kernel.Pivots(w.data, starts, ends, skip, uint32(win.first), uint32(win.end-1), w.starts, w.places)
	if n == 0 {
		return nil
	}
	if err := w.collector.note(w.starts[:n], w.places[:n]); err != nil {
		return err
	}
	found := w.long[:n]
	makePairs(found, w.starts, w.places, w.data, win.bounds, uint32(win.first))
	queued, long := sortPairs(w.queue[:cap(w.queue)], len(w.queue), found)
	w.queue = w.queue[:queued]
	found = found[:long]
	if w.hubs != nil {
		found = w.hubs.take(found, w.data)
	}
	for _, pair := range found {
		if err := w.enqueue(pair); err != nil {
			return err
		}
	}
	return w.drain(minQueue)
}

// makePairs does nothing else, so that its cache misses overlap.
func makePairs(pairs []kernel.Pair, starts, places, data, bounds []uint32, first uint32) {
	starts, places = starts[:len(pairs)], places[:len(pairs)]
	for i, place := range places {
		v := int(data[place] - first)
		pivot := bounds[v : v+2 : v+2]
		p := &pairs[i]
		p.Cone.Start = starts[i]
		p.Cone.End = place
		p.Pivot.Start = pivot[0]
		p.Pivot.End = pivot[1]
	}
}

// sortPairs adds the short pairs to the queue, moves the long ones to the front,
// and drops those with an empty list.
func sortPairs(queue []kernel.Pair, queued int, pairs []kernel.Pair) (_, long int) {
	for i := range pairs {
		p := &pairs[i]
		pivot := p.Pivot.End - p.Pivot.Start
		if pivot+p.Cone.End-p.Cone.Start >= longPair && pivot > 0 {
			pairs[long] = *p
			long++
			continue
		}
		queue[queued] = *p
		queued += int(min(pivot, 1))
	}
	return queued, long
}

// enqueue takes a pair of long lists. The queue must have room.
func (w *worker) enqueue(p kernel.Pair) (err error) {
	if !kernel.Uneven(p.Cone.End-p.Cone.Start, p.Pivot.End-p.Pivot.Start) {
		w.queue = append(w.queue, p)
		return nil
	}
	kernel.Gallop(w.data[p.Cone.Start:p.Cone.End], w.pass.window.adj[p.Pivot.Start:p.Pivot.End], func(inCone, inPivot int) {
		if err == nil {
			err = w.collector.found(p.Cone.Start+uint32(inCone), kernel.Match{Place: p.Cone.End, Entry: p.Pivot.Start + uint32(inPivot), Mask: 1})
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
