package peel

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/spill"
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
	source *spill.Array[uint32]
	counts []S
	level  S
	states states
	due    dueSet

	// Workers collect edges by range, and lock a range to lower many at once. That
	// costs less than an atomic operation for each, which also stalls on every miss.
	scatters []*spill.Scatter[uint32]
	workers  int
}

// scanStride is how many edges a worker takes at once when a level starts.
const scanStride = 64 << 10

func newHeldSupports[S uint16 | uint32](j *job.Job, a *job.Arena, source *spill.Array[uint32], st states, p plan) (supports, error) {
	h := &heldSupports[S]{
		job: j, source: source, states: st, workers: p.workers,
		counts: job.Make[S](a, int(p.edges)), due: newDueSet(a, p.edges),
	}
	if p.workers > 1 {
		cut := spill.CutEvenly(0, uint64(p.edges-1), min(p.scatter/256, max(32, 4*p.workers)))
		locks := make([]struct {
			sync.Mutex
			_ [56]byte // a cache line each
		}, cut.Buckets())
		for range p.workers {
			if buffer := job.Make[uint32](a, p.scatter); buffer != nil {
				h.scatters = append(h.scatters, spill.NewScatter(cut, buffer, func(b int, edges []uint32) error {
					locks[b].Lock()
					defer locks[b].Unlock()
					h.apply(edges)
					return nil
				}))
			}
		}
	}
	if err := a.Err(); err != nil {
		return nil, err
	}
	return h, read(j, source, func(first int64, part []uint32) error {
		counts := h.counts[first:][:len(part)]
		for i, n := range part {
			counts[i] = S(n)
		}
		return nil
	})
}

func (h *heldSupports[S]) finish() error {
	return update(h.job, h.source, func(first int64, part []uint32) error {
		for i, n := range h.counts[first:][:len(part)] {
			part[i] = uint32(n)
		}
		return nil
	})
}

// advance looks only at the edges that are left. An edge is left for no more levels
// than it has triangles, so all scans together cost less than counting those did.
func (h *heldSupports[S]) advance(least uint32) (uint32, error) {
	lowest := make([]uint32, h.workers)
	for {
		h.level = S(least)
		for w := range lowest {
			lowest[w] = math.MaxUint32
		}
		err := h.job.Each(h.workers, (len(h.counts)+scanStride-1)/scanStride, func(w, i int) error {
			lowest[w] = min(lowest[w], h.scan(i*scanStride, min((i+1)*scanStride, len(h.counts))))
			return nil
		})
		next := slices.Min(lowest)
		if err != nil || next <= least {
			return least, err
		}
		least = next
	}
}

// scan finds the due edges from first up to end, and returns the lowest count.
func (h *heldSupports[S]) scan(first, end int) uint32 {
	const lowBits = 0x5555555555555555
	lowest, level := uint32(math.MaxUint32), uint32(h.level)
	for ; first < end; first += statesPerWord {
		left := ^h.states[first/statesPerWord] & lowBits
		counts, due := h.counts[first:], uint64(0)
		for ; left != 0; left &= left - 1 {
			at := uint(bits.TrailingZeros64(left)) % 64
			n := uint32(counts[at/2])
			lowest, due = min(lowest, n), due|uint64(one(n <= level))<<at
		}
		for ; due != 0; due &= due - 1 {
			h.due.add(uint32(first + bits.TrailingZeros64(due)/2))
		}
	}
	return lowest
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

// apply overwrites edges. Its first loop has no branch, so that its misses overlap.
func (h *heldSupports[S]) apply(edges []uint32) {
	counts, level, due := h.counts, h.level, 0
	for _, e := range edges {
		n := counts[e]
		counts[e] = n - S(one(n > level))
		edges[due] = e
		due += one(n-1 == level)
	}
	for _, e := range edges[:due] {
		h.due.add(e)
	}
}
