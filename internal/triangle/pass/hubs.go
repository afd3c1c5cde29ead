package pass

import (
	"iter"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// With no more hubs than this, a hub's list holds only numbers of 16 bits.
	maxHubs      = 1 << 16
	minHubDegree = 2 * kernel.LongPair
	// The marks, and the hubs' ids, need a budget of this size to be worth their room.
	minHubMemory = 2 << 20
	// Marking and clearing a list costs about as much as two merges with it.
	minMarkUses = 3
	// probeBatch keeps the entries being probed in the first-level cache.
	probeBatch = 4 << 10
)

// hubGroups holds back pairs whose pivot is a hub. Many cones share a
// hub, so these pairs are grouped by hub. A worker marks the hub's list in a table once, and
// probes the table with each cone's prefix. A pair then costs its prefix alone, which is
// the shorter list by far.
//
// A count groups the pairs of all workers, in its hubPool. For the other goals, which must
// know where in a block a triangle lies, each worker groups the pairs of its block.
type hubGroups struct {
	// A prefix ends at the place of its pivot, so its span also says which hub that is.
	held    []kernel.Span // the cones' prefixes, as they came
	grouped []kernel.Span // the same, by hub
	counts  []uint32      // by hub: how many of them it has
	used    []uint64      // a bit for each hub that has any
}

// probeRoom is the most entries that are probed at once, with the kernel's padding.
func (l *layout) probeRoom() int { return probeBatch + int(l.shape.MaxList) + kernel.Pad }

// newHubGroups returns groups with room for the given number of pairs.
func newHubGroups(l *layout, a *job.Arena, pairs int) *hubGroups {
	return &hubGroups{
		held:    job.Make[kernel.Span](a, pairs)[:0],
		grouped: job.Make[kernel.Span](a, pairs+kernel.SpansPad),
		counts:  job.Make[uint32](a, int(l.hubs)),
		used:    job.Make[uint64](a, int(l.hubs+63)/64),
	}
}

// hubTable returns a table with an element for each hub, or nil without hubs.
func hubTable[T kernel.Marks | kernel.Places | [maxHubs]int64](l *layout, a *job.Arena) *T {
	if l.hubs == 0 {
		return nil
	}
	if table := job.Make[T](a, 1); table != nil {
		return &table[0]
	}
	return nil
}

func (h *hubGroups) isHub(v uint32) bool { return uint64(v) < uint64(len(h.counts)) }

// note adds one to the count of a hub, for a prefix that is held.
func (h *hubGroups) note(hub uint32) {
	h.used[hub/64] |= 1 << (hub % 64)
	h.counts[hub]++
}

// take holds on to the pairs whose pivot is a hub, and returns the others.
func (h *hubGroups) take(pairs []kernel.Pair, data []uint32) []kernel.Pair {
	rest := pairs[:0]
	for _, p := range pairs {
		if v := data[p.Cone.End]; h.isHub(v) {
			h.held = append(h.held, p.Cone)
			h.note(v)
		} else {
			rest = append(rest, p)
		}
	}
	return rest
}

// usedHubs yields in order the hubs that have held pairs.
func (h *hubGroups) usedHubs() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for i, word := range h.used {
			for ; word != 0; word &= word - 1 {
				if !yield(int64(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// sort groups the held prefixes, which are spans of data. This is a counting sort. Each
// hub's count becomes the start of its group, and then the end.
func (h *hubGroups) sort(data []uint32) {
	next, grouped := h.counts, h.grouped
	sum := uint32(0)
	for hub := range h.usedHubs() {
		next[hub], sum = sum, sum+next[hub]
	}
	for _, s := range h.held {
		at := &next[data[s.End]]
		grouped[*at] = s
		*at++
	}
}

// groupAt returns the hub of grouped[i], and where its group ends.
func (h *hubGroups) groupAt(i int, data []uint32) (hub int64, end int) {
	hub = int64(data[h.grouped[i].End])
	return hub, int(h.counts[hub])
}

// reset drops all that is held.
func (h *hubGroups) reset() {
	for hub := range h.usedHubs() {
		h.counts[hub] = 0
	}
	clear(h.used)
	h.held = h.held[:0]
}

// finishHubs finds the triangles of the block's pairs that were held.
func (w *worker) finishHubs() error {
	h := w.hubs
	if len(h.held) == 0 {
		return nil
	}
	h.sort(w.data)
	defer h.reset()
	start := uint32(0)
	for hub := range h.usedHubs() {
		spans, pivot := h.grouped[start:h.counts[hub]], w.pass.window.pivots(hub)
		start = h.counts[hub]
		if len(spans) >= minMarkUses {
			if err := w.collector.probeHub(spans, hub, pivot); err != nil {
				return err
			}
			continue
		}
		pairs := w.pairs[:len(spans)]
		for i, cone := range spans {
			pairs[i] = kernel.Pair{Cone: cone, Pivot: pivot}
		}
		if err := w.enqueue(pairs); err != nil {
			return err
		}
		if len(w.queue) > 2*minQueue {
			if err := w.drain(minQueue); err != nil {
				return err
			}
		}
	}
	return nil
}

// narrow copies as many of a hub's prefixes as fit, end to end and in 16 bits an entry.
// It returns how many prefixes that was, and their entries.
func (w *worker) narrow(spans []kernel.Span, hub int64) (taken int, entries []uint16, err error) {
	entries = w.entries[:len(w.entries)-kernel.Pad]
	taken, n := w.pass.kernel.Narrow(entries, w.data, spans)
	if taken == 0 {
		// The prefix is longer than any list may be. Records were checked for that when they
		// were read, so it comes from a store, and there is a reader of lists to tell it.
		return 0, nil, w.cones.lists.Inconsistent(hub)
	}
	return taken, entries[:n], nil
}

// CountHubs returns the number of hubs and the sum of their degrees. Hubs are the first
// vertices, for as long as their degrees are high enough for marking to pay.
func CountHubs(j *job.Job, s *store.Store) (hubs, ends int64, err error) {
	a := j.Arena("planning")
	defer a.Free()
	classes := store.NewColumn[store.Class](s, j, a, store.Degrees)
	if err := a.Err(); err != nil {
		return 0, 0, err
	}
	most := min(maxHubs, s.Shape().Vertices)
	for i := int64(0); i < s.Shape().Classes && hubs < most; i++ {
		c, err := classes.At(i)
		if err != nil || c.Degree < minHubDegree {
			return hubs, ends, err
		}
		n := min(int64(c.Vertices), most-hubs)
		hubs, ends = hubs+n, ends+n*int64(c.Degree)
	}
	return hubs, ends, nil
}
