package mgt

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
	"github.com/dmgt-go/dmgt/internal/store"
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
	cones     *coneReader
	triangles uint64

	data           []uint32 // of the block in hand
	starts, places []uint32 // of the pivots in a batch
	queue, long    []kernel.Pair
	masks          []uint32

	hubs *hubGroups // nil without hubs
	lister
	_ [64]byte // keeps workers off each other's cache lines
}

func newWorker(p *pass, a *job.Arena, index int) *worker {
	batch := p.batch()
	w := &worker{
		pass: p, cones: newConeReader(p.plan, a, p.listing),
		starts: job.Make[uint32](a, batch+kernel.Pad), places: job.Make[uint32](a, batch+kernel.Pad),
		queue: job.Make[kernel.Pair](a, batch+minQueue+kernel.PairsPad),
		long:  job.Make[kernel.Pair](a, batch),
		masks: job.Make[uint32](a, batch+minQueue),
	}
	w.queue = w.queue[:0]
	if p.hubs > 0 {
		w.hubs = newHubGroups(p.layout, a)
	}
	if p.listing {
		w.labeler = store.NewLabeler(p.store, p.job, a, p.idChunk())
		w.cones.namer = w.labeler.Namer
		w.initLister(a, index)
	}
	return w
}

// intersect finds the triangles between a block of cones and the window.
func (w *worker) intersect(b *block) error {
	w.data, w.unnamed = b.data, b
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
	return w.drain(0)
}

// search handles the pivots in a batch of lists.
func (w *worker) search(starts, ends []uint32, skip int) error {
	win := &w.pass.window
	n := w.pass.kernel.Pivots(w.data, starts, ends, skip, uint32(win.first), uint32(win.end-1), w.starts, w.places)
	if n == 0 {
		return nil
	}
	if w.pass.listing {
		if err := w.nameCones(w.starts[:n], w.places[:n]); err != nil {
			return err
		}
	}
	found := w.long[:n]
	makePairs(found, w.starts, w.places, w.data, win.bounds, uint32(win.first))
	queued, long := sortPairs(w.queue[:cap(w.queue)], len(w.queue), found)
	w.queue = w.queue[:queued]
	if found = found[:long]; w.hubs != nil {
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
		p.Cone.Start, p.Cone.End, p.Pivot.Start, p.Pivot.End = starts[i], place, pivot[0], pivot[1]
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
	kernel.Gallop(w.data[p.Cone.Start:p.Cone.End], w.pass.window.adj[p.Pivot.Start:p.Pivot.End], func(place int) {
		if !w.pass.listing {
			w.triangles++
		} else if err == nil {
			err = w.emit([]match{{p.Cone.End, p.Pivot.Start + uint32(place), 1}})
		}
	})
	return err
}

// drain works on the queue until no more than most pairs are left.
func (w *worker) drain(most int) error {
	p := w.pass
	for len(w.queue) > most {
		if p.listing {
			copy(w.before, w.queue)
		}
		n := len(w.queue)
		left, common := p.kernel.Step(w.data, p.window.adj, w.queue, w.masks)
		w.queue = w.queue[:left]
		if !p.listing {
			w.triangles += uint64(common)
		} else if common > 0 {
			if err := w.emit(findMatches(w.matches, w.before[:n], w.masks)); err != nil {
				return err
			}
		}
	}
	return p.job.Err()
}
