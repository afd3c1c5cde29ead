package export

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// eachRankedArc is eachArc for numbers in id order. The rank of a vertex is its
// place in that order.
func (e *exporter) eachRankedArc(space *spill.Space, visit func(arcs []uint64) error) error {
	j := e.job
	if 4*e.shape.Vertices > j.Free()/2 {
		return e.joinRanks(space, visit)
	}
	a := j.Arena("numbering the vertices")
	defer a.Free()
	ranks := job.Make[uint32](a, int(e.shape.Vertices))
	if err := a.Err(); err != nil {
		return err
	}
	err := e.eachRank(func(keys []uint64) error {
		for _, key := range keys {
			ranks[key>>32] = uint32(key)
		}
		return nil
	})
	if err != nil {
		return err
	}
	j.Phase("number", "edges", e.shape.Edges)
	return store.ScanEdges(j, e.store, store.ScanOptions{}, e.smallBatch(), func(pairs store.Edges) error {
		for i, u := range pairs.U {
			pairs.Spare[i] = uint64(ranks[u])<<32 | uint64(ranks[pairs.V[i]])
		}
		return visit(pairs.Spare)
	})
}

// eachRank calls visit with vertex<<32|rank for all vertices, in id order.
func (e *exporter) eachRank(visit func(keys []uint64) error) error {
	a := e.job.Arena("reading ids")
	defer a.Free()
	keys := job.Make[uint64](a, e.smallBatch())
	if err := a.Err(); err != nil {
		return err
	}
	e.job.Phase("rank", "vertices", e.shape.Vertices)
	return e.store.EachInOrder(e.job, len(keys), func(first int64, vertices []uint32) error {
		for i, v := range vertices {
			keys[i] = uint64(v)<<32 | uint64(first+int64(i))
		}
		e.job.Advance(int64(len(vertices)))
		return visit(keys[:len(vertices)])
	})
}

// joinRanks does without an array of ranks. It reads them from scratch space, in
// step with the edges: as they are stored, and then sorted by their other end.
func (e *exporter) joinRanks(space *spill.Space, visit func(arcs []uint64) error) error {
	j := e.job
	ranks, err := e.spoolRanks(space)
	if err != nil {
		return err
	}
	a := j.Arena("numbering the vertices")
	defer a.Free()
	buf := job.Make[uint32](a, e.smallBatch())
	if err := a.Err(); err != nil {
		return err
	}
	halves, err := e.newPartition(space, e.shape.Vertices, e.shape.Edges)
	if err != nil {
		return err
	}
	defer halves.Free()

	j.Phase("number", "edges", 2*e.shape.Edges)
	cursor := rankCursor{store: e.store, from: ranks.Reader(), buf: buf}
	err = store.ScanEdges(j, e.store, store.ScanOptions{}, e.smallBatch(), func(pairs store.Edges) error {
		for i, u := range pairs.U {
			rank, err := cursor.rank(u)
			if err != nil {
				return err
			}
			pairs.Spare[i] = uint64(pairs.V[i])<<32 | uint64(rank)
		}
		return halves.Add(0, pairs.Spare)
	})
	if err != nil {
		return err
	}
	cursor = rankCursor{store: e.store, from: ranks.Reader(), buf: buf}
	defer ranks.Discard()
	return e.eachSorted(halves, func(keys []uint64) error {
		for i, key := range keys {
			rank, err := cursor.rank(uint32(key >> 32))
			if err != nil {
				return err
			}
			keys[i] = key<<32 | uint64(rank)
		}
		return visit(keys)
	})
}

// spoolRanks writes the rank of each vertex to scratch space, as a uint32.
func (e *exporter) spoolRanks(space *spill.Space) (spill.Bucket, error) {
	p, err := e.newPartition(space, e.shape.Vertices, e.shape.Vertices)
	if err != nil {
		return nil, err
	}
	defer p.Free()
	if err := e.eachRank(func(keys []uint64) error { return p.Add(0, keys) }); err != nil {
		return nil, err
	}
	e.job.Phase("sort", "vertices", e.shape.Vertices)
	stream := space.Stream(0, 0)
	return spill.Bucket{stream}, e.eachSorted(p, func(keys []uint64) error {
		ranks := raw.Cast[uint32](keys)[:len(keys)]
		for i, key := range keys {
			ranks[i] = uint32(key)
		}
		return stream.Append(raw.Bytes(ranks))
	})
}

// A rankCursor gives the spooled ranks of vertices that never descend.
type rankCursor struct {
	store      *store.Store
	from       *spill.Reader
	buf        []uint32
	first, end int64 // the vertices in buf
}

func (c *rankCursor) rank(v uint32) (uint32, error) {
	for int64(v) >= c.end {
		n, err := c.from.Fill(raw.Bytes(c.buf))
		if err != nil {
			return 0, err
		}
		if n == 0 {
			return 0, c.store.Damaged(store.Order, "it lacks vertex %d", v)
		}
		c.first, c.end = c.end, c.end+int64(n/4)
	}
	return c.buf[int64(v)-c.first], nil
}
