package search

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/analytics/internal/trusspeel"
	"github.com/dmgt-go/dmgt/analytics/internal/unionfind"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// buildBytes returns the memory in which the index can be built and then read.
//
// Joining takes the most: the lists, and a level and a parent for each edge. Later
// steps hold 4 bytes for each edge and 12 for each supernode. Those are at most a
// third as many, because a leaf of trussness k has k(k-1)/2 edges or more, and at
// most k-3 ancestors. The last step holds the ids.
func (b bound) buildBytes(s *store.Store) int64 {
	shape := s.Shape()
	joining := job.Measure(func(a *job.Arena) {
		newLists(a, b.vertices, b.edges)
		newNest(a, a, int(b.edges))
	})
	levels := 8 * (shape.MaxList + leastK) // two counts for each trussness there can be
	ids := 8 * b.vertices
	building := max(joining+levels, ids) + workBytes(shape)
	return max(building, readerBytes(s, min(shape.MaxDegree, b.edges/3)))
}

// newNest returns a nest for a number of edges. Its parents outlive its levels.
func newNest(parents, levels *job.Arena, edges int) *unionfind.Nest {
	return &unionfind.Nest{Parents: job.Make[uint32](parents, edges), Levels: job.Make[uint16](levels, edges)}
}

func requireBuild(j *job.Job, s *store.Store) (bound, error) {
	b, err := findBound(j, s, leastK)
	if err != nil {
		return b, err
	}
	return b, j.Require(b.buildBytes(s), "building the truss index")
}

func build(j *job.Job, s *store.Store, w *store.Writer) error {
	b, err := requireBuild(j, s)
	if err != nil {
		return err
	}
	values, summary, err := trusspeel.Decompose(j, s, (j.Free()-b.buildBytes(s))/2)
	if err != nil {
		return err
	}
	t := &truss{bound: b, job: j, store: s, values: values, least: leastK}
	defer values.Close()
	if summary.Truss < leastK {
		return nil
	}
	if summary.Truss > math.MaxUint16 {
		return fmt.Errorf("the graph has a %d-truss, and the index holds none above %d", summary.Truss, math.MaxUint16)
	}
	for _, edges := range summary.Profile[leastK:] {
		t.edges += int(edges)
	}
	a := j.Arena("the supernodes")
	defer a.Free()
	nodes, parents, err := t.supernodes(a, w, int(summary.Truss))
	if err != nil {
		return err
	}
	places, err := t.writeNodes(a, w, nodes, parents)
	if err != nil {
		return err
	}
	return t.writeEdges(w, nodes, places, a.Free)
}

// supernodes returns, in memory from a, the supernode of each edge and the parent of
// each supernode. It writes the levels.
func (t *truss) supernodes(a *job.Arena, w *store.Writer, highest int) (nodes, parents []uint32, err error) {
	b := t.job.Arena("the supernodes")
	defer b.Free()
	nest := newNest(a, b, t.edges)
	first := job.Make[uint32](b, highest+1)
	if err := cmp.Or(a.Err(), b.Err()); err != nil {
		return nil, nil, err
	}
	if err := t.join(nest); err != nil {
		return nil, nil, err
	}
	if err := nest.Count(t.job, first); err != nil {
		return nil, nil, err
	}
	total := uint32(0)
	for k, n := range first {
		first[k] = total
		total += n
	}
	if err := store.Write(w, levelsFile, first[leastK:], 0); err != nil {
		return nil, nil, err
	}
	parents = job.Make[uint32](a, int(total))
	if a.Err() != nil {
		return nil, nil, a.Err()
	}
	return nest.Parents, parents, nest.Number(t.job, first, parents)
}

const (
	// ampleMemo is how many joins a worker remembers, at most.
	ampleMemo = 32 << 10
	// A remembered join takes 8 bytes of this many free ones, which leaves nearly all to the pass.
	freeBytesPerMemo = 128
)

// join unites the edges of each triangle, at the lowest trussness among them.
func (t *truss) join(nest *unionfind.Nest) error {
	j, a := t.job, t.job.Arena("the edges of the truss")
	defer a.Free()
	l, err := t.load(a, nest.Levels)
	if err != nil {
		return err
	}
	// Most triangles repeat a superedge, which the nest would follow level by level.
	size := job.Fit(min(j.Free()/freeBytesPerMemo/int64(j.Threads), int64(t.edges)), 1, ampleMemo)
	memos := job.Make[uint64](a, size*j.Threads)
	if err := a.Err(); err != nil {
		return err
	}
	if err := nest.Parents.Reset(j); err != nil {
		return err
	}
	return t.triangles(l, func(worker int, triangles [][3]uint32) {
		joinTriangles(nest, triangles, memos[worker*size:][:size])
	})
}

// joinTriangles joins the two higher edges of each triangle to its lowest. Memo is a hash table
// of recent joins, which need not be made again.
func joinTriangles(nest *unionfind.Nest, triangles [][3]uint32, memo []uint64) {
	key := func(e uint32) uint64 { return uint64(nest.Levels[e])<<32 | uint64(e) }
	for _, edges := range triangles {
		a := key(edges[0])
		b := key(edges[1])
		c := key(edges[2])
		lowest := uint32(min(a, b, c))
		low := nest.Find(lowest)
		highest := uint32(max(a, b, c))
		middle := uint32(a^b^c) ^ lowest ^ highest
		for _, e := range [2]uint32{highest, middle} {
			if nest.Parents.Parent(e) == low {
				continue
			}
			high := nest.Find(e)
			pair := uint64(high)<<32 | uint64(low)
			if slot, _ := bits.Mul64(pair*0x9e3779b97f4a7c15, uint64(len(memo))); memo[slot] != pair {
				memo[slot] = pair
				nest.Join(high, low)
			}
		}
	}
}

// writeNodes lays the tree out so that each supernode's edges follow those of its
// descendants. It returns, in memory from a, the place of each one's own.
func (t *truss) writeNodes(a *job.Arena, w *store.Writer, nodes, parents []uint32) ([]uint32, error) {
	b := t.job.Arena("the supernodes")
	defer b.Free()
	sizes := job.Make[uint32](a, len(parents))
	ranks := job.Make[uint32](b, len(parents))
	batch := job.Make[node](b, edgeBatch)
	if err := cmp.Or(a.Err(), b.Err()); err != nil {
		return nil, err
	}
	for i := range t.job.Indices(len(nodes)) {
		e := len(nodes) - 1 - i
		sizes[nodes[e]]++
		ranks[nodes[e]] = uint32(e)
	}
	for i := range t.job.Indices(len(parents)) {
		n := len(parents) - 1 - i
		if parent := parents[n]; parent != unionfind.None {
			sizes[parent] += sizes[n]
			ranks[parent] = min(ranks[parent], ranks[n])
		}
	}
	if err := t.job.Err(); err != nil {
		return nil, err
	}
	// A parent comes before its children, and from then on its size is its next free place.
	places, top := sizes, uint32(0)
	for first := 0; first < len(parents); first += len(batch) {
		batch = batch[:min(len(batch), len(parents)-first)]
		for i := range batch {
			n, free := first+i, &top
			if parents[n] != unionfind.None {
				free = &places[parents[n]]
			}
			batch[i] = node{Parent: parents[n], First: *free, Edges: sizes[n], Rank: ranks[n]}
			*free += batch[i].Edges
			places[n] = batch[i].First
		}
		if err := store.Write(w, nodesFile, batch, int64(first)); err != nil {
			return nil, err
		}
	}
	return places, nil
}
