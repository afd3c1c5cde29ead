package multilevel

import (
	"cmp"
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// contract returns the graph with a vertex for each community of the level in hand,
// whose labels run from 0 up to n. It overwrites the volumes.
func (e *engine) contract(n int) (*graph, error) {
	if e.graph.held() {
		return e.contractByMembers(n)
	}
	return e.contractBySorting(n)
}

// write has the workers fill a graph, and closes it if that fails.
func (e *engine) write(g *graph, fill func() error) (*graph, error) {
	tail := new(atomic.Int64)
	for _, w := range e.workers {
		w.out = writer{graph: g, tail: tail, nodes: w.out.nodes, words: w.out.words}
	}
	if err := fill(); err != nil {
		return nil, cmp.Or(err, g.close())
	}
	for _, w := range e.workers {
		g.arcs += w.out.total
	}
	return g, nil
}

// contractByMembers sums the lists of each community's members, wherever they lie.
func (e *engine) contractByMembers(n int) (*graph, error) {
	from := e.graph
	members, ends := raw.Cast[uint32](e.batch.words)[:from.vertices], raw.Cast[uint32](e.volumes)[:n+1]
	clear(ends)
	for _, label := range e.labels[:from.vertices] {
		ends[label]++
	}
	for c := range n {
		ends[c+1] += ends[c]
	}
	for v := from.vertices - 1; v >= 0; v-- {
		at := &ends[e.labels[v]]
		*at--
		members[*at] = uint32(v)
	}
	starts := ends

	arcs := from.arcs
	if n < 1<<31 {
		arcs = min(arcs, int64(n)*int64(n)+e.volume/maxWeight)
	}
	g, err := newGraph(e.job, n, arcs, 2, e.room())
	if err != nil {
		return nil, err
	}
	share := n/(256*len(e.workers)) + 1
	return e.write(g, func() error {
		return e.each((n+share-1)/share, from.arcs, func(w *worker, i int) {
			first, end := i*share, min(n, (i+1)*share)
			w.out.first = int64(first)
			w.cold, w.warmed = members[starts[first]:starts[end]], 0
			for c := first; c < end; c++ {
				e.merge(w, uint32(c), members[starts[c]:starts[c+1]], n)
			}
			w.out.flush()
		})
	})
}

// merge writes the list of community c, one of n.
func (e *engine) merge(w *worker, c uint32, members []uint32, n int) {
	var all node
	nodes := e.graph.nodes.Held
	for _, v := range members {
		all.arcs, all.volume = all.arcs+nodes[v].arcs, all.volume+nodes[v].volume
	}
	t := e.table(w, all.arcs, n)
	defer e.release(t)
	for _, v := range members {
		if w.warmed == 0 {
			w.warmed, w.err = e.warm(w, w.cold, false), cmp.Or(w.err, e.job.Err())
		}
		w.cold, w.warmed = w.cold[1:], w.warmed-1
		w.sum(t, nodes[v], e.labels)
	}
	t.take(c)
	slots, arcs := t.drain(), int64(0)
	for _, slot := range slots {
		for sum := t.sums[slot]; sum > 0; sum -= maxWeight {
			arcs++
		}
	}
	w.out.reserve(arcs)
	for _, slot := range slots {
		w.out.arc(t.key(slot), t.sums[slot])
		t.sums[slot] = 0
	}
	w.out.endList(all.volume)
}

// contractBySorting streams the level, and sorts its arcs by the communities at their
// ends. A key is from<<32 | to<<spare | weight-1, where spare is the bits that labels
// leave; a larger weight takes several keys.
func (e *engine) contractBySorting(n int) (*graph, error) {
	space := spill.NewSpace(e.job)
	defer space.Close()
	spare := uint(min(32-bits.Len(uint(n-1)), bits.Len64(uint64(maxWeight))-1))
	keys, err := e.scatterArcs(space, n, spare)
	if err != nil {
		return nil, err
	}
	// Each run is written at its place among the keys, which leaves gaps.
	g, err := newGraph(e.job, n, keys.Total(), 2, e.room())
	if err != nil {
		return nil, err
	}
	return e.write(g, func() error {
		return spill.Drain(keys, len(e.workers), e.job.Free(), func(worker int, run spill.Run) error {
			w := &e.workers[worker].out
			w.first = int64(run.Low >> 32)
			w.at = 2 * run.Offset
			w.end = 2 * (run.Offset + run.Len())
			return e.writeRun(w, run, spare)
		})
	})
}

func (e *engine) scatterArcs(space *spill.Space, n int, spare uint) (*spill.Partition[uint64], error) {
	if err := e.reset(objective{}, false); err != nil {
		return nil, err
	}
	const leastWriterBytes = 64 << 10
	workers := min(len(e.workers), e.job.Workers(2*leastWriterBytes))
	bytes := e.job.Free() / 2 / int64(workers)
	var next, below int64
	cut := spill.CutArcs(int64(n), spill.FanOut(bytes, e.graph.arcs, spill.CachedKeys), func(c int64) float64 {
		for ; next < c; next++ {
			below += e.volumes[next]
		}
		return float64(below) / float64(e.volume)
	})
	keys, err := spill.NewPartition[uint64](space, cut, workers, bytes)
	if err != nil {
		return nil, err
	}
	defer keys.Free()
	err = e.job.Each(workers, len(e.blocks), func(worker, i int) error {
		w := e.workers[worker]
		held := raw.Cast[uint64](w.out.words[:cap(w.out.words)])[:0]
		for v := e.blocks[i].first; v < e.blocks[i].end; v++ {
			list, from := w.node(v), e.labels[v]
			t := e.table(w, list.arcs, n)
			w.sum(t, list, e.labels)
			t.take(from)
			for _, slot := range t.drain() {
				key := uint64(from)<<32 | uint64(t.key(slot))<<spare
				for sum := t.sums[slot]; sum > 0; sum -= 1 << spare {
					if len(held) == cap(held) {
						w.err, held = cmp.Or(w.err, keys.Add(worker, held)), held[:0]
					}
					held = append(held, key|uint64(min(sum, 1<<spare)-1))
				}
				t.sums[slot] = 0
			}
			e.release(t)
		}
		return cmp.Or(w.err, keys.Add(worker, held))
	})
	if err != nil {
		return nil, err
	}
	return keys, keys.Seal()
}

// writeRun writes the lists of all communities in the range of a run.
func (e *engine) writeRun(w *writer, run spill.Run, spare uint) error {
	c := run.Low >> 32
	var pair uint64 // the key without its weight
	var weight int64
	advance := func(to uint64) {
		w.arc(uint32(pair)>>spare, weight)
		for weight = 0; c < to; c++ {
			w.endList(e.volumes[c])
		}
	}
	err := run.Sorted(func(keys []uint64) error {
		for _, key := range keys {
			if next := key >> spare << spare; next != pair {
				advance(key >> 32)
				pair = next
			}
			weight += int64(key-pair) + 1
		}
		return w.err
	})
	advance(run.High>>32 + 1)
	w.flush()
	return cmp.Or(err, w.err)
}

// settle brings a graph into memory, if it fits now that its size is known and the
// level before it is gone. It closes the graph that it does not return.
func (e *engine) settle(g *graph) (*graph, error) {
	if g.held() || graphBytes(g.vertices, g.arcs, g.stride) > e.room() {
		return g, nil
	}
	defer g.close()
	held, err := newGraph(e.job, g.vertices, g.arcs, g.stride, e.room())
	if err != nil {
		return nil, err
	}
	return e.write(held, func() error {
		w := e.workers[0]
		w.open(g, g.arcs)
		w.out.end = g.arcs * g.stride
		for v := range uint32(g.vertices) {
			list := w.node(v)
			for list.arcs > 0 && w.err == nil {
				w.out.add(w.next(&list))
			}
			w.out.endList(list.volume)
		}
		w.out.flush()
		return cmp.Or(w.err, w.out.err)
	})
}
