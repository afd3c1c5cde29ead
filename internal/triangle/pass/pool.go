package pass

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// A larger pool uses each hub's marks more often, until it no longer stays in the
	// processor's last cache.
	maxPoolEntries = 4 << 20
	// entriesPerPair is about how many entries of cones a pool holds for each pair.
	entriesPerPair = 3
	// The pool takes up to an eighth of a window, or a third where hubs are at most ends
	// of the edges.
	poolShare    = 8
	hubPoolShare = 3
	// A worker takes about this many of the pool's pairs at once.
	poolPart = 2 << 10
)

// A hubPool groups the pairs of hubs for a count. All workers fill it, with copies of the
// cones' prefixes, and when it is full all empty it. So a hub's list is marked once for a
// pool and not once for a block, and that does not change with the number of workers.
//
// Its large arrays are part of the window, so that windows without hubs have more room.
type hubPool struct {
	mu      sync.Mutex
	emptied sync.Cond

	data   []uint32 // the prefixes, each followed by its last pivot
	groups *hubGroups

	emptying bool
	next     int // while emptying: the first of the grouped pairs that no worker has taken
	helpers  int // while emptying: the workers that are probing
}

func newHubPool(groups *hubGroups) *hubPool {
	p := &hubPool{groups: groups}
	p.emptied.L = &p.mu
	return p
}

// poolArrays are the parts of a pool that lie in the window.
type poolArrays struct {
	data          []uint32
	held, grouped []kernel.Span
}

func takePoolArrays(s *slab, entries int64) poolArrays {
	pairs := entries / entriesPerPair
	return poolArrays{
		data:    take[uint32](s, entries, kernel.Pad),
		held:    take[kernel.Span](s, pairs, 0),
		grouped: take[kernel.Span](s, pairs, kernel.SpansPad),
	}
}

// fitPool chooses the size of the pool, which takes part of the given bytes. The sum of
// the hubs' degrees is hubEnds.
func (l *layout) fitPool(bytes, hubEnds int64) {
	if !l.pools() {
		return
	}
	share := bytes / poolShare
	if hubEnds > l.shape.Edges {
		share = bytes / hubPoolShare
	}
	const sample = 1024 * entriesPerPair
	var measure slab
	takePoolArrays(&measure, sample)
	fitting := share * sample / (8 * measure.taken)
	if fitting < sample {
		return // So small a pool would be mostly padding.
	}
	l.poolEntries = min(fitting, maxPoolEntries, l.shape.Edges, entriesPerPair*max(0, hubEnds))
}

// pools reports whether the pass has a pool.
func (l *layout) pools() bool { return l.goal == counting && l.hubs > 0 }

// use gives an empty pool the arrays of a new window.
func (p *hubPool) use(arrays poolArrays) {
	p.data = arrays.data[:0]
	p.groups.held = arrays.held[:0]
	p.groups.grouped = arrays.grouped
}

// add takes the pairs of a worker's block whose pivot is a hub, and returns the others.
func (p *hubPool) add(w *worker, pairs []kernel.Pair) (rest []kernel.Pair, err error) {
	rest = pairs[:0]
	if len(pairs) == 0 {
		return rest, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(pairs) > 0 && err == nil {
		if !p.emptying {
			pairs = pairs[p.fill(pairs, w.data):]
		}
		if len(pairs) == 0 {
			break
		}
		if p.emptying || len(p.groups.held) > 0 && p.groups.isHub(w.data[pairs[0].Cone.End]) {
			err = p.empty(w)
			continue
		}
		// This pivot is no hub, or its prefix is too long even for an empty pool.
		rest = append(rest, pairs[0])
		pairs = pairs[1:]
	}
	return rest, err
}

// fill adds pairs until one has no room or is not a hub's, and returns how many it added.
// The pairs of one cone share a copy of its prefix if the longest comes first.
func (p *hubPool) fill(pairs []kernel.Pair, block []uint32) int {
	pairs = pairs[:min(len(pairs), cap(p.groups.held)-len(p.groups.held))]
	var copied kernel.Span // the last prefix that was copied, in the block
	var at uint32          // where its copy starts
	for i := range pairs {
		prefix := pairs[i].Cone
		if !p.groups.isHub(block[prefix.End]) {
			return i
		}
		if prefix.Start != copied.Start || prefix.End > copied.End {
			list := block[prefix.Start : prefix.End+1]
			if len(p.data)+len(list) > cap(p.data)-kernel.Pad {
				return i
			}
			copied, at = prefix, uint32(len(p.data))
			p.data = append(p.data, list...)
		}
		p.groups.held = append(p.groups.held, kernel.Span{Start: at, End: at + prefix.End - prefix.Start})
	}
	return len(pairs)
}

// finish makes a worker help to count what is left in the pool at the end of a window.
func (p *hubPool) finish(w *worker) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.groups.held) == 0 {
		return nil
	}
	return p.empty(w)
}

// empty makes a worker help to count the pool's pairs, and returns once all are counted.
// The caller holds the lock, which is released meanwhile.
func (p *hubPool) empty(w *worker) (err error) {
	if !p.emptying {
		// Counting only now keeps the counts in one processor's cache.
		for _, prefix := range p.groups.held {
			p.groups.note(p.data[prefix.End])
		}
		p.groups.sort(p.data)
		p.emptying = true
		p.next = 0
	}
	for p.emptying {
		if p.next == len(p.groups.held) {
			p.emptied.Wait()
			continue
		}
		_, end := p.groups.groupAt(min(p.next+poolPart, len(p.groups.held))-1, p.data)
		start := p.next
		p.next = end
		if err = p.probe(w, start, end); err != nil {
			return err
		}
	}
	return nil
}

// probe counts the grouped pairs from start up to end, and releases the lock meanwhile.
func (p *hubPool) probe(w *worker, start, end int) error {
	block := w.data
	w.data = p.data
	p.helpers++
	p.mu.Unlock()
	// Even after a failure the last helper must wake the others.
	defer func() {
		w.data = block
		p.mu.Lock()
		p.helpers--
		if p.helpers == 0 && p.next == len(p.groups.held) {
			p.groups.reset()
			p.data = p.data[:0]
			p.emptying = false
			p.emptied.Broadcast()
		}
	}()
	for start < end {
		hub, next := p.groups.groupAt(start, w.data)
		if err := w.collector.probeHub(p.groups.grouped[start:next], hub, w.pass.window.pivots(hub)); err != nil {
			return err
		}
		start = next
	}
	return w.pass.job.Err()
}
