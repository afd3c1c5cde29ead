package bfs

import (
	"iter"
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/spill"
	"github.com/dmgt-go/dmgt/internal/store"
)

// neighbors is a copy of the rest of the graph, for look-ups: the unseen
// neighbours of each open vertex, each plus one, and then a zero.
//
// A frontier crosses a mesh or a path in no order of the ids, and would touch a
// different block of the store at each step. So the copy keeps small connected
// clusters of vertices together (Mehlhorn and Meyer, 2002): one read fetches a
// cluster, and the search is done with it within a few levels.
type neighbors struct {
	words *spill.Array[uint32]
	shift uint // a list starts at its place<<shift, so that a place fits 32 bits

	arena   *job.Arena
	sets    uint64
	cache   []set
	slots   [][ways][slotWords]uint32
	walkers []walker
}

const (
	// minCopyBytes is the memory in which any copy can be sorted and read.
	minCopyBytes = 192 << 10
	// With more for each worker, sorting is no faster.
	ampleSortBytes = 16 << 20
	// clusterVertices fills about a page, in the sparse graphs that are deep.
	clusterVertices = 64
	batchLength     = 1024
)

func (c *neighbors) close() {
	if c != nil {
		c.arena.Free()
		_ = c.words.Close() // the answer does not depend on removing scratch space
	}
}

// makeCopy follows a sweep, so the whole frontier is marked.
func (s *search) makeCopy() error {
	j := s.job
	var arcs, vertices int64
	for v := range s.opens(false) {
		s.state[v] = v
		arcs, vertices = arcs+int64(s.degrees.Of(v)), vertices+1
	}
	shift := s.costs.minShift
	for arcs>>shift+vertices > math.MaxUint32 {
		shift++
	}
	places := arcs>>shift + vertices
	words, err := spill.NewArray[uint32](j, places<<shift+slotWords, min(s.costs.holdBytes, (j.Free()-minCopyBytes)/2))
	if err != nil {
		return err
	}
	s.copy = &neighbors{words: words, shift: shift, arena: j.Arena("the search's cache")}
	if words.Held == nil {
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
	return s.copy.openCache(j)
}

// opens yields the open vertices, until the job stops.
func (s *search) opens(descending bool) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		n := uint32(len(s.state))
		for i := range n {
			v := i
			if descending {
				v = n - 1 - i
			}
			if i%(1<<20) == 0 && s.job.Err() != nil || s.isOpen(v) && !yield(v) {
				return
			}
		}
	}
}

// cluster joins neighbours among the open vertices while their clusters are small.
// It leaves in state a lower vertex of the same cluster, or in a cluster's least
// vertex that one's number plus at most the number of the others.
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
	return s.sweeper.Sweep(s.anyOpen, func(_ int, lists store.Stretch) error {
		s.eachOpenEdge(lists, func(u, v uint32) {
			high, inHigh := find(u)
			low, inLow := find(v)
			if high == low || inHigh+inLow+2 > clusterVertices {
				return
			}
			if high < low {
				high, low, inHigh, inLow = low, high, inLow, inHigh
			}
			// A race lost here only makes a cluster smaller or larger than it should be.
			if atomic.CompareAndSwapUint32(&state[high], high+inHigh, low) {
				atomic.CompareAndSwapUint32(&state[low], low+inLow, low+inLow+inHigh+1)
			}
		})
		return nil
	})
}

func (s *search) eachOpenEdge(lists store.Stretch, visit func(u, v uint32)) {
	start := uint32(0)
	for i, end := range lists.Ends {
		if u := lists.First + uint32(i); s.isOpen(u) {
			for _, v := range lists.Entries[start:end] {
				if s.isOpen(v) {
					visit(u, v)
				}
			}
		}
		start = end
	}
	s.job.Advance(int64(len(lists.Entries)))
}

