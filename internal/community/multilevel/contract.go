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
		w.out = writer{graph: g, tail: tail, headers: w.out.headers, words: w.out.words}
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
	members, starts := e.sortMembers(n)

	// There is an arc for each pair of communities at most, and more only for great weights.
	arcs := from.arcs
	if n < 1<<31 {
		arcs = min(arcs, int64(n)*int64(n)+e.volume/maxWeight)
	}
	g, err := newGraph(e.job, n, arcs, e.room())
	if err != nil {
		return nil, err
	}
	const sharesPerWorker = 256 // Communities differ much in size, so the shares are small.
	share := n/(sharesPerWorker*len(e.workers)) + 1
	return e.write(g, func() error {
		return e.each((n+share-1)/share, from.arcs, func(w *worker, i int) {
			first, end := i*share, min(n, (i+1)*share)
			w.out.first = int64(first)
			w.cold = members[starts[first]:starts[end]]
			w.warmed = 0
			for c := first; c < end; c++ {
				e.merge(w, uint32(c), members[starts[c]:starts[c+1]], n)
			}
			w.out.flush()
		})
	})
}

// sortMembers sorts the vertices by their n labels, by counting. Those of community c
// are members[starts[c]:starts[c+1]]. The two borrow the batch's words and the volumes.
func (e *engine) sortMembers(n int) (members, starts []uint32) {
	labels := e.labels[:e.graph.vertices]
	members = raw.Cast[uint32](e.batch.words)[:len(labels)]
	starts = raw.Cast[uint32](e.volumes)[:n+1]
	clear(starts)
	for _, label := range labels {
		starts[label]++
	}
	for c := range n {
		starts[c+1] += starts[c]
	}
	// Each start is now its community's end, and moves down as the community is filled.
	for v := len(labels) - 1; v >= 0; v-- {
		at := &starts[labels[v]]
		*at--
		members[*at] = uint32(v)
	}
	return members, starts
}

// merge writes the list of community c, one of n.
func (e *engine) merge(w *worker, c uint32, members []uint32, n int) {
	var all header
	headers := e.graph.headers.Held
	for _, v := range members {
		all.arcs += headers[v].arcs
		all.volume += headers[v].volume
	}
	t := e.table(w, all.arcs, n)
	defer e.release(t)
	for _, v := range members {
		if w.warmed == 0 {
			// One community may be most of the graph, so the job is watched within it.
			w.out.err = cmp.Or(w.out.err, e.job.Err())
			if w.out.err != nil {
				break
			}
			w.warmed = e.warm(w, w.cold, false)
		}
		w.cold = w.cold[1:]
		w.warmed--
		w.sum(t, headers[v], e.labels)
	}
	t.take(c) // A graph has no loops.
	slots := t.drain()
	arcs := int64(0)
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
// ends. A key is from<<32 | to<<weightBits | weight-1, where the weight has the bits that
// labels leave. A larger weight takes several keys.
func (e *engine) contractBySorting(n int) (*graph, error) {
	space := spill.NewSpace(e.job)
	defer space.Close()
	weightBits := uint(min(32-bits.Len(uint(n-1)), bits.Len64(uint64(maxWeight))-1))
	keys, err := e.scatterArcs(space, n, weightBits)
	if err != nil {
		return nil, err
	}
	// Each run is written at its place among the keys, which leaves gaps.
	g, err := newGraph(e.job, n, keys.Total(), e.room())
	if err != nil {
		return nil, err
	}
	return e.write(g, func() error {
		return spill.Drain(keys, len(e.workers), e.job.Free(), func(worker int, run spill.Run) error {
			w := &e.workers[worker].out
			w.first = int64(run.Low >> 32)
			w.at = 2 * run.Offset
			w.end = 2 * (run.Offset + run.Len())
			return e.writeRun(w, run, weightBits)
		})
	})
}

// scatterArcs returns the keys of all arcs between communities, ready to be sorted.
func (e *engine) scatterArcs(space *spill.Space, n int, weightBits uint) (*spill.Partition[uint64], error) {
	if err := e.reset(objective{}, false); err != nil {
		return nil, err
	}
	// Half of the free memory is for the writers of keys, and the rest for their scratch files.
	const writersShare, leastWriterBytes = 2, 64 << 10
	workers := min(len(e.workers), e.job.Workers(writersShare*leastWriterBytes))
	bytes := e.job.Free() / writersShare / int64(workers)
	// Buckets get equal volumes, which is the best guess at equal numbers of arcs.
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
		var err error
		for v := e.blocks[i].first; v < e.blocks[i].end; v++ {
			list, from := w.header(v), e.labels[v]
			t := e.table(w, list.arcs, n)
			w.sum(t, list, e.labels)
			t.take(from)
			for _, slot := range t.drain() {
				key := uint64(from)<<32 | uint64(t.key(slot))<<weightBits
				for sum := t.sums[slot]; sum > 0; sum -= 1 << weightBits {
					if len(held) == cap(held) {
						err = cmp.Or(err, keys.Add(worker, held))
						held = held[:0]
					}
					held = append(held, key|uint64(min(sum, 1<<weightBits)-1))
				}
				t.sums[slot] = 0
			}
			e.release(t)
		}
		return cmp.Or(w.err(), err, keys.Add(worker, held))
	})
	if err != nil {
		return nil, err
	}
	return keys, keys.Seal()
}

// writeRun writes the lists of all communities in the range of a run.
func (e *engine) writeRun(w *writer, run spill.Run, weightBits uint) error {
	c := run.Low >> 32
	var pair uint64 // the key without its weight
	var weight int64
	// advance writes the arc that has been summed, and ends the lists before that of to.
	advance := func(to uint64) {
		w.arc(uint32(pair)>>weightBits, weight)
		weight = 0
		for ; c < to; c++ {
			w.endList(e.volumes[c])
		}
	}
	err := run.Sorted(func(keys []uint64) error {
		for _, key := range keys {
			if next := key >> weightBits << weightBits; next != pair {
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
