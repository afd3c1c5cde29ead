package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A collector is the part of a worker that depends on the goal. It does the last
// step of each way to intersect, and adds to the worker's triangles.
type collector interface {
	// begin and end enclose the work on a block.
	begin(*block)
	end(*block) error
	// note is told the pivots in the block before their pairs come.
	note(starts, places []uint32) error
	// step takes one step on each pair, and returns how many are left.
	step(pairs []kernel.Pair) (left int, err error)
	// found takes one triangle, whose w is at the given place in the block.
	found(place uint32, m kernel.Match) error
	// probe finds the triangles of one hub, whose list is at pivot in the window,
	// and of the cones with the given prefixes.
	probe(spans []kernel.Span, hub int64, pivot kernel.Span) error
	// flush lets go of the window.
	flush() error
}

// A counter only counts.
type counter struct {
	*worker
	masks []uint32
	marks *kernel.Marks
}

func newCounter(w *worker, a *job.Arena) *counter {
	return &counter{w, job.Make[uint32](a, w.pass.batch()+minQueue), hubTable[kernel.Marks](w.pass.layout, a)}
}

func (*counter) begin(*block)             {}
func (*counter) end(*block) error         { return nil }
func (*counter) note(_, _ []uint32) error { return nil }
func (*counter) flush() error             { return nil }

func (c *counter) step(pairs []kernel.Pair) (int, error) {
	left, common := c.pass.kernel.Step(c.data, c.pass.window.adj, pairs, c.masks)
	c.triangles += uint64(common)
	return left, nil
}

func (c *counter) found(uint32, kernel.Match) error {
	c.triangles++
	return nil
}

func (c *counter) probe(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	list := c.pass.window.adj[pivot.Start:pivot.End]
	c.marks.Set(list)
	defer c.marks.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := c.narrow(spans, hub)
		if err != nil {
			return err
		}
		c.triangles += uint64(c.marks.Count(entries))
		spans = spans[taken:]
	}
	return nil
}

// A matcher is what the collectors that give whole triangles have in common.
type matcher struct {
	*counter
	to       emitter
	tags     []int64       // by place in the block: the tag of that entry's cone
	untagged *block        // the block in hand, until tags has its tags
	before   []kernel.Pair // the queue before a step
	matches  []kernel.Match
}

// An emitter writes triangles out.
type emitter interface {
	emit([]kernel.Match) error
	// emitHub takes the triangles of a cone's tag, a hub and the hubs in common.
	emitHub(tag, hub int64, common []uint16) error
}

// batchSize keeps a batch of triangles in the first-level cache.
func batchSize(l *layout) int { return min(l.batch(), 1024) }

func matcherBytes(l *layout) int64 {
	return 8*int64(l.room()+kernel.Pad) + 32*int64(l.batch()+kernel.PairsPad+minQueue)
}

func newMatcher(w *worker, a *job.Arena, to emitter) matcher {
	p := w.pass
	return matcher{
		counter: newCounter(w, a), to: to, tags: job.Make[int64](a, p.room()+1),
		before:  job.Make[kernel.Pair](a, p.batch()+minQueue),
		matches: job.Make[kernel.Match](a, p.batch()+minQueue),
	}
}

func (m *matcher) begin(b *block) { m.untagged = b }

// note puts the tag of each pivot's cone at the pivot's place.
func (m *matcher) note(starts, places []uint32) error {
	tags := m.tags
	if b := m.untagged; b != nil {
		if err := m.cones.readTags(b); err != nil {
			return err
		}
		for i, tag := range b.tags {
			tags[b.starts[i]] = tag
		}
		m.untagged = nil
	}
	for i, place := range places {
		tags[place] = tags[starts[i]]
	}
	return nil
}

func (m *matcher) step(pairs []kernel.Pair) (int, error) {
	copy(m.before, pairs)
	left, common := m.pass.kernel.Step(m.data, m.pass.window.adj, pairs, m.masks)
	if common == 0 {
		return left, nil
	}
	return left, m.to.emit(findMatches(m.matches, m.before[:len(pairs)], m.masks))
}

// findMatches leaves out the pairs for which a step found nothing.
func findMatches(matches []kernel.Match, pairs []kernel.Pair, masks []uint32) []kernel.Match {
	n := 0
	for i, mask := range masks[:len(pairs)] {
		m := &matches[n]
		m.Place = pairs[i].Cone.End
		m.Entry = pairs[i].Pivot.Start
		m.Mask = mask
		n += nonzero(mask)
	}
	return matches[:n]
}

// nonzero returns 1 or 0, without a branch.
func nonzero(x uint32) int { return int((uint64(x) + 1<<32 - 1) >> 32) }

func (m *matcher) found(_ uint32, match kernel.Match) error {
	return m.to.emit(append(m.matches[:0], match))
}

func (m *matcher) probe(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	list := m.pass.window.adj[pivot.Start:pivot.End]
	m.marks.Set(list)
	defer m.marks.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := m.narrow(spans, hub)
		if err != nil {
			return err
		}
		for _, s := range spans[:taken] {
			prefix := entries[:s.End-s.Start]
			if err := m.to.emitHub(m.tags[s.Start], hub, m.marks.Keep(prefix)); err != nil {
				return err
			}
			entries = entries[len(prefix):]
		}
		spans = spans[taken:]
	}
	return nil
}
