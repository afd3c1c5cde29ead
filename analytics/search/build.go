package search

import (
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
func (b bound) buildBytes(s store.Shape) int64 {
	levels := 8 * (s.MaxList + 3)
	return max(max(b.listsBytes()+6*b.edges+levels, 8*b.vertices)+workBytes(s), readerBytes(min(s.MaxDegree, b.edges/3)))
}

func requireBuild(j *job.Job, s *store.Store) (bound, error) {
	b, err := findBound(j, s, leastK)
	if err != nil {
		return b, err
	}
	return b, j.Require(b.buildBytes(s.Shape()), "building the truss index")
}

func build(j *job.Job, s *store.Store, w *store.Writer) error {
	b, err := requireBuild(j, s)
	if err != nil {
		return err
	}
	values, summary, err := trusspeel.Decompose(j, s, (j.Free()-b.buildBytes(s.Shape()))/2)
	if err != nil {
		return err
	}
	t := &truss{bound: b, job: j, store: s, values: values, least: leastK}
	defer func() { t.values.Close() }()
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
	nest := &unionfind.Nest{Parents: job.Make[uint32](a, t.edges), Levels: job.Make[uint16](b, t.edges)}
	first := job.Make[uint32](b, highest+1)
	for _, err := range []error{a.Err(), b.Err()} {
		if err != nil {
			return nil, nil, err
		}
	}
	if err := t.join(nest); err != nil {
		return nil, nil, err
	}
	if err := nest.Count(t.job, first); err != nil {
		return nil, nil, err
	}
	total := uint32(0)
	for k, n := range first {
		first[k], total = total, total+n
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

// ampleMemo is how many joins a worker remembers, at most.
const ampleMemo = 32 << 10

// join unites the edges of each triangle, at the lowest trussness among them.
func (t *truss) join(nest *unionfind.Nest) error {
	j, a := t.job, t.job.Arena("the edges of the truss")
	defer a.Free()
	l, err := t.load(a, nest.Levels)
	if err != nil {
		return err
	}
	// Most triangles repeat a superedge, which the nest would follow level by level.
	size := job.Fit(min(j.Free()/128/int64(j.Threads), int64(t.edges)), 1, ampleMemo)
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

func joinTriangles(nest *unionfind.Nest, triangles [][3]uint32, memo []uint64) {
	key := func(e uint32) uint64 { return uint64(nest.Levels[e])<<32 | uint64(e) }
	for _, edges := range triangles {
		a := key(edges[0])
		b := key(edges[1])
		c := key(edges[2])
		lowest := uint32(min(a, b, c))
		low := nest.Find(lowest)
		for _, e := range [2]uint32{uint32(max(a, b, c)), uint32(a ^ b ^ c ^ min(a, b, c) ^ max(a, b, c))} {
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
	for _, err := range []error{a.Err(), b.Err()} {
		if err != nil {
			return nil, err
		}
	}
	for i := range t.job.Indices(len(nodes)) {
		e := len(nodes) - 1 - i
		sizes[nodes[e]]++
		ranks[nodes[e]] = uint32(e)
	}
	for i := range t.job.Indices(len(parents)) {
		n := len(parents) - 1 - i
		if parent := parents[n]; parent != unionfind.None {
			sizes[parent], ranks[parent] = sizes[parent]+sizes[n], min(ranks[parent], ranks[n])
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
			places[n], *free = *free, *free+sizes[n]
		}
		if err := store.Write(w, nodesFile, batch, int64(first)); err != nil {
			return nil, err
		}
	}
	return places, nil
}
