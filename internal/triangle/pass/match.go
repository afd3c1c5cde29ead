package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A matcher is the collector for the goals that give whole triangles. It finds out which
// entries matched and whose lists they are in, and has an emitter write the triangles.
type matcher struct {
	worker  *worker
	emitter emitter

	// tags is by place in the block. At the start of each list and at each pivot, it
	// has the tag of the cone whose list that is.
	tags     []int64
	untagged *block // the block in hand, until tags has its tags

	before  []kernel.Pair // the queue before a step
	masks   []uint32      // what the step found for each of those pairs
	matches []kernel.Match
	marks   *kernel.Marks // the list of the hub being probed
}

// An emitter writes triangles into batches for the caller.
type emitter interface {
	// emit takes the triangles of some matches. The tag of a match's cone is tags[Place].
	emit(matches []kernel.Match, tags []int64) error
	// emitHub takes the triangles of a cone's tag, a hub and their common neighbours.
	emitHub(tag, hub int64, common []uint16) error
	// flush hands the batch to the caller.
	flush() error
}

// triangleBatch is the most triangles in a batch, which stays in the first-level cache.
func (l *layout) triangleBatch() int { return min(l.searchBatch(), 1024) }

// put writes a triangle. Assigning an array instead would copy it through the stack.
func put[T int64 | uint32](triangle *[3]T, u, v, w T) {
	triangle[0] = u
	triangle[1] = v
	triangle[2] = w
}

func newMatcher(w *worker, a *job.Arena, to emitter) *matcher {
	l := w.pass.layout
	return &matcher{
		worker:  w,
		emitter: to,
		tags:    job.Make[int64](a, l.blockRoom()+1),
		before:  job.Make[kernel.Pair](a, l.queueRoom()),
		masks:   job.Make[uint32](a, l.queueRoom()),
		matches: job.Make[kernel.Match](a, l.queueRoom()),
		marks:   hubTable[kernel.Marks](l, a),
	}
}

func (m *matcher) beginBlock(b *block)  { m.untagged = b }
func (*matcher) endBlock(*block) error  { return nil }
func (m *matcher) releaseWindow() error { return m.emitter.flush() }

// notePivots puts the tag of each pivot's cone at the pivot's place.
func (m *matcher) notePivots(starts, places []uint32) error {
	tags := m.tags
	if b := m.untagged; b != nil {
		if err := m.worker.cones.readTags(b); err != nil {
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
	w := m.worker
	copy(m.before, pairs)
	left, common := w.pass.kernel.Step(w.data, w.pass.window.adj, pairs, m.masks)
	if common == 0 {
		return left, nil
	}
	return left, m.emitter.emit(findMatches(m.matches, m.before[:len(pairs)], m.masks), m.tags)
}

// findMatches returns a match for each pair in which a step found something.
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

// nonzero returns 1 if x != 0 and otherwise 0, without a branch.
func nonzero(x uint32) int { return int((uint64(x) + 1<<32 - 1) >> 32) }

func (m *matcher) takeTriangle(_ uint32, match kernel.Match) error {
	return m.emitter.emit(append(m.matches[:0], match), m.tags)
}

func (m *matcher) probeHub(spans []kernel.Span, hub int64, pivot kernel.Span) error {
	list := m.worker.pass.window.adj[pivot.Start:pivot.End]
	m.marks.Set(list)
	defer m.marks.Clear(list, int(hub))
	for len(spans) > 0 {
		taken, entries, err := m.worker.narrow(spans, hub)
		if err != nil {
			return err
		}
		for _, s := range spans[:taken] {
			prefix := entries[:s.End-s.Start]
			if err := m.emitter.emitHub(m.tags[s.Start], hub, m.marks.Keep(prefix)); err != nil {
				return err
			}
			entries = entries[len(prefix):]
		}
		spans = spans[taken:]
	}
	return nil
}
