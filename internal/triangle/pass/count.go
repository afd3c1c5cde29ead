package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A counter is the collector that only counts.
type counter struct {
	worker *worker
	masks  []uint32      // which the kernel fills, and nobody reads
	marks  *kernel.Marks // the list of the hub being probed
}

func newCounter(w *worker, a *job.Arena) *counter {
	l := w.pass.layout
	return &counter{worker: w, masks: job.Make[uint32](a, l.queueRoom()), marks: hubTable[kernel.Marks](l, a)}
}

func (*counter) beginBlock(*block)              {}
func (*counter) endBlock(*block) error          { return nil }
func (*counter) notePivots(_, _ []uint32) error { return nil }
func (*counter) releaseWindow() error           { return nil }

func (c *counter) step(pairs []kernel.Pair) (int, error) {
	w := c.worker
	left, common := w.pass.kernel.Step(w.data, w.pass.window.adj, pairs, c.masks)
	w.triangles += uint64(common)
	return left, nil
}

func (c *counter) takeTriangle(uint32, kernel.Match) error {
	c.worker.triangles++
	return nil
}

func (c *counter) probeHub(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	w := c.worker
	list := w.pass.window.adj[pivot.Start:pivot.End]
	c.marks.Set(list)
	defer c.marks.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := w.narrow(spans, hub)
		if err != nil {
			return err
		}
		w.triangles += uint64(c.marks.Count(entries))
		spans = spans[taken:]
	}
	return nil
}
