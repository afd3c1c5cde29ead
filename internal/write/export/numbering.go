package export

import (
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A numbering gives the vertices numbers from 0, for a format that has a record
// for every number. Unless those follow the ids, vertex v of the store gets
// Vertices-1-v, so that numbers rise with the degree.
type numbering struct {
	byID     bool  // a vertex's number is its place in id order
	first    int64 // how the format writes the number 0
	keepsIDs bool  // the numbers, as written, are the ids
	numbers  int64 // one more than the greatest
}

// numberFromOne returns the numbering of a format whose vertices are 1 to n.
func (e *exporter) numberFromOne() (numbering, error) {
	count := e.shape.Vertices
	n := numbering{byID: true, first: 1, numbers: count, keepsIDs: count == 0}
	if count == 0 || e.shape.Kind != ident.Signed {
		return n, nil
	}
	a := e.job.Arena("reading ids")
	defer a.Free()
	order, ids := store.NewColumn[uint32](e.store, e.job, a, store.Order), store.NewColumn[int64](e.store, e.job, a, store.IDs)
	if err := a.Err(); err != nil {
		return n, err
	}
	// Ids are distinct, so the least and the greatest tell.
	for _, place := range []int64{0, count - 1} {
		v, err := order.At(place)
		if err != nil {
			return n, err
		}
		if id, err := ids.At(int64(v)); err != nil || id != place+1 {
			return n, err
		}
	}
	n.keepsIDs = true
	return n, nil
}

// Ids serve as numbers while the unused ones between them cost a bounded
// multiple of the rest, or a few megabytes.
const sparseFactor, sparseSlack = 16, 1 << 20

// numberForPair returns the numbering of a pair, which may leave numbers unused.
func (e *exporter) numberForPair() (numbering, error) {
	count := e.shape.Vertices
	renumbered := numbering{numbers: count}
	if e.shape.Kind != ident.Signed {
		return renumbered, nil
	}
	a := e.job.Arena("reading ids")
	defer a.Free()
	column, buf := store.NewColumn[int64](e.store, e.job, a, store.IDs), job.Make[int64](a, 8<<10)
	if err := a.Err(); err != nil {
		return numbering{}, err
	}
	limit, greatest := min(math.MaxUint32, sparseFactor*count+sparseSlack), int64(-1)
	for v := int64(0); v < count; v += int64(len(buf)) {
		ids := buf[:min(int64(len(buf)), count-v)]
		if err := column.Read(ids, v); err != nil {
			return numbering{}, err
		}
		for _, id := range ids {
			if id < 0 || id >= limit {
				return renumbered, nil
			}
			greatest = max(greatest, id)
		}
	}
	return numbering{keepsIDs: true, numbers: greatest + 1}, nil
}

// eachArc calls visit with each edge as the numbers u<<32|v, from the end of
// lower degree, in batches that it may overwrite.
func (e *exporter) eachArc(space *spill.Space, n numbering, visit func(arcs []uint64) error) error {
	if n.byID {
		return e.eachRankedArc(space, visit)
	}
	e.job.Phase("number", "edges", e.shape.Edges)
	if n.keepsIDs {
		return rows.EdgeLabels(e.job, e.store, func(us, vs []int64, _ *store.Texts) error {
			for i, u := range us {
				vs[i] |= u << 32
			}
			return visit(raw.Cast[uint64](vs))
		})
	}
	last := uint32(n.numbers - 1)
	return store.ScanEdges(e.job, e.store, store.ScanOptions{}, e.smallBatch(), func(pairs store.Edges) error {
		for i, u := range pairs.U {
			pairs.Spare[i] = uint64(last-u)<<32 | uint64(last-pairs.V[i])
		}
		return visit(pairs.Spare)
	})
}

const minBatch = 64

// smallBatch returns a number of records whose buffers leave most memory free.
func (e *exporter) smallBatch() int { return job.Fit(e.job.Free()/128, minBatch, 16<<10) }

// newPartition returns a partition for count keys u<<32|v with u below numbers,
// which takes a third of the free memory until it is sealed.
func (e *exporter) newPartition(space *spill.Space, numbers, count int64) (*spill.Partition[uint64], error) {
	bytes := e.job.Free() / 3
	cut := spill.CutArcs(numbers, spill.FanOut(bytes, count, spill.CachedKeys), func(u int64) float64 {
		return float64(u) / float64(max(numbers, 1))
	})
	return spill.NewPartition[uint64](space, cut, 1, bytes)
}

// eachSorted seals and consumes a partition, and calls visit with its keys in
// ascending order, in batches that it may overwrite.
func (e *exporter) eachSorted(p *spill.Partition[uint64], visit func(keys []uint64) error) error {
	if err := p.Seal(); err != nil {
		return err
	}
	return spill.Drain(p, 1, e.job.Free(), func(_ int, run spill.Run) error {
		return run.Sorted(func(keys []uint64) error {
			e.job.Advance(int64(len(keys)))
			return visit(keys)
		})
	})
}

// reverse turns each arc round.
func reverse(arcs []uint64) {
	for i, arc := range arcs {
		arcs[i] = bits.RotateLeft64(arc, 32)
	}
}
