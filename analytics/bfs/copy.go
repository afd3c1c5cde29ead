package bfs

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// neighbors is a copy of the rest of the graph, for look-ups: the unseen
// neighbours of each open vertex, each plus one, and then a zero.
//
// A frontier crosses a mesh or a path in no order of the ids, and would touch a
// different block of the store at each step. So the copy keeps small connected
// clusters of vertices together (Mehlhorn and Meyer, 2002): one read fetches a
// cluster, and the search is done with it within a few levels.
type neighbors struct {
	words *array.Array[uint32]
	shift uint // a list starts at its place<<shift, so that a place fits 32 bits

	arena   *job.Arena
	sets    uint64 // how many the cache has
	cache   []set
	slots   []slots
	walkers []walker
}

const (
	// minCopyBytes is the memory in which any copy can be sorted and read.
	minCopyBytes = 192 << 10
	// clusterVertices fills about a page, in the sparse graphs that are deep.
	clusterVertices = 64
)

func (c *neighbors) close() {
	c.arena.Free()
	_ = c.words.Close() // The answer does not depend on removing scratch space.
}

// makeCopy copies the rest of the graph, into memory if it takes no more than heldBytes.
// Only sweeps can come before it, so the whole frontier is marked.
func (s *search) makeCopy(shift uint, heldBytes int64) error {
	j := s.job
	var arcs, vertices int64
	for v, degree := range s.opens {
		s.state[v] = v
		arcs += int64(degree)
		vertices++
	}
	places := arcs>>shift + vertices
	// A copy in memory leaves half of the spare memory for sorting its arcs.
	words, err := array.New[uint32](j, places<<shift+slotWords, min(heldBytes, (j.Free()-minCopyBytes)/2))
	if err != nil {
		return err
	}
	s.copy = &neighbors{words: words, shift: shift, arena: j.Arena("the search's cache")}
	if words.Spilled() {
		if err := s.cluster(); err != nil {
			return err
		}
	}
	s.place()
	if err := j.Err(); err != nil {
		return err
	}
	if err := s.fillCopy(arcs, places); err != nil {
		return err
	}
	s.startPhase()
	return s.copy.openCache(j)
}

// opens yields the open vertices and their degrees, until the job stops.
func (s *search) opens(yield func(v, degree uint32) bool) {
	for i := range s.job.Indices(len(s.state)) {
		if v := uint32(i); s.isOpen(v) && !yield(v, s.degrees.Of(v)) {
			return
		}
	}
}

// cluster joins neighbours among the open vertices while their clusters are small.
// A cluster's root is its least vertex. The state of any other vertex becomes a lower
// vertex of its cluster. That of a root is its own number, plus at most how many others
// the cluster has.
func (s *search) cluster() error {
	s.job.Phase("cluster", "edges", s.store.Shape().Edges)
	state := s.state
	find := func(v uint32) (root, others uint32) {
		for {
			parent := atomic.LoadUint32(&state[v])
			if parent >= v {
				return v, parent - v
			}
			v = parent
		}
	}
	return s.scan.RunWhere(s.anyOpen, func(_ int, lists store.Batch) error {
		s.eachOpenEdge(lists, func(u, v uint32) {
			high, inHigh := find(u)
			low, inLow := find(v)
			if high == low || inHigh+inLow+2 > clusterVertices {
				return
			}
			if high < low {
				high, low = low, high
				inHigh, inLow = inLow, inHigh
			}
			// A race lost here only makes a cluster smaller or larger than it should be.
			if atomic.CompareAndSwapUint32(&state[high], high+inHigh, low) {
				atomic.CompareAndSwapUint32(&state[low], low+inLow, low+inLow+inHigh+1)
			}
		})
		return nil
	})
}

// eachOpenEdge visits the edges of a batch whose ends are both open.
func (s *search) eachOpenEdge(lists store.Batch, visit func(u, v uint32)) {
	for u, list := range lists.Lists {
		if !s.isOpen(u) {
			continue
		}
		for _, v := range list {
			if s.isOpen(v) {
				visit(u, v)
			}
		}
	}
	s.job.Advance(int64(len(lists.Entries)))
}

// place turns the clusters into the place of each open vertex, by a counting sort
// whose counters are the state of the clusters' roots.
func (s *search) place() {
	state := s.state
	roots := s.next.marked // empty until the next level is found
	defer clear(roots)
	room := func(degree uint32) uint32 { return degree>>s.copy.shift + 1 }
	for v, degree := range s.opens {
		if root := state[v]; root >= v {
			roots.add(v)
			state[v] = room(degree)
		} else {
			if !roots.has(root) {
				root = state[root]
			}
			state[v] = root
			state[root] += room(degree)
		}
	}
	end := uint32(0)
	for root := range roots.all() {
		end += state[root]
		state[root] = end
	}
	// A root comes last in its cluster, when its counter is no longer needed.
	for i := range s.job.Indices(len(state)) {
		v := uint32(len(state) - 1 - i)
		if !s.isOpen(v) {
			continue
		}
		root := v
		if !roots.has(v) {
			root = state[v]
		}
		state[root] -= room(s.degrees.Of(v))
		state[v] = state[root]
	}
}
