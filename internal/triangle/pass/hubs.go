package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// A hub's list then holds only numbers of 16 bits.
	maxHubs      = 1 << 16
	minHubDegree = 2 * longPair
	// The marks, and the hubs' ids, need a budget of this size to be worth their room.
	minHubMemory = 2 << 20
	// Marking and clearing a list costs about as much as two merges with it.
	minMarkUses = 3
	// probeBatch keeps the entries being probed in the first-level cache.
	probeBatch = 4 << 10
)

// hubGroups works pivot-major. Many cones of a block share a hub, so it
// groups their pairs by hub, marks the hub's list once, and probes each cone's
// prefix. A pair then costs its prefix alone, which is the shorter list by far.
type hubGroups struct {
	held, grouped []kernel.Span // the cones' prefixes, as they came and by hub
	counts        []uint32      // by hub
	entries       []uint16
}

func hubBytes(room int, hubs, maxList int64) int64 {
	return 16*int64(room+kernel.SpansPad) + 4*hubs + maxHubs + 2*(probeBatch+maxList+kernel.Pad) + 16<<10
}

func newHubGroups(l *layout, a *job.Arena) *hubGroups {
	h := &hubGroups{
		held:    job.Make[kernel.Span](a, l.room()),
		grouped: job.Make[kernel.Span](a, l.room()+kernel.SpansPad),
		counts:  job.Make[uint32](a, int(l.hubs)),
		entries: job.Make[uint16](a, probeBatch+int(l.shape.MaxList)+kernel.Pad),
	}
	h.held = h.held[:0]
	return h
}

// hubTable returns a table with an element for each hub, or nil without hubs.
func hubTable[T kernel.Marks | kernel.Places](l *layout, a *job.Arena) *T {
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
	held := h.held
	counts := h.counts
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
	counts := h.counts[win.first:min(win.end, int64(len(h.counts)))]
	sum := uint32(0)
	for i, n := range counts {
		counts[i], sum = sum, sum+n
	}
	groupSpans(h.grouped, h.held, h.counts, w.data)
	h.held = h.held[:0]

	start := uint32(0)
	for i, end := range counts {
		spans, pivot := h.grouped[start:end], kernel.Span{Start: win.bounds[i], End: win.bounds[i+1]}
		start, counts[i] = end, 0
		if len(spans) >= minMarkUses {
			if err := w.collector.probe(spans, win.first+int64(i), pivot); err != nil {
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

func groupSpans(grouped, held []kernel.Span, next, data []uint32) {
	for _, s := range held {
		at := &next[data[s.End]]
		grouped[*at] = s
		*at++
	}
}

// narrow copies as many of a hub's prefixes as fit, end to end, and returns how
// many that was.
func (w *worker) narrow(spans []kernel.Span, hub int64) (taken int, entries []uint16, err error) {
	entries = w.hubs.entries[:len(w.hubs.entries)-kernel.Pad]
	taken, n := w.pass.kernel.Narrow(entries, w.data, spans)
	if taken == 0 {
		// Records are checked for their length, so this list is a store's.
		return 0, nil, w.cones.lists.Inconsistent(hub)
	}
	return taken, entries[:n], nil
}
