package mgt

import (
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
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
	marks         *kernel.Marks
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
	if marks := job.Make[kernel.Marks](a, 1); marks != nil {
		h.held, h.marks = h.held[:0], &marks[0]
	}
	return h
}

// take holds on to the pairs whose pivot is a hub, and returns the others.
func (h *hubGroups) take(pairs []kernel.Pair, data []uint32) []kernel.Pair {
	rest, held, counts := pairs[:0], h.held, h.counts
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
		if start, counts[i] = end, 0; len(spans) >= minMarkUses {
			if err := w.probe(spans, win.first+int64(i), win.adj[pivot.Start:pivot.End]); err != nil {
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

// probe finds the triangles of one hub, whose list is given, and of the cones
// with the given prefixes.
func (w *worker) probe(spans []kernel.Span, hub int64, list []uint32) error {
	marks := w.hubs.marks
	marks.Set(list)
	defer marks.Clear(list, int(hub))
	for entries := w.hubs.entries[:len(w.hubs.entries)-kernel.Pad]; len(spans) > 0; {
		taken, n := w.pass.kernel.Narrow(entries, w.data, spans)
		if taken == 0 {
			return w.cones.lists.Inconsistent(hub)
		}
		if !w.pass.listing {
			w.triangles += uint64(marks.Count(entries[:n]))
			spans = spans[taken:]
			continue
		}
		rest := entries
		for _, s := range spans[:taken] {
			prefix := rest[:s.End-s.Start]
			if err := w.emitHub(w.coneIDs[s.Start], w.pass.hubIDs[hub], marks.Keep(prefix)); err != nil {
				return err
			}
			rest = rest[len(prefix):]
		}
		spans = spans[taken:]
	}
	return nil
}
