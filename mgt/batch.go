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
	before  []kernel.Pair // the queue before a step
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
	w.batch = Batch{Worker: index, kind: p.shape.Kind, texts: &p.window.texts}
	if a.Reserve(batchBytes(p.layout)) {
		w.buffer, w.batch.coneTexts = make([][3]int64, batchSize(p.layout)), make([]byte, 0, coneTextBytes)
	}
}

func (w *worker) emitAll(pairs []kernel.Pair, masks []uint32) error {
	for i, mask := range masks[:len(pairs)] {
		if mask == 0 {
			continue
		}
		if err := w.emit(pairs[i].Cone.End, pairs[i].Pivot.Start, mask); err != nil {
			return err
		}
	}
	return nil
}

// emit adds the triangles of the pivot at a place in the block and of the
// window's entries that mask picks from entry on.
func (w *worker) emit(place, entry, mask uint32) error {
	win := &w.pass.window
	u, v := w.coneIDs[place], win.vertexIDs[w.data[place]-uint32(win.first)]
	if w.filled+maskBits > len(w.buffer) || len(w.batch.coneTexts)+feed.MaxIDBytes > coneTextBytes {
		if err := w.deliver(); err != nil {
			return err
		}
	}
	if w.pass.textBytes > 0 {
		if err := w.addConeText(u); err != nil {
			return err
		}
		u = w.lastLabel
	}
	out, ids, n := w.buffer[w.filled:], win.entryIDs[entry:], 0
	for ; mask != 0; mask &= mask - 1 {
		t := &out[n]
		t[0], t[1], t[2] = u, v, ids[bits.TrailingZeros32(mask)]
		n++
	}
	w.filled += n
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
