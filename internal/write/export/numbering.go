package export

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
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
	order := store.NewColumn[uint32](e.store, e.job, a, store.Order)
	ids := store.NewColumn[int64](e.store, e.job, a, store.IDs)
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
const (
	sparseFactor = 16
	sparseSlack  = 1 << 20
)

// numberForPair returns the numbering of a pair, which may leave numbers unused.
func (e *exporter) numberForPair() (numbering, error) {
	count := e.shape.Vertices
	renumbered := numbering{numbers: count}
	if e.shape.Kind != ident.Signed {
		return renumbered, nil
	}
	limit := min(math.MaxUint32, sparseFactor*count+sparseSlack)
	n := numbering{keepsIDs: true}
	err := store.EachPart(e.job, e.store, store.IDs, 8<<10, func(_ int64, ids []int64) error {
		greatest := slices.Max(ids)
		if slices.Min(ids) < 0 || greatest >= limit {
			return errEnough
		}
		n.numbers = max(n.numbers, greatest+1)
		return nil
	})
	if err == errEnough {
		return renumbered, nil
	}
	return n, err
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

const (
	minBatch = 64
	maxBatch = 16 << 10
	// batchShare divides the free memory into the records of a batch. Several batches of
	// up to 16 bytes a record then still leave most of it free.
	batchShare = 128
	// partitionShare divides the free memory into what a partition takes. The rest is for
	// finding the numbers of its keys, which may take a partition too.
	partitionShare = 3
)

// smallBatch returns a number of records whose buffers leave most memory free.
func (e *exporter) smallBatch() int { return job.Fit(e.job.Free()/batchShare, minBatch, maxBatch) }

// A direction says which arcs stand for an edge.
type direction int

const (
	fromLowerDegree direction = iota
	fromLowerNumber
	fromBothEnds
)

// partitionArcs returns a sealed partition of the edges as arcs u<<32|v between numbers, and
// one more than the greatest number that is on an edge.
func (e *exporter) partitionArcs(space *spill.Space, n numbering, d direction) (_ *spill.Partition[uint64], used int64, err error) {
	keys := adjacency.Keys{Vertices: n.numbers, Count: e.shape.Edges}
	if d == fromBothEnds {
		keys.Count *= 2
	}
	p, err := adjacency.NewPartition[uint64](space, keys, 1, e.job.Free()/partitionShare)
	if err != nil {
		return nil, 0, err
	}
	defer p.Free()
	err = e.eachArc(space, n, func(arcs []uint64) error {
		used = max(used, int64(slices.Max(raw.Cast[uint32](arcs)))+1)
		if d != fromLowerNumber {
			if err := p.Add(0, arcs); err != nil || d == fromLowerDegree {
				return err
			}
		}
		for i, arc := range arcs {
			arcs[i] = bits.RotateLeft64(arc, 32)
			if d == fromLowerNumber {
				arcs[i] = min(arc, arcs[i])
			}
		}
		return p.Add(0, arcs)
	})
	if err != nil {
		return nil, 0, err
	}
	return p, used, p.Seal()
}

// eachSorted consumes a partition, and calls visit with its keys in ascending order, in
// batches that it may overwrite.
func (e *exporter) eachSorted(p *spill.Partition[uint64], visit func(keys []uint64) error) error {
	return spill.Drain(p, 1, e.job.Free(), func(_ int, run spill.Run) error {
		return run.Sorted(func(keys []uint64) error {
			e.job.Advance(int64(len(keys)))
			return visit(keys)
		})
	})
}
