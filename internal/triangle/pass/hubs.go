package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// With no more hubs than this, a hub's list holds only numbers of 16 bits.
	maxHubs      = 1 << 16
	minHubDegree = 2 * longPair
	// The marks, and the hubs' ids, need a budget of this size to be worth their room.
	minHubMemory = 2 << 20
	// Marking and clearing a list costs about as much as two merges with it.
	minMarkUses = 3
	// probeBatch keeps the entries being probed in the first-level cache.
	probeBatch = 4 << 10
)

// hubGroups holds back the pairs of a block whose pivot is a hub. Many cones share a
// hub, so the worker groups these pairs by hub, marks the hub's list in a table once, and
// probes the table with each cone's prefix. A pair then costs its prefix alone, which is
// the shorter list by far.
type hubGroups struct {
	// A prefix ends at the place of its pivot, so its span also says which hub that is.
	held    []kernel.Span // the cones' prefixes, as they came
	grouped []kernel.Span // the same, by hub
	counts  []uint32      // by hub: how many of them it has
	entries []uint16      // some prefixes of one hub, end to end
}

// probeRoom is the most entries that are probed at once, with the kernel's padding.
func (l *layout) probeRoom() int { return probeBatch + int(l.shape.MaxList) + kernel.Pad }

func newHubGroups(l *layout, a *job.Arena) *hubGroups {
	return &hubGroups{
		held:    job.Make[kernel.Span](a, l.blockRoom())[:0],
		grouped: job.Make[kernel.Span](a, l.blockRoom()+kernel.SpansPad),
		counts:  job.Make[uint32](a, int(l.hubs)),
		entries: job.Make[uint16](a, l.probeRoom()),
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

// take holds on to the pairs whose pivot is a hub, and returns the others.
func (h *hubGroups) take(pairs []kernel.Pair, data []uint32) []kernel.Pair {
	rest := pairs[:0]
	held, counts := h.held, h.counts
	for _, p := range pairs {
		if v := data[p.Cone.End]; int(v) < len(counts) {
			counts[v]++
			held = append(held, p.Cone)
		} else {
			rest = append(rest, p)
		}
	}
	h.held = held
	return rest
}

// finishHubs finds the triangles of the pairs that were held.
func (w *worker) finishHubs() error {
	h, win := w.hubs, &w.pass.window
	if len(h.held) == 0 {
		return nil
	}
	// This is a counting sort. Each hub's count becomes the start of its group, and then
	// the end.
	counts := h.counts[win.span.first:min(win.span.end, int64(len(h.counts)))]
	sum := uint32(0)
	for i, n := range counts {
		counts[i], sum = sum, sum+n
	}
	groupSpans(h.grouped, h.held, h.counts, w.data)
	h.held = h.held[:0]

	start := uint32(0)
	for i, end := range counts {
		spans, pivot := h.grouped[start:end], kernel.Span{Start: win.bounds[i], End: win.bounds[i+1]}
		start = end
		counts[i] = 0
		if len(spans) >= minMarkUses {
			if err := w.collector.probeHub(spans, win.span.first+int64(i), pivot); err != nil {
				return err
			}
			continue
		}
		for _, cone := range spans {
			if err := w.enqueue(kernel.Pair{Cone: cone, Pivot: pivot}); err != nil {
				return err
			}
		}
		if len(w.queue) > 2*minQueue {
			if err := w.drain(minQueue); err != nil {
				return err
			}
		}
	}
	return nil
}

// groupSpans moves each span to the place that next has for its hub.
func groupSpans(grouped, held []kernel.Span, next, data []uint32) {
	for _, s := range held {
		at := &next[data[s.End]]
		grouped[*at] = s
		*at++
	}
}

// narrow copies as many of a hub's prefixes as fit, end to end and in 16 bits an entry.
// It returns how many prefixes that was, and their entries.
func (w *worker) narrow(spans []kernel.Span, hub int64) (taken int, entries []uint16, err error) {
	entries = w.hubs.entries[:len(w.hubs.entries)-kernel.Pad]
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
