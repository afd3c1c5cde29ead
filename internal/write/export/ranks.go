package export

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// eachRankedArc is eachArc for numbers in id order. The rank of a vertex is its
// place in that order.
func (e *exporter) eachRankedArc(space *spill.Space, visit func(arcs []uint64) error) error {
	ranks, err := e.ranks()
	if err != nil {
		return err
	}
	defer ranks.Close()
	opts := rows.JoinOptions{Phase: "number", Workers: 1, Bytes: e.job.Free(), Space: space}
	return rows.Join(e.job, e.store, ranks, opts, func(edges rows.Joined[uint32]) error {
		var greatest uint32
		for i, u := range edges.OfU {
			v := edges.OfV[i]
			edges.Spare[i] = uint64(u)<<32 | uint64(v)
			greatest = max(greatest, u, v)
		}
		switch {
		case int64(greatest) < e.shape.Vertices:
			return visit(edges.Spare)
		case ranks.Spilled():
			return job.ErrScratchChanged
		}
		return e.store.Damaged(store.Order, "it names a vertex twice")
	})
}

// ranks returns the rank of each vertex. It is a tally to which each vertex adds once.
func (e *exporter) ranks() (*array.Array[uint32], error) {
	j, batch := e.job, e.smallBatch()
	// The other half of the memory is for reading the order, and then for the join.
	bytes := min(j.Free()/2, j.Free()-rows.JoinBytes(e.shape))
	tally, err := spill.NewTally[uint32](j, e.shape.Vertices, 1, bytes, bytes)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	a := j.Arena("numbering the vertices")
	defer a.Free()
	ranks := job.Make[uint32](a, batch)
	if err := a.Err(); err != nil {
		return nil, err
	}
	j.Phase("rank", "vertices", e.shape.Vertices)
	err = e.store.EachInOrder(j, batch, func(first int64, vertices []uint32) error {
		for i := range vertices {
			ranks[i] = uint32(first) + uint32(i)
		}
		j.Advance(int64(len(vertices)))
		return spill.AddAmounts(tally, 0, vertices, ranks[:len(vertices)])
	})
	if err != nil {
		return nil, err
	}
	return tally.Finish()
}
