package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A creditor is the collector that credits triangles. It counts a triangle u > v > w at
// the entries that hold its edges: (u, v) and (u, w) in the block, and (v, w) in the
// window.
//
// Crediting vertices needs only the block's counts, which no other worker touches. An
// entry's count goes to the vertex that it names. Each triangle is counted twice in its
// cone's list, so half of the sum of a list's counts goes to the cone.
//
// No count overflows, since an edge is on fewer triangles than there are vertices.
type creditor struct {
	worker     *worker
	increments *increments

	counts  []uint32 // by place in the block
	before  uint64   // the worker's triangles before this block
	matches []kernel.Match
	span    [2]uint32 // an argument for the kernel, which would otherwise be allocated

	hubPlaces *kernel.Places // the list of the hub being probed
	hits      []uint32       // places in that list, counted from one

	// For edges: the masks of matches wait, by stripe, to be added to the window's counts.
	masks   *spill.Scatter[uint64]
	packed  []uint64 // masks on their way there, as the kernel's Bump takes them
	buckets []uint16 // the stripe of each of those
}

// maskSlot is how many masks are worth taking a lock for.
func (l *layout) maskSlot() int { return l.searchBatch() / 4 }

func newCreditor(w *worker, a *job.Arena) *creditor {
	p, l := w.pass, w.pass.layout
	c := &creditor{
		worker:    w,
		counts:    job.Make[uint32](a, l.blockRoom()+kernel.Pad),
		matches:   job.Make[kernel.Match](a, l.queueRoom()),
		hubPlaces: hubTable[kernel.Places](l, a),
	}
	c.increments = newIncrements(l, a, func(keys []uint64, amounts []uint32) error {
		if err := p.job.Err(); err != nil {
			return err
		}
		return p.output.credits(w.index, keys, amounts)
	})
	if l.hubs > 0 {
		c.hits = job.Make[uint32](a, l.probeRoom())
	}
	if l.goal == byEdge {
		c.packed = job.Make[uint64](a, l.queueRoom())
		c.buckets = job.Make[uint16](a, l.queueRoom())
		c.masks = spill.NewScatter(spill.CutFreely(l.stripeCount()), job.Make[uint64](a, l.stripeCount()*l.maskSlot()), c.bump)
	}
	return c
}

func (c *creditor) beginBlock(*block) { c.before = c.worker.triangles }

func (*creditor) notePivots(_, _ []uint32) error { return nil }

func (c *creditor) step(pairs []kernel.Pair) (int, error) {
	left, n := c.worker.pass.kernel.Credit(c.worker.data, c.worker.pass.window.adj, pairs, c.counts[:len(c.worker.data)], c.matches)
	return left, c.take(c.matches[:n])
}

func (c *creditor) takeTriangle(place uint32, m kernel.Match) error {
	c.counts[place]++
	return c.take(append(c.matches[:0], m))
}

// take credits the edges (u, v) and (v, w) of matches.
func (c *creditor) take(matches []kernel.Match) error {
	counts, sum := c.counts, 0
	for _, m := range matches {
		n := bits.OnesCount32(m.Mask)
		counts[m.Place] += uint32(n)
		sum += n
	}
	c.worker.triangles += uint64(sum)
	if c.masks == nil {
		return nil
	}
	packed := c.packed[:len(matches)]
	buckets := c.buckets[:len(matches)]
	stripes := *c.worker.pass.stripes
	for i, m := range matches {
		packed[i] = uint64(m.Entry)<<32 | uint64(m.Mask)
		buckets[i] = uint16(stripes.of(m.Entry))
	}
	return c.masks.AddTo(buckets, packed)
}

// bump adds the masks of one stripe to the window's counts.
func (c *creditor) bump(stripe int, masks []uint64) error {
	c.worker.pass.stripes.lock(stripe)
	defer c.worker.pass.stripes.unlock(stripe)
	c.worker.pass.kernel.Bump(c.worker.pass.window.counts, masks)
	return nil
}

