package mgt

import (
	"math/bits"
	"sync"

	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
	"github.com/dmgt-go/dmgt/internal/store"
)

// A Batch is some triangles of a listing. It is valid until the callback returns.
type Batch struct {
	// Triangles holds three vertices each. If the store's ids are binfmt.Int64
	// these are the ids, and if they are binfmt.Uint64 their bits. Otherwise they
	// mean something only to AppendID.
	Triangles [][3]int64

	// Worker tells concurrent calls apart. It is below the budget's threads.
	Worker int

	kind      ident.Kind
	texts     *store.Texts // of the window's ids
	coneTexts []byte       // of cones' ids, whose references are negated
}

// AppendID appends the id of one of the batch's vertices, as it is printed.
func (b *Batch) AppendID(dst []byte, vertex int64) []byte {
	switch {
	case b.kind.Inline():
		return ident.AppendInline(dst, b.kind, vertex)
	case vertex < 0:
		ref := store.TextRef(-vertex)
		return append(dst, b.coneTexts[ref.Offset():][:ref.Len()]...)
	}
	return append(dst, b.texts.Get(vertex)...)
}

// An output is where all workers' batches go.
type output struct {
	visit      func(*Batch) error
	concurrent bool
	mu         sync.Mutex
	err        error // of the last call, if calls do not overlap
}

// A lister is the part of a worker that turns the kernel's masks into triangles.
type lister struct {
	labeler *store.Labeler
	coneIDs []int64       // by place in the block: the id of that entry's cone
	unnamed *block        // the block in hand, until coneIDs has its ids
	before  []kernel.Pair // the queue before a step
	matches []match
	buffer  [][3]int64
	filled  int
	batch   Batch

	lastRef, lastLabel int64 // of the cone whose text was added last
}

const (
	// One mask holds up to this many triangles.
	maskBits      = 32
	coneTextBytes = 3 * feed.MaxIDBytes
)

// batchSize keeps a batch in the first-level cache.
func batchSize(l *layout) int { return min(l.batch(), 1024) }

func batchBytes(l *layout) int64 { return 24*int64(batchSize(l)) + coneTextBytes }

func (w *worker) initLister(a *job.Arena, index int) {
	p := w.pass
	w.coneIDs = job.Make[int64](a, p.room()+1)
	w.before = job.Make[kernel.Pair](a, p.batch()+minQueue)
	w.matches = job.Make[match](a, p.batch()+minQueue)
	w.batch = Batch{Worker: index, kind: p.shape.Kind, texts: &p.window.texts}
	if a.Reserve(batchBytes(p.layout)) {
		w.buffer, w.batch.coneTexts = make([][3]int64, batchSize(p.layout)), make([]byte, 0, coneTextBytes)
	}
}

// nameCones notes the id of each pivot's cone at the pivot's place.
func (w *worker) nameCones(starts, places []uint32) error {
	if b := w.unnamed; b != nil {
		if err := w.cones.readIDs(b); err != nil {
			return err
		}
		for i, id := range b.ids {
			w.coneIDs[b.starts[i]] = id
		}
		w.unnamed = nil
	}
	for i, place := range places {
		w.coneIDs[place] = w.coneIDs[starts[i]]
	}
	return nil
}

// A match is the triangles that one step found for a pair: those of the pivot at
// a place in the block, and of the window's entries that mask picks from entry on.
type match struct{ place, entry, mask uint32 }

// findMatches leaves out the pairs for which a step found nothing.
func findMatches(matches []match, pairs []kernel.Pair, masks []uint32) []match {
	n := 0
	for i, mask := range masks[:len(pairs)] {
		m := &matches[n]
		m.place, m.entry, m.mask = pairs[i].Cone.End, pairs[i].Pivot.Start, mask
		n += int((uint64(mask) + 1<<32 - 1) >> 32)
	}
	return matches[:n]
}

