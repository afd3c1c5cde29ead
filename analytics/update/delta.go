package update

import (
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/changelog"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// recount sets the triangles after an edit, from those before it.
func (u *updater) recount(j *job.Job, e *edit, logged bool) (err error) {
	triangles := e.before.Triangles
	if !logged {
		if triangles, err = total(j, u.base, nil); err != nil {
			return err
		}
	}
	e.after.Triangles = triangles
	if len(e.removed)+len(e.added) == 0 {
		return nil
	}
	reverse, err := derived.Reverse(j, u.base)
	if err != nil {
		return err
	}
	defer reverse.Close()
	j.Phase("neighbourhoods", "edges", int64(len(e.removed)+len(e.added)))
	lost, err := trianglesOn(j, u.base, reverse, e.before, e.removed)
	if err != nil {
		return err
	}
	gained, err := trianglesOn(j, u.base, reverse, e.after, e.added)
	e.after.Triangles = triangles - lost + gained
	return err
}

// An adjacency lists a few edges from both ends.
type adjacency struct{ from, to []uint32 }

func newAdjacency(edges []uint64) adjacency {
	arcs := append(make([]uint64, 0, 2*len(edges)), edges...)
	for _, e := range edges {
		arcs = append(arcs, e<<32|e>>32)
	}
	slices.Sort(arcs)
	a := adjacency{make([]uint32, len(arcs)), make([]uint32, len(arcs))}
	for i, arc := range arcs {
		a.from[i] = uint32(arc >> 32)
		a.to[i] = uint32(arc)
	}
	return a
}

func (a adjacency) of(v uint32) []uint32 {
	first, _ := slices.BinarySearch(a.from, v)
	end, _ := slices.BinarySearch(a.from, v+1)
	return a.to[first:end]
}

// A graph is a store's data files with changes laid over them.
type graph struct {
	stored                  int64 // the vertices of the data files
	degrees                 *rows.Degrees
	added, removed, changed adjacency
}

// An end is one end of a changed edge, with its neighbours in each adjacency.
type end struct {
	vertex                  uint32
	stored                  int64 // its degree in the data files
	added, removed, changed []uint32
}

func (g *graph) end(v uint32) end {
	e := end{vertex: v, added: g.added.of(v), removed: g.removed.of(v), changed: g.changed.of(v)}
	if int64(v) < g.stored {
		e.stored = int64(g.degrees.Of(v))
	}
	return e
}

// counts reports whether the triangle of an edge and w is counted at that edge, as
// far as this end can tell: its edge to w must be there, and not an earlier change.
func (e *end) counts(edge uint64, w uint32) bool {
	return !has(e.removed, w) && (edgeKey(e.vertex, w) > edge || !has(e.changed, w))
}

// neighborsAtOnce is how many neighbours of one end are looked for at the other.
const neighborsAtOnce = 8 << 10

// trianglesOn returns how many triangles of a changed graph have some of the given
// edges, all of which it has.
func trianglesOn(j *job.Job, base, reverse *store.Store, c *changelog.Changes, edges []uint64) (uint64, error) {
	if len(edges) == 0 {
		return 0, nil
	}
	degrees, err := rows.NewDegrees(j, base)
	if err != nil {
		return 0, err
	}
	defer degrees.Close()
	g := &graph{
		stored: base.Shape().Vertices, degrees: degrees,
		added: newAdjacency(c.Added), removed: newAdjacency(c.Removed), changed: newAdjacency(edges),
	}
	a := j.Arena("reading neighbourhoods")
	defer a.Free()
	each := job.Measure(func(a *job.Arena) { newCounter(j, a, base, reverse) })
	counters := make([]counter, min(j.Workers(2*each), len(edges)))
	for w := range counters {
		counters[w] = newCounter(j, a, base, reverse)
	}
	if err := a.Err(); err != nil {
		return 0, err
	}
	var triangles atomic.Uint64
	err = j.Each(len(counters), len(edges), func(w, i int) error {
		n, err := counters[w].count(g, edges[i])
		triangles.Add(n)
		j.Advance(1)
		return err
	})
	return triangles.Load(), err
}

// A counter is the buffers of one goroutine.
type counter struct {
	near, far         *store.Finder
	neighbors, common []uint32
}

func newCounter(j *job.Job, a *job.Arena, base, reverse *store.Store) counter {
	// Lists are read whole and seldom twice, so a cache would only copy them.
	c := counter{
		near:      store.NewFinder(base, j, a, nil),
		far:       store.NewFinder(base, j, a, nil),
		neighbors: job.Make[uint32](a, neighborsAtOnce),
		common:    job.Make[uint32](a, neighborsAtOnce),
	}
	c.near.Attach(reverse)
	c.far.Attach(reverse)
	return c
}

// count returns the triangles whose first changed edge is the given one. It goes
// through the neighbours of the end that has fewer, so that a hub costs little.
func (c *counter) count(g *graph, edge uint64) (n uint64, err error) {
	near, far := g.end(uint32(edge>>32)), g.end(uint32(edge))
	if near.stored+int64(len(near.added)) > far.stored+int64(len(far.added)) {
		near, far = far, near
	}
	try := func(neighbors []uint32) (err error) {
		common := store.Intersect(c.common[:0], neighbors, far.added)
		if far.stored > 0 {
			if common, err = c.far.Among(common, neighbors, far.vertex); err != nil {
				return err
			}
		}
		for _, w := range common {
			if near.counts(edge, w) && far.counts(edge, w) {
				n++
			}
		}
		return nil
	}
	for skip := int64(0); skip < near.stored; skip += neighborsAtOnce {
		neighbors, err := c.near.Neighbors(c.neighbors, near.vertex, skip)
		if err == nil {
			err = try(neighbors)
		}
		if err != nil {
			return 0, err
		}
	}
	for neighbors := range slices.Chunk(near.added, neighborsAtOnce) {
		if err := try(neighbors); err != nil {
			return 0, err
		}
	}
	return n, nil
}