func (c *creditor) probeHub(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	p := c.worker.pass
	list := p.window.adj[pivot.Start:pivot.End]
	if int64(len(list)) > p.layout.shape.MaxList {
		// Records were checked for their length when they were read, so this list comes from a store.
		return c.worker.cones.lists.Inconsistent(hub)
	}
	c.hubPlaces.Set(list)
	defer c.hubPlaces.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := c.worker.narrow(spans, hub)
		if err != nil {
			return err
		}
		c.hubPlaces.Look(entries)
		n := p.kernel.Spread(c.counts[:len(c.worker.data)], spans[:taken], entries, c.hits)
		c.worker.triangles += uint64(n)
		if p.layout.goal == byEdge {
			stripe := p.stripes.of(pivot.Start)
			p.stripes.lock(stripe)
			within := countHits(p.window.counts[pivot.Start:pivot.End], c.hits[:n])
			p.stripes.unlock(stripe)
			if !within {
				return c.worker.cones.lists.Inconsistent(hub)
			}
		}
		spans = spans[taken:]
	}
	return nil
}

// countHits adds one to counts for each hit, and reports whether all hits lie within
// counts. They do unless the store is damaged: a list that names a vertex above its own
// is not wholly cleared from the table of places. Inlined, the function would keep its
// variables on the stack.
//
//go:noinline
func countHits(counts, hits []uint32) bool {
	for _, place := range hits {
		i := uint(place) - 1
		if i >= uint(len(counts)) {
			return false
		}
		counts[i]++
	}
	return true
}

// endBlock passes the block's counts on, and leaves them zero.
func (c *creditor) endBlock(b *block) error {
	if c.worker.triangles == c.before {
		return nil
	}
	from, to := b.starts[0], b.ends[len(b.ends)-1]
	defer clear(c.counts[from:to])
	switch {
	case c.worker.pass.layout.goal == byVertex:
		if err := c.worker.cones.readTags(b); err != nil {
			return err
		}
		return c.creditVertices(b)
	case b.source == inRecords:
		return c.creditEdges(c.counts, b.starts, b.ends, b.tags)
	case b.source == inStore:
		return c.creditEdges(c.counts, []uint32{0}, []uint32{to}, []int64{b.edge})
	}
	// These lists lie in the window too, so their counts join the window's and go out with those.
	win, stripes := &c.worker.pass.window, c.worker.pass.stripes
	for at, counts := uint32(b.edge-win.span.base), c.counts[:to]; len(counts) > 0; {
		n, stripe := min(len(counts), stripes.run()), stripes.of(at)
		stripes.lock(stripe)
		addCounts(win.counts[at:], counts[:n])
		stripes.unlock(stripe)
		at += uint32(n)
		counts = counts[n:]
	}
	return nil
}

func addCounts(sums, counts []uint32) {
	sums = sums[:len(counts)]
	for i, n := range counts {
		sums[i] += n
	}
}

func (c *creditor) releaseWindow() error {
	if c.masks == nil {
		return nil
	}
	return c.masks.Flush()
}

// creditWindow passes on this worker's share of the window's counts.
func (c *creditor) creditWindow() error {
	win := &c.worker.pass.window
	workers := int64(len(c.worker.pass.team))
	if win.firstEdges == nil {
		// The window's edges are consecutive in the store, so a share is like one long list.
		from, to := evenPart(int64(len(win.counts)), c.worker.index, workers)
		return c.creditEdges(win.counts, []uint32{uint32(from)}, []uint32{uint32(to)}, []int64{win.span.base + from})
	}
	from, to := evenPart(int64(len(win.bounds)-1), c.worker.index, workers)
	if from == to {
		return nil
	}
	return c.creditEdges(win.counts, win.bounds[from:to], win.bounds[from+1:to+1], win.firstEdges[from:to])
}
