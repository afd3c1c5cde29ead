package trusspeel

import (
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// supports counts the triangles that are left on each edge. An edge whose count
// falls to the level is due for removal, and its count stays there.
type supports interface {
	// advance moves to the first level from least on at which edges are due. Some
	// edge must be left.
	advance(least uint32) (level uint32, err error)
	// take moves due edges to dst, ascending. None means that the level is done.
	take(dst []uint32) ([]uint32, error)
	// lower takes a triangle from each edge, by the worker's next flush at the latest.
	lower(worker int, edges []uint32) error
	flush(worker int) error
	// finish puts the counts in the array that they came from.
	finish() error
}

// heldSupports keeps the counts in memory, narrow where they allow it.
type heldSupports[S uint16 | uint32] struct {
	job    *job.Job
	source *array.Array[uint32]
	counts []S
	level  S
	states states
	due    dueSet

	// The near edges are a bucket for the next levels: a bit for each edge whose count
	// is below the horizon.
	near    []uint32
	horizon S

	// Workers collect edges by range, and lock a range to lower many at once. That
	// costs less than an atomic operation for each, which also stalls on every miss.
	scatters []*spill.Scatter[uint32] // nil if there is one worker
	workers  int
}

const (
	// searchStride is how many edges a worker takes at once when a level starts.
	searchStride = 64 << 10
	// minReach is the fewest levels before the horizon.
	minReach = 4
)

// makeHeldSupports takes the arrays that have a part for each edge.
func makeHeldSupports[S uint16 | uint32](a *job.Arena, edges int64) *heldSupports[S] {
	return &heldSupports[S]{
		counts: job.Make[S](a, int(edges)),
		due:    newDueSet(a, edges),
		near:   job.Make[uint32](a, int(edges/statesPerWord+1)),
	}
}

// scatterOver lets several workers lower supports at once.
func (h *heldSupports[S]) scatterOver(workers []*worker) {
	// There are enough ranges that workers seldom wait, if each can collect this many edges.
	const leastCollected = 256
	ranges := min(len(workers[0].collected)/leastCollected, max(32, 4*len(workers)))
	cut := spill.CutEvenly(0, uint64(len(h.counts)-1), ranges)
	locks := make([]struct {
		sync.Mutex
		_ [56]byte // a cache line each
	}, cut.Buckets())
	apply := func(b int, edges []uint32) error {
		locks[b].Lock()
		defer locks[b].Unlock()
		h.apply(edges)
		return nil
	}
	for _, w := range workers {
		h.scatters = append(h.scatters, spill.NewScatter(cut, w.collected, apply))
	}
}

func newHeldSupports[S uint16 | uint32](p *peeler, a *job.Arena, source *array.Array[uint32]) (supports, error) {
	h := makeHeldSupports[S](a, source.Len())
	if err := a.Err(); err != nil {
		return nil, err
	}
	h.job = p.job
	h.source = source
	h.states = p.states
	h.workers = len(p.workers)
	if h.workers > 1 {
		h.scatterOver(p.workers)
	}
	return h, array.Each(p.job, source, func(first int64, part []uint32) error {
		counts := h.counts[first:][:len(part)]
		for i, n := range part {
			counts[i] = S(n)
		}
		return nil
	})
}

func (h *heldSupports[S]) finish() error {
	return array.Update(h.job, h.source, func(first int64, part []uint32) error {
		for i, n := range h.counts[first:][:len(part)] {
			part[i] = uint32(n)
		}
		return nil
	})
}

// advance looks at the near edges alone, until the level passes the horizon. Then it
// looks at all that are left, and moves the horizon by a share of the level, so that
// the graph is gone through for only a logarithm of its levels.
func (h *heldSupports[S]) advance(least uint32) (uint32, error) {
	lowest := make([]uint32, h.workers)
	for {
		all := least >= uint32(h.horizon)
		h.level = S(least)
		if all {
			h.horizon = S(min(uint64(least)+uint64(max(minReach, least/4)), uint64(^S(0))))
		}
		for w := range lowest {
			lowest[w] = math.MaxUint32
		}
		err := h.job.Each(h.workers, (len(h.counts)+searchStride-1)/searchStride, func(w, i int) error {
			lowest[w] = min(lowest[w], h.findDue(i*searchStride, min((i+1)*searchStride, len(h.counts)), all))
			return nil
		})
		next := slices.Min(lowest)
		if err != nil || next <= least {
			return least, err
		}
		least = next
		if !all {
			least = min(next, uint32(h.horizon))
		}
	}
}

// findDue finds the due edges from first up to end among the near ones, or with all
// set, finds the near ones as well. It returns the lowest count that it saw.
func (h *heldSupports[S]) findDue(first, end int, all bool) uint32 {
	lowest := uint32(math.MaxUint32)
	for word := first / statesPerWord; word*statesPerWord < end; word++ {
		edges := h.near[word]
		if all {
			edges = math.MaxUint32
		}
		if edges == 0 {
			continue
		}
		edges &= h.states.living(word)
		if edges == 0 {
			h.near[word] = 0
			continue
		}
		due, near, least := classify(h.counts[word*statesPerWord:], edges, uint32(h.level), uint32(h.horizon))
		h.near[word] = near &^ due
		lowest = min(lowest, least)
		for ; due != 0; due &= due - 1 {
			h.due.add(uint32(word*statesPerWord + bits.TrailingZeros32(due)))
		}
	}
	return lowest
}

// classify returns which of some edges are due and which near, and their lowest count.
func classify[S uint16 | uint32](counts []S, edges, level, horizon uint32) (due, near, lowest uint32) {
	lowest = math.MaxUint32
	for ; edges != 0; edges &= edges - 1 {
		n := int64(counts[bits.TrailingZeros32(edges)])
		bit := edges & -edges
		due |= bit &^ uint32((int64(level)-n)>>63)   // if n <= level
		near |= bit & uint32((n-int64(horizon))>>63) // if n < horizon
		less := n - int64(lowest)
		lowest += uint32(less & (less >> 63)) // min(lowest, n)
	}
	return due, near, lowest
}

func (h *heldSupports[S]) take(dst []uint32) ([]uint32, error) { return h.due.take(dst), nil }

func (h *heldSupports[S]) lower(worker int, edges []uint32) error {
	if h.scatters == nil {
		h.apply(edges)
		return nil
	}
	return h.scatters[worker].Add(edges)
}

func (h *heldSupports[S]) flush(worker int) error {
	if h.scatters == nil {
		return nil
	}
	return h.scatters[worker].Flush()
}

// apply lowers the counts of some edges, and overwrites the slice. Its first loop has no
// branch, so that its cache misses overlap. It notes the edges that become due or near.
func (h *heldSupports[S]) apply(edges []uint32) {
	counts := h.counts
	level := h.level
	horizon := h.horizon
	moved := 0
	for _, e := range edges {
		n := counts[e]
		counts[e] = n - S(one(n > level))
		edges[moved] = e
		moved += one(n-1 == level) | one(n == horizon)
	}
	for _, e := range edges[:moved] {
		if counts[e] == level {
			h.due.add(e)
		} else {
			atomic.OrUint32(&h.near[e/statesPerWord], 1<<(e%statesPerWord))
		}
	}
}
