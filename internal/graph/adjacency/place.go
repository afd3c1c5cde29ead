package adjacency

import (
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Lists in memory need no sorting. A store's edges (u, v) ascend by u and then by v, so
// appending each to the lists of both ends leaves every list ascending.
//
// Each vertex is owned by one goroutine. Every owner reads all edges and appends only to
// its own lists, which costs less than locks or than sharing the cache lines of the hubs.
const (
	// maxOwners is where the reading that each one repeats outweighs its share of the work.
	maxOwners = 6
	// Vertices are dealt out in runs, so that no two owners share a cache line of counters.
	ownedRun = 16
	// The deal repeats after this many runs.
	dealtRuns = 64
)

// A share has a one for each run of vertices that an owner has, and otherwise a zero.
type share [dealtRuns]uint8

// pick returns, in buf, the indices of the owned vertices.
func (s *share) pick(vertices, buf []uint32) []uint32 {
	n := 0
	for i, v := range vertices {
		buf[n] = uint32(i)
		n += int(s[v/ownedRun%dealtRuns]) // if the vertex is owned
	}
	return buf[:n]
}

// eachOwned gives every arc from[i]→to[i] to the owner of from[i], with i among picked.
// The arcs from one vertex come in ascending order.
func (b *builder[T]) eachOwned(visit func(e *edgeBatch, from, to, picked []uint32) error) error {
	j := b.job
	owners := min(maxOwners, j.Workers(WorkBytes(b.store.Shape())))
	bytes := j.Free() / int64(owners)
	j.Phase("neighbours", "edges", int64(owners)*b.store.Shape().Edges)
	return j.Parallel(owners, func(owner int) error {
		var owned share
		for run := owner; run < dealtRuns; run += owners {
			owned[run] = 1
		}
		return eachEdge(j, b.store, b.filter, 1, bytes, func(e *edgeBatch) error {
			if err := b.checkEnds(e); err != nil {
				return err
			}
			buf := raw.Cast[uint32](e.spare)
			if err := visit(e, e.us, e.vs, owned.pick(e.us, buf)); err != nil {
				return err
			}
			return visit(e, e.vs, e.us, owned.pick(e.vs, buf))
		})
	})
}

// checkEnds fails if a batch has a vertex that gets no list. Callers take the bound on
// the vertices from the degrees, so it can be wrong only if those are.
func (b *builder[T]) checkEnds(e *edgeBatch) error {
	if len(e.us) > 0 && int64(e.us[len(e.us)-1]) >= b.lists.Vertices {
		return b.store.WrongDegrees()
	}
	return nil
}

// count turns zeros into the start of each list, and returns the number of arcs.
func (b *builder[T]) count(starts []int64) (arcs int64, err error) {
	err = b.eachOwned(func(_ *edgeBatch, from, _, picked []uint32) error {
		for _, i := range picked {
			starts[from[i]]++
		}
		return nil
	})
	for v, length := range starts {
		starts[v] = arcs
		arcs += length
	}
	return arcs, err
}

// place puts each arc from v at next[v], and advances that.
func (b *builder[T]) place(next []int64) error {
	words := raw.Cast[uint32](b.lists.Arcs.Held)
	stride, arcs := int64(raw.Size[T]()/4), b.lists.Arcs.Len()
	return b.eachOwned(func(e *edgeBatch, from, to, picked []uint32) error {
		for _, i := range picked {
			at := next[from[i]]
			if at >= arcs {
				return b.store.WrongDegrees()
			}
			next[from[i]]++
			words[stride*at] = to[i]
			if stride > 1 { // The arcs are numbered.
				words[stride*at+1] = e.number(int(i))
			}
		}
		return nil
	})
}
