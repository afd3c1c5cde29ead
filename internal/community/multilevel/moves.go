package multilevel

import (
	"math/bits"
	"sync/atomic"
)

const (
	// maxLaps ends a level whose gains dwindle too slowly.
	maxLaps = 32
	// refiningLaps gives the vertices whose proposal was turned down more chances.
	refiningLaps = 4
)

// improve moves the vertices of the level in hand until a lap gains no more than
// enough, and returns the gain. A vertex is visited again only if a neighbour has
// moved elsewhere, or its own move was turned down.
func (e *engine) improve(enough float64, fromSingletons bool) (total float64, err error) {
	waiting := e.waiting.upTo(e.graph.vertices)
	waiting.fill()
	for lap := range maxLaps {
		// From singletons nearly all move, so that finding their neighbours would be waste.
		all := fromSingletons && lap == 0
		e.batch.scattered = fromSingletons && lap < 2
		gain, err := e.lap(!all)
		total += gain
		if err != nil || gain <= enough {
			return total, err
		}
		if all {
			waiting.fill()
		}
	}
	return total, nil
}

// refine splits each community into connected parts, by merging its vertices anew.
// The parts become the labels, and the communities go to e.coarse.
func (e *engine) refine(o objective) error {
	copy(e.coarse, e.labels[:e.graph.vertices])
	if err := e.reset(o, true); err != nil {
		return err
	}
	e.batch.scattered = true
	e.within = e.coarse
	defer func() { e.within = nil }()
	e.waiting.upTo(e.graph.vertices).fill()
	for range refiningLaps {
		if gain, err := e.lap(false); err != nil || gain == 0 {
			return err
		}
	}
	return nil
}

// lap visits each vertex that is waiting, and returns the gain. With wake set, the
// neighbours of those that move are made to wait.
func (e *engine) lap(wake bool) (gain float64, err error) {
	b := &e.batch
	for blocks := range e.batches() {
		e.gather(blocks)
		if len(b.parts) == 0 {
			continue
		}
		b.Number++
		b.salt = e.random()
		if err := e.decider.Settle(b); err != nil {
			return 0, err
		}
		for _, p := range b.parts {
			clear(e.due[p.first/64 : (p.end-1)/64+1])
		}
		gain += b.outcome.Gain
		e.job.Advance(b.Work)
		if wake {
			if err := e.wake(b.outcome.Changes); err != nil {
				return 0, err
			}
		}
	}
	return gain, nil
}

// gather makes a batch of the vertices of some blocks that are waiting.
func (e *engine) gather(blocks []block) {
	b := &e.batch
	b.parts = b.parts[:0]
	b.Work = 0
	at := int64(0)
	for _, k := range blocks {
		due := 0
		for i, mask := range k.words() {
			word := e.waiting[i] & mask
			e.waiting[i] &^= word
			e.due[i] |= word
			due += bits.OnesCount64(word)
		}
		if due > 0 {
			b.parts = append(b.parts, part{block: k, at: at})
			at += k.cost
			b.Work += int64(due) * (k.cost / int64(k.end-k.first))
		}
	}
}

// wake has the neighbours that moves left behind visited again.
func (e *engine) wake(changes []Change) error {
	const share = 64 // changes that a worker takes at once
	work := int64(len(changes)) * (e.graph.arcs/int64(e.graph.vertices) + 1) / 2
	return e.each((len(changes)+share-1)/share, work, func(w *worker, i int) {
		waiting := e.waiting
		labels := e.labels
		stride := int(w.stride)
		n := 0
		for _, c := range changes[i*share : min(len(changes), (i+1)*share)] {
			for list := w.header(c.Vertex); list.arcs > 0; {
				piece := w.next(&list)
				if n+len(piece)/stride > len(w.spare) {
					waiting.addAll(w.spare[:n])
					n = 0
				}
				n += strangers(w.spare[n:], piece, stride, labels, c.Label)
			}
		}
		waiting.addAll(w.spare[:n])
	})
}

// strangers copies the neighbours in a piece that have another label than own, and
// returns how many. No branch waits for a label.
func strangers(found, piece []uint32, stride int, labels []uint32, own uint32) (n int) {
	for i := 0; i < len(piece); i += stride {
		u := piece[i]
		found[n] = u
		n += int(-uint64(labels[u]^own) >> 63) // 1 if labels[u] != own
	}
	return n
}

// reset sets the objective, and computes the sums for the labels, or for a community
// of each vertex.
func (e *engine) reset(o objective, singletons bool) error {
	n := e.graph.vertices
	e.objective = o
	e.penalty = o.resolution / float64(e.volume)
	e.allCuts = 0
	clear(e.volumes[:n])
	if o.flow {
		clear(e.cuts[:n])
	}
	r := &e.workers[0].reader
	for v := range uint32(n) {
		if singletons {
			e.labels[v] = v
		}
		e.volumes[e.labels[v]] += r.header(v).volume
	}
	if !o.flow || r.err() != nil {
		return r.err()
	}
	var all atomic.Int64
	err := e.each(len(e.blocks), e.graph.arcs, func(w *worker, i int) {
		var cuts int64
		for v := e.blocks[i].first; v < e.blocks[i].end; v++ {
			m := move{from: e.labels[v], to: e.labels[v]}
			if singletons {
				m.outer = w.outer(w.header(v))
			} else {
				w.weigh(&m, w.header(v), e.labels)
			}
			if cut := m.outer - m.left; cut > 0 {
				atomic.AddInt64(&e.cuts[m.from], cut)
				cuts += cut
			}
		}
		all.Add(cuts)
	})
	e.allCuts = all.Load()
	return err
}
