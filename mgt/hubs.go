package mgt

import (
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
)

const (
	// A hub's list then holds only numbers of 16 bits.
	maxHubs = 1 << 16
	// Marking and clearing a list costs about as much as two merges with it.
	minMarkUses = 3
	// probeBatch keeps the entries being probed in the first-level cache.
	probeBatch = 4 << 10
)

// A hubCounter counts pivot-major. Many cones of a block share a hub, so it
// groups their pairs by hub, marks the hub's list once, and probes each cone's
// prefix. A pair then costs its prefix alone, which is the shorter list by far.
type hubCounter struct {
	held, grouped []kernel.Span // the cones' prefixes, as they came and by hub
	counts        []uint32      // by hub
	marks         *kernel.Marks
	entries       []uint16
}

func hubBytes(room int, hubs, maxList int64) int64 {
	return 16*int64(room+kernel.SpansPad) + 4*hubs + maxHubs + 2*(probeBatch+maxList+kernel.Pad) + 16<<10
}

func newHubCounter(l *layout, a *job.Arena) *hubCounter {
	h := &hubCounter{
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
func (h *hubCounter) take(pairs []kernel.Pair, data []uint32) []kernel.Pair {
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

// countHubs counts the triangles of the pairs that were held.
func (w *worker) countHubs() error {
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
			if err := w.probe(spans, win.adj[pivot.Start:pivot.End]); err != nil {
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

func (w *worker) probe(spans []kernel.Span, list []uint32) error {
	h := w.hubs
	h.marks.Set(list, 1)
	for len(spans) > 0 {
		taken, n := w.pass.kernel.Narrow(h.entries[:len(h.entries)-kernel.Pad], w.data, spans)
		if taken == 0 {
			return w.cones.lists.Inconsistent(w.pass.window.first)
		}
		w.triangles += uint64(h.marks.Count(h.entries[:n]))
		spans = spans[taken:]
	}
	h.marks.Set(list, 0)
	return nil
}