// emit adds the triangles of the matches to the batch.
func (w *worker) emit(matches []match) error {
	text := w.pass.textBytes > 0
	for len(matches) > 0 {
		if w.filled+maskBits > len(w.buffer) || len(w.batch.coneTexts)+feed.MaxIDBytes > coneTextBytes {
			if err := w.deliver(); err != nil {
				return err
			}
		}
		if !text {
			matches = w.expand(matches)
			continue
		}
		if err := w.addConeText(w.coneIDs[matches[0].place]); err != nil {
			return err
		}
		from := w.filled
		w.expand(matches[:1])
		for i := from; i < w.filled; i++ {
			w.buffer[i][0] = w.lastLabel
		}
		matches = matches[1:]
	}
	return nil
}

// expand fills the buffer from matches, and returns those that it had no room for.
// It writes four triangles at a time, whether or not there are as many, because a
// branch for each would be mispredicted.
func (w *worker) expand(matches []match) []match {
	win, n := &w.pass.window, w.filled
	for i, m := range matches {
		if n+maskBits > len(w.buffer) {
			w.filled = n
			return matches[i:]
		}
		u, v := w.coneIDs[m.place], win.vertexIDs[w.data[m.place]-uint32(win.first)]
		ids, out := (*[maskBits]int64)(win.entryIDs[m.entry:]), w.buffer[n:]
		n += bits.OnesCount32(m.mask)
		for m0 := m.mask; m0 != 0; out = out[4:] {
			m1 := m0 & (m0 - 1)
			m2 := m1 & (m1 - 1)
			m3 := m2 & (m2 - 1)
			t := (*[4][3]int64)(out)
			t[0][0], t[0][1], t[0][2] = u, v, ids[uint(bits.TrailingZeros32(m0))%maskBits]
			t[1][0], t[1][1], t[1][2] = u, v, ids[uint(bits.TrailingZeros32(m1))%maskBits]
			t[2][0], t[2][1], t[2][2] = u, v, ids[uint(bits.TrailingZeros32(m2))%maskBits]
			t[3][0], t[3][1], t[3][2] = u, v, ids[uint(bits.TrailingZeros32(m3))%maskBits]
			m0 = m3 & (m3 - 1)
		}
	}
	w.filled = n
	return nil
}

// emitHub adds the triangles of the cone u, the hub v and the hubs in common.
func (w *worker) emitHub(u, v int64, common []uint16) error {
	for ids := w.pass.hubIDs; len(common) > 0; {
		if w.filled == len(w.buffer) {
			if err := w.deliver(); err != nil {
				return err
			}
		}
		out := w.buffer[w.filled:]
		out = out[:min(len(out), len(common))]
		for i, hub := range common[:len(out)] {
			t := &out[i]
			t[0], t[1], t[2] = u, v, ids[hub]
		}
		w.filled, common = w.filled+len(out), common[len(out):]
	}
	return nil
}

func (w *worker) addConeText(ref int64) (err error) {
	if ref == w.lastRef {
		return nil
	}
	at := len(w.batch.coneTexts)
	w.batch.coneTexts, err = w.labeler.AppendText(w.batch.coneTexts, store.TextRef(ref))
	w.lastRef, w.lastLabel = ref, -int64(store.NewTextRef(int64(at), len(w.batch.coneTexts)-at))
	return err
}

// deliver hands the batch to the caller.
func (w *worker) deliver() (err error) {
	if w.filled == 0 {
		return nil
	}
	out := w.pass.output
	if !out.concurrent {
		out.mu.Lock()
		defer func() { out.err = err; out.mu.Unlock() }()
		if out.err != nil {
			return out.err
		}
	}
	if err := w.pass.job.Err(); err != nil {
		return err
	}
	w.batch.Triangles = w.buffer[:w.filled:w.filled]
	w.triangles += uint64(w.filled)
	err = out.visit(&w.batch)
	w.filled, w.batch.coneTexts, w.lastRef = 0, w.batch.coneTexts[:0], 0
	return err
}
