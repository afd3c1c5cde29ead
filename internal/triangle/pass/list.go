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

// A lister is the emitter that writes triangles of ids.
type lister struct {
	worker *worker
	buffer [][3]int64
	filled int // the triangles in buffer
	batch  Batch

	// The cone whose text was added to the batch last: where the store has that text,
	// or noText, and what stands for it in the batch.
	lastRef, lastLabel int64
}

const (
	// coneTextBytes is a batch's room for the texts of cones, which are not in the window.
	coneTextBytes = 3 * feed.MaxIDBytes
	// noText refers to no id, since its length is zero.
	noText = 0
)

func newLister(w *worker, a *job.Arena) *lister {
	p := w.pass
	return &lister{
		worker: w,
		buffer: job.MakeOnHeap[[3]int64](a, p.layout.triangleBatch()),
		batch:  Batch{Worker: w.index, texts: &p.window.texts, coneTexts: job.MakeOnHeap[byte](a, coneTextBytes)[:0]},
	}
}

// emit adds the triangles of the matches to the batch.
func (l *lister) emit(matches []kernel.Match, tags []int64) error {
	text := l.worker.pass.layout.textBytes > 0
	for len(matches) > 0 {
		if l.filled+kernel.MaskBits > len(l.buffer) || len(l.batch.coneTexts)+feed.MaxIDBytes > coneTextBytes {
			if err := l.flush(); err != nil {
				return err
			}
		}
		if !text {
			matches = l.expand(matches, tags)
			continue
		}
		// A cone's tag refers to text in the store, so it is replaced by a copy in the batch.
		if err := l.addConeText(tags[matches[0].Place]); err != nil {
			return err
		}
		from := l.filled
		l.expand(matches[:1], tags)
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
func (l *lister) expand(matches []kernel.Match, tags []int64) []kernel.Match {
	win, n := &l.worker.pass.window, l.filled
	data := l.worker.data
	for i, m := range matches {
		if n+kernel.MaskBits > len(l.buffer) {
			l.filled = n
			return matches[i:]
		}
		u, v := tags[m.Place], win.vertexIDs[data[m.Place]-uint32(win.span.first)]
		ids, out := (*[kernel.MaskBits]int64)(win.entryIDs[m.Entry:]), l.buffer[n:]
		n += bits.OnesCount32(m.Mask)
		for m0 := m.Mask; m0 != 0; out = out[4:] {
			// Each mask is the one before without its lowest bit.
			m1 := m0 & (m0 - 1)
			m2 := m1 & (m1 - 1)
			m3 := m2 & (m2 - 1)
			t := (*[4][3]int64)(out)
			put(&t[0], u, v, ids[uint(bits.TrailingZeros32(m0))%kernel.MaskBits])
			put(&t[1], u, v, ids[uint(bits.TrailingZeros32(m1))%kernel.MaskBits])
			put(&t[2], u, v, ids[uint(bits.TrailingZeros32(m2))%kernel.MaskBits])
			put(&t[3], u, v, ids[uint(bits.TrailingZeros32(m3))%kernel.MaskBits])
			m0 = m3 & (m3 - 1)
		}
	}
	l.filled = n
	return nil
}

// emitHub adds the triangles of the cone u, a hub and the hubs in common.
func (l *lister) emitHub(u, hub int64, common []uint16) error {
	v := l.worker.pass.hubIDs[hub]
	for ids := l.worker.pass.hubIDs; len(common) > 0; {
		if l.filled == len(l.buffer) {
			if err := l.flush(); err != nil {
				return err
			}
		}
		out := l.buffer[l.filled:]
		out = out[:min(len(out), len(common))]
		for i, w := range common[:len(out)] {
			put(&out[i], u, v, ids[w])
		}
		l.filled += len(out)
		common = common[len(out):]
	}
	return nil
}

// addConeText copies a cone's text into the batch, unless it was the last to be copied.
func (l *lister) addConeText(ref int64) (err error) {
	if ref == l.lastRef {
		return nil
	}
	at := len(l.batch.coneTexts)
	l.batch.coneTexts, err = l.worker.labeler.AppendText(l.batch.coneTexts, store.TextRef(ref))
	l.lastRef = ref
	l.lastLabel = -int64(store.NewTextRef(int64(at), len(l.batch.coneTexts)-at))
	return err
}

// flush hands the batch to the caller. Unless calls may overlap, it waits for its turn,
// and makes no call after one that failed.
func (l *lister) flush() error {
	if l.filled == 0 {
		return nil
	}
	out := l.worker.pass.output
	if out.concurrent {
		return l.deliver()
	}
	out.mu.Lock()
	defer out.mu.Unlock()
	if out.err == nil {
		out.err = l.deliver()
	}
	return out.err
}

func (l *lister) deliver() error {
	p := l.worker.pass
	if err := p.job.Err(); err != nil {
		return err
	}
	l.batch.Triangles = l.buffer[:l.filled:l.filled]
	l.worker.triangles += uint64(l.filled)
	err := p.output.batches(&l.batch)
	l.filled = 0
	l.batch.coneTexts = l.batch.coneTexts[:0]
	l.lastRef = noText
	return err
}
