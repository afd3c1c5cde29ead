package orient

import (
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// relabel turns edges between positions into arcs from the higher vertex number
// to the lower, and partitions them for the sort.
func (im *importer) relabel(edges edgeSet, t *table, classes []store.Class) (*spill.Partition[uint64], error) {
	j := im.job
	var byLow *spill.Partition[uint64]
	if t.resident == nil {
		var err error
		if byLow, err = im.relabelHigh(edges, t); err != nil {
			return nil, err
		}
	}
	bytes := j.Free() * 3 / 4 / int64(t.workers)
	vertices, share := arcShare(classes)
	cut := spill.CutArcs(vertices, spill.FanOut(bytes, max(1, edges.count), spill.CachedKeys), share)
	arcs, err := spill.NewPartition[uint64](im.space, cut, t.workers, bytes)
	if err != nil {
		return nil, err
	}
	defer arcs.Free()

	if t.resident != nil {
		j.Phase("orient", "bytes", edges.bytes)
		err = edges.scan(t.workers, func(w int, batch []uint64) error {
			numbers := t.resident
			for i, e := range batch {
				batch[i] = uint64(numbers[e>>32])<<32 | uint64(numbers[uint32(e)])
			}
			for i, e := range batch {
				batch[i] = orderEnds(e)
			}
			return arcs.Add(w, batch)
		})
	} else {
		j.Phase("orient", "edges", byLow.Total())
		err = im.join(byLow, t, func(w int, numbers []uint32, first uint32, batch []uint64) error {
			for i, e := range batch {
				batch[i] = orderEnds(e<<32 | uint64(numbers[uint32(e>>32)-first]))
			}
			return arcs.Add(w, batch)
		})
	}
	if err != nil {
		return nil, err
	}
	return arcs, arcs.Seal()
}

// relabelHigh turns each edge high<<32|low into low<<32|number(high), and
// partitions those by the range of low.
func (im *importer) relabelHigh(edges edgeSet, t *table) (*spill.Partition[uint64], error) {
	im.job.Phase("relabel", "edges", edges.byHigh.Total())
	byLow, err := spill.NewPartition[uint64](im.space, t.cut(32), t.workers, im.job.Free()*3/4/int64(t.workers))
	if err != nil {
		return nil, err
	}
	defer byLow.Free()
	err = im.join(edges.byHigh, t, func(w int, numbers []uint32, first uint32, batch []uint64) error {
		out := batch[:0]
		for _, e := range batch {
			if !isLoop(e) {
				out = append(out, e<<32|uint64(numbers[uint32(e>>32)-first]))
			}
		}
		return byLow.Add(w, out)
	})
	if err != nil {
		return nil, err
	}
	return byLow, byLow.Seal()
}

// join consumes a partition by range, showing each batch its range of the table.
func (im *importer) join(p *spill.Partition[uint64], t *table, visit func(worker int, entries []uint32, first uint32, batch []uint64) error) error {
	a := im.job.Arena("numbering vertices")
	defer a.Free()
	bufs := im.batchBuffers(a, t.workers)
	if err := a.Err(); err != nil {
		return err
	}
	return im.job.Each(t.workers, t.ranges, func(w, r int) error {
		if p.Len(r) == 0 {
			return nil
		}
		p.Buckets[r].Prefetch()
		entries, err := t.load(w, r)
		if err != nil {
			return err
		}
		return spill.Batches(p.Buckets[r].Consume(), bufs[w], func(batch []uint64) error {
			im.job.Advance(int64(len(batch)))
			return visit(w, entries, uint32(t.first(r)), batch)
		})
	})
}

// arcShare estimates the share of arcs that start below a vertex. An arc starts
// at the later of its ends; so if those vertices hold a share x of all ends, and
// ends pair up at random, it is x².
func arcShare(classes []store.Class) (vertices int64, share func(u int64) float64) {
	firstVertex, endsBefore := make([]int64, len(classes)), make([]float64, len(classes))
	ends := 0.0
	for i, c := range classes {
		firstVertex[i], endsBefore[i] = vertices, ends
		vertices, ends = vertices+int64(c.Vertices), ends+float64(c.Vertices)*float64(c.Degree)
	}
	return vertices, func(u int64) float64 {
		if ends == 0 {
			return 0
		}
		i := sort.Search(len(classes), func(i int) bool { return firstVertex[i] > u }) - 1
		x := (endsBefore[i] + float64(u-firstVertex[i])*float64(classes[i].Degree)) / ends
		return x * x
	}
}