// place turns the clusters into the place of each open vertex, by a counting sort
// whose counters are the state of the clusters' least vertices.
func (s *search) place() {
	state, roots := s.state, s.next.marked
	defer clear(roots)
	room := func(v uint32) uint32 { return s.degrees.Of(v)>>s.copy.shift + 1 }
	for v := range s.opens(false) {
		if root := state[v]; root >= v {
			roots.add(v)
			state[v] = room(v)
		} else {
			if !roots.has(root) {
				root = state[root]
			}
			state[v] = root
			state[root] += room(v)
		}
	}
	end := uint32(0)
	for root := range roots.all() {
		end += state[root]
		state[root] = end
	}
	for v := range s.opens(true) {
		root := v
		if !roots.has(v) {
			root = state[v]
		}
		state[root] -= room(v)
		state[v] = state[root]
	}
}

// fillCopy sorts the arcs from open to unseen vertices into their places.
func (s *search) fillCopy(arcs, places int64) error {
	j, workers := s.job, s.sweeper.Workers()
	space := spill.NewSpace(j)
	defer space.Close()
	a := j.Arena("sorting the edges")
	defer a.Free()
	batches := job.Make[[batchLength]uint64](a, workers)
	bytes := min(j.Free()/int64(workers), ampleSortBytes)
	cut := spill.CutArcs(places, spill.FanOut(bytes, arcs, spill.CachedKeys), func(place int64) float64 {
		return float64(place) / float64(places)
	})
	if err := a.Err(); err != nil {
		return err
	}
	keys, err := spill.NewPartition[uint64](space, cut, workers, bytes)
	if err != nil {
		return err
	}
	defer keys.Free()
	j.Phase("copy", "edges", s.store.Shape().Edges)
	err = s.sweeper.Sweep(s.anyOpen, func(w int, lists store.Stretch) (err error) {
		batch := batches[w][:0]
		flush := func() {
			for i, arc := range batch {
				batch[i] = uint64(s.state[arc>>32])<<32 | uint64(uint32(arc)+1)
			}
			if err == nil {
				err = keys.Add(w, batch)
			}
			batch = batch[:0]
		}
		s.eachOpenEdge(lists, func(u, v uint32) {
			if !s.seen.has(v) {
				batch = append(batch, uint64(u)<<32|uint64(v))
			}
			if !s.seen.has(u) {
				batch = append(batch, uint64(v)<<32|uint64(u))
			}
			if len(batch) > batchLength-2 {
				flush()
			}
		})
		flush()
		return err
	})
	if err == nil {
		err = keys.Seal()
	}
	if err != nil {
		return err
	}
	a.Free()
	buffers, length := make([][]uint32, workers), job.Fit(j.Free()/int64(32*workers), batchLength, 64<<10)
	for w := range buffers {
		buffers[w] = job.Make[uint32](a, length)
	}
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("sort", "arcs", keys.Total())
	return spill.Drain(keys, workers, min(j.Free(), int64(workers)*ampleSortBytes), func(w int, run spill.Run) error {
		defer j.Advance(run.Len())
		return s.writeRun(run, buffers[w])
	})
}

// writeRun writes the lists of a run through a buffer of zeros, and leaves it so.
func (s *search) writeRun(run spill.Run, buffer []uint32) error {
	c := s.copy
	var start, used, at int64 // the buffer's place in the copy, its length so far, and the next word's place
	flush := func() error {
		if start+used >= c.words.Len() {
			return s.store.Damaged(store.Degrees, "the degrees disagree with the lists")
		}
		defer clear(buffer[:used])
		return c.words.Write(buffer[:used], start)
	}
	place := uint64(math.MaxUint64)
	err := run.Sorted(func(keys []uint64) error {
		for _, key := range keys {
			if key>>32 != place {
				place = key >> 32
				at = int64(place) << c.shift
			}
			if used == 0 || uint64(at-start) >= uint64(len(buffer)) {
				if err := flush(); err != nil {
					return err
				}
				start = at
			}
			buffer[at-start] = uint32(key)
			at++
			used = at - start
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}
