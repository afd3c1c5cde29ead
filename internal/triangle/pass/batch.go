package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A Batch is some triangles of a listing, as mgt.Batch describes them.
type Batch struct {
	Triangles [][3]int64
	Worker    int

	texts     *store.Texts // of the window's ids
	coneTexts []byte       // of cones' ids, whose references are negated
}

// Text returns the id of one of the batch's vertices, in a store whose ids are not inline.
func (b *Batch) Text(vertex int64) []byte {
	if vertex < 0 {
		ref := store.TextRef(-vertex)
		return b.coneTexts[ref.Offset():][:ref.Len()]
	}
	return b.texts.Get(vertex)
}

// A lister turns matches into triangles of ids.
type lister struct {
	matcher
	labeler *store.Labeler
	buffer  [][3]int64
	filled  int
	batch   Batch

	lastRef, lastLabel int64 // of the cone whose text was added last
}

const coneTextBytes = 3 * feed.MaxIDBytes

func batchBytes(l *layout) int64 { return 24*int64(batchSize(l)) + coneTextBytes }

func newLister(w *worker, a *job.Arena) *lister {
	p := w.pass
	l := &lister{
		labeler: store.NewLabeler(p.store, p.job, a, p.idChunk()),
		batch:   Batch{Worker: w.index, texts: &p.window.texts},
	}
	l.matcher, w.cones.namer = newMatcher(w, a, l), l.labeler.Namer
	if a.Reserve(batchBytes(p.layout)) {
		l.buffer, l.batch.coneTexts = make([][3]int64, batchSize(p.layout)), make([]byte, 0, coneTextBytes)
	}
	return l
}

// emit adds the triangles of the matches to the batch.
func (l *lister) emit(matches []kernel.Match) error {
	text := l.pass.textBytes > 0
	for len(matches) > 0 {
		if l.filled+kernel.MaskBits > len(l.buffer) || len(l.batch.coneTexts)+feed.MaxIDBytes > coneTextBytes {
			if err := l.flush(); err != nil {
				return err
			}
		}
		if !text {
			matches = l.expand(matches)
			continue
		}
		if err := l.addConeText(l.tags[matches[0].Place]); err != nil {
			return err
		}
		from := l.filled
		l.expand(matches[:1])
		for i := from; i < l.filled; i++ {
			l.buffer[i][0] = l.lastLabel
		}
		matches = matches[1:]
	}
	return nil
}

// expand fills the buffer from matches, and returns those that it had no room for.
// It writes four triangles at a time, whether or not there are as many, because a
// branch for each would be mispredicted.
func (l *lister) expand(matches []kernel.Match) []kernel.Match {
	win, n := &l.pass.window, l.filled
	for i, m := range matches {
		if n+kernel.MaskBits > len(l.buffer) {
			l.filled = n
			return matches[i:]
		}
		u, v := l.tags[m.Place], win.vertexIDs[l.data[m.Place]-uint32(win.first)]
		ids, out := (*[kernel.MaskBits]int64)(win.entryIDs[m.Entry:]), l.buffer[n:]
		n += bits.OnesCount32(m.Mask)
		for m0 := m.Mask; m0 != 0; out = out[4:] {
			m1 := m0 & (m0 - 1)
			m2 := m1 & (m1 - 1)
			m3 := m2 & (m2 - 1)
			t := (*[4][3]int64)(out)
			t[0][0] = u
			t[0][1] = v
			t[0][2] = ids[uint(bits.TrailingZeros32(m0))%kernel.MaskBits]
			t[1][0] = u
			t[1][1] = v
			t[1][2] = ids[uint(bits.TrailingZeros32(m1))%kernel.MaskBits]
			t[2][0] = u
			t[2][1] = v
			t[2][2] = ids[uint(bits.TrailingZeros32(m2))%kernel.MaskBits]
			t[3][0] = u
			t[3][1] = v
			t[3][2] = ids[uint(bits.TrailingZeros32(m3))%kernel.MaskBits]
			m0 = m3 & (m3 - 1)
		}
	}
	l.filled = n
	return nil
}

// emitHub adds the triangles of the cone u, a hub and the hubs in common.
func (l *lister) emitHub(u, hub int64, common []uint16) error {
	v := l.pass.hubIDs[hub]
	for ids := l.pass.hubIDs; len(common) > 0; {
		if l.filled == len(l.buffer) {
			if err := l.flush(); err != nil {
				return err
			}
		}
		out := l.buffer[l.filled:]
		out = out[:min(len(out), len(common))]
		for i, w := range common[:len(out)] {
			t := &out[i]
			t[0] = u
			t[1] = v
			t[2] = ids[w]
		}
		l.filled, common = l.filled+len(out), common[len(out):]
	}
	return nil
}

func (l *lister) addConeText(ref int64) (err error) {
	if ref == l.lastRef {
		return nil
	}
	at := len(l.batch.coneTexts)
	l.batch.coneTexts, err = l.labeler.AppendText(l.batch.coneTexts, store.TextRef(ref))
	l.lastRef, l.lastLabel = ref, -int64(store.NewTextRef(int64(at), len(l.batch.coneTexts)-at))
	return err
}

// flush hands the batch to the caller.
func (l *lister) flush() (err error) {
	if l.filled == 0 {
		return nil
	}
	out := &l.pass.output
	if !out.concurrent {
		out.mu.Lock()
		defer func() { out.err = err; out.mu.Unlock() }()
		if out.err != nil {
			return out.err
		}
	}
	if err := l.pass.job.Err(); err != nil {
		return err
	}
	l.batch.Triangles = l.buffer[:l.filled:l.filled]
	l.triangles += uint64(l.filled)
	err = out.batches(&l.batch)
	l.filled = 0
	l.batch.coneTexts = l.batch.coneTexts[:0]
	l.lastRef = 0
	return err
}
