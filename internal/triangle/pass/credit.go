package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A creditor counts triangles at the entries of the lists that hold their edges:
// (u, v) and (u, w) in the block, and (v, w) in the window. Vertices need only the
// first two, which are the worker's own: an entry's count goes to the vertex that it
// names, and half of a list's counts to its cone. No count overflows, since an edge
// is on fewer triangles than there are vertices.
type creditor struct {
	*worker
	counts  []uint32 // by place in the block
	before  uint64   // the worker's triangles before this block
	matches []kernel.Match
	span    [2]uint32 // an argument for the kernel, which would otherwise be allocated

	hubPlaces *kernel.Places
	hits      []uint32 // places in a hub's list, counted from one

	// For edges: masks wait, by stripe, to be added to the window's counts.
	masks   *spill.Scatter[uint64]
	packed  []uint64
	buckets []uint16

	increments
}

// maskSlot is how many masks are worth taking a lock for.
func (l *layout) maskSlot() int { return l.batch() / 4 }

func (l *layout) hitsRoom() int { return probeBatch + int(l.shape.MaxList) + kernel.Pad }

func creditorBytes(l *layout) int64 {
	queue := int64(l.batch() + minQueue)
	n := 4*int64(l.room()+kernel.Pad) + 12*queue + incrementsBytes(l)
	if l.hubs > 0 {
		n += maxHubs + 4*int64(l.hitsRoom()) // places take twice the room of marks
	}
	if l.goal == byEdge {
		n += 10*queue + 8*int64(l.stripeCount()*l.maskSlot())
	}
	return n
}

func newCreditor(w *worker, a *job.Arena) *creditor {
	p := w.pass
	queue := p.batch() + minQueue
	c := &creditor{
		worker: w, counts: job.Make[uint32](a, p.room()+kernel.Pad), matches: job.Make[kernel.Match](a, queue),
		hubPlaces: hubTable[kernel.Places](p.layout, a), increments: newIncrements(p.layout, a),
	}
	if p.hubs > 0 {
		c.hits = job.Make[uint32](a, p.hitsRoom())
	}
	if p.goal == byEdge {
		c.packed, c.buckets = job.Make[uint64](a, queue), job.Make[uint16](a, queue)
		c.masks = spill.NewScatter(spill.CutFreely(p.stripeCount()), job.Make[uint64](a, p.stripeCount()*p.maskSlot()), c.bump)
	}
	return c
}

func (c *creditor) begin(*block) { c.before = c.triangles }

func (*creditor) note(_, _ []uint32) error { return nil }

func (c *creditor) step(pairs []kernel.Pair) (int, error) {
	left, n := c.pass.kernel.Credit(c.data, c.pass.window.adj, pairs, c.counts[:len(c.data)], c.matches)
	return left, c.take(c.matches[:n])
}

func (c *creditor) found(place uint32, m kernel.Match) error {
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
	c.triangles += uint64(sum)
	if c.masks == nil {
		return nil
	}
	packed := c.packed[:len(matches)]
	buckets := c.buckets[:len(matches)]
	stripes := *c.pass.stripes
	for i, m := range matches {
		packed[i], buckets[i] = uint64(m.Entry)<<32|uint64(m.Mask), uint16(stripes.of(m.Entry))
	}
	return c.masks.AddTo(buckets, packed)
}

func (c *creditor) bump(stripe int, masks []uint64) error {
	c.pass.stripes.lock(stripe)
	defer c.pass.stripes.unlock(stripe)
	c.pass.kernel.Bump(c.pass.window.counts, masks)
	return nil
}

func (c *creditor) probe(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	p := c.pass
	list := p.window.adj[pivot.Start:pivot.End]
	if int64(len(list)) > p.shape.MaxList {
		return c.cones.lists.Inconsistent(hub) // as in narrow, the list is a store's
	}
	c.hubPlaces.Set(list)
	defer c.hubPlaces.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := c.narrow(spans, hub)
		if err != nil {
			return err
		}
		c.hubPlaces.Look(entries)
		n := p.kernel.Spread(c.counts[:len(c.data)], spans[:taken], entries, c.hits)
		c.triangles += uint64(n)
		if p.goal == byEdge {
			stripe := p.stripes.of(pivot.Start)
			p.stripes.lock(stripe)
			within := countHits(p.window.counts[pivot.Start:pivot.End], c.hits[:n])
			p.stripes.unlock(stripe)
			if !within {
				return c.cones.lists.Inconsistent(hub)
			}
		}
		spans = spans[taken:]
	}
	return nil
}

// countHits reports whether all hits lie within the list. One that does not was
// left in the table by a list that names a vertex above its own. Inlined, it would
// keep its variables on the stack.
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

// end passes the block's counts on, and leaves them zero.
func (c *creditor) end(b *block) error {
	if c.triangles == c.before {
		return nil
	}
	from, to := b.starts[0], b.ends[len(b.ends)-1]
	defer clear(c.counts[from:to])
	switch {
	case c.pass.goal == byVertex:
		if err := c.cones.readTags(b); err != nil {
			return err
		}
		return c.creditVertices(b)
	case b.source == inRecords:
		return c.creditEdges(c.counts, b.starts, b.ends, b.tags)
	case b.source == inStore:
		return c.creditEdges(c.counts, []uint32{0}, []uint32{to}, []int64{b.edge})
	}
	// The window's own cones go out with its counts.
	win, stripes := &c.pass.window, c.pass.stripes
	for at, counts := uint32(b.edge-win.base), c.counts[:to]; len(counts) > 0; {
		n, stripe := min(len(counts), stripes.run()), stripes.of(at)
		stripes.lock(stripe)
		addCounts(win.counts[at:], counts[:n])
		stripes.unlock(stripe)
		at, counts = at+uint32(n), counts[n:]
	}
	return nil
}

func addCounts(sums, counts []uint32) {
	sums = sums[:len(counts)]
	for i, n := range counts {
		sums[i] += n
	}
}

func (c *creditor) flush() error {
	if c.masks == nil {
		return nil
	}
	return c.masks.Flush()
}

// creditWindow passes on this worker's share of the window's counts.
func (c *creditor) creditWindow() error {
	win := &c.pass.window
	share := func(n int) (from, to int) {
		return int(int64(n) * int64(c.index) / int64(c.pass.workers)), int(int64(n) * int64(c.index+1) / int64(c.pass.workers))
	}
	if win.firstEdges == nil {
		from, to := share(len(win.counts))
		return c.creditEdges(win.counts, []uint32{uint32(from)}, []uint32{uint32(to)}, []int64{win.base + int64(from)})
	}
	from, to := share(len(win.bounds) - 1)
	if from == to {
		return nil
	}
	return c.creditEdges(win.counts, win.bounds[from:to], win.bounds[from+1:to+1], win.firstEdges[from:to])
}
