package trusspeel

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A round on disk needs many small things: ends, headers and short lists. It asks
// for each kind in ascending order, so that near ones share a read, and a large
// round reads the files straight through.

const (
	// gapBytes is as much as can be read for the cost of another call.
	gapBytes = 8 << 10
	// A longer list than this repays a read of its own.
	shortList = 256
)

// A span is the elements of an array from start up to end.
type span struct{ start, end int64 }

// readSpans visits n spans of an array on disk, which ascend and fit the buffer. Near
// ones share a read. Empty ones are passed over and, with onlyShared set, so are those
// that would need a read of their own.
func readSpans[T any](values *array.Array[T], buffer []T, n int, onlyShared bool, spanOf func(i int) span, visit func(i int, part []T)) error {
	gap := int64(gapBytes / raw.Size[T]())
	for from, to := 0, 0; from < n; from = to {
		all := spanOf(from)
		to++
		if all.start == all.end {
			continue
		}
		parts := 1
		for ; to < n; to++ {
			next := spanOf(to)
			if next.start == next.end {
				continue
			}
			if next.start-all.end > gap || next.end-all.start > int64(len(buffer)) {
				break
			}
			all.end = next.end
			parts++
		}
		if onlyShared && parts == 1 {
			continue
		}
		if err := values.Read(buffer[:all.end-all.start], all.start); err != nil {
			return err
		}
		for i := from; i < to; i++ {
			if part := spanOf(i); part.start < part.end {
				visit(i, buffer[part.start-all.start:part.end-all.start])
			}
		}
	}
	return nil
}

// lookUp sets each dst[i] to the element at index(i), for indices that ascend.
func lookUp[T any](values *array.Array[T], buffer, dst []T, index func(i int) uint32) error {
	if held := values.Held; held != nil {
		for i := range dst {
			dst[i] = held[index(i)]
		}
		return nil
	}
	spanOf := func(i int) span {
		at := int64(index(i))
		return span{at, at + 1}
	}
	return readSpans(values, buffer, len(dst), false, spanOf, func(i int, part []T) { dst[i] = part[0] })
}

// findEnds looks up ascending edges.
func (w *worker) findEnds(edges []uint32, pairs []pair) error {
	return lookUp(w.lists.ends, raw.Cast[pair](w.ownBuffer), pairs[:len(edges)], func(i int) uint32 { return edges[i] })
}

// The header of a list that has been copied to the round's pool has the complement of
// its place there as its start, which is negative.
func (h *header) moveToPool(at int64) { h.start = ^at }
func (h header) inPool() bool         { return h.start < 0 }
func (h header) poolStart() int64     { return ^h.start }

// prefetch finds the headers of ascending vertices, and copies short lists that lie
// near each other to the round's pool while it has room.
func (w *worker) prefetch(headers []header, vertex func(i int) uint32) error {
	if err := lookUp(w.lists.headers, raw.Cast[header](w.ownBuffer), headers, vertex); err != nil {
		return err
	}
	if w.states == nil {
		return nil // a copy would miss what is struck out later in the round
	}
	// wanted returns the arcs of a list that is short and not a repeat, and otherwise none.
	wanted := func(i int) span {
		h := headers[i]
		if int(h.length) > min(shortList, len(w.ownBuffer)) || i > 0 && vertex(i) == vertex(i-1) {
			return span{}
		}
		return span{h.start, h.start + int64(h.length)}
	}
	var need int64
	for i := range headers {
		list := wanted(i)
		need += list.end - list.start
	}
	end := w.round.pooled.Add(need)
	at := end - need
	if end > int64(len(w.round.pool)) {
		return nil
	}
	err := readSpans(w.lists.arcs, w.ownBuffer, len(headers), true, wanted, func(i int, list []arc) {
		headers[i].moveToPool(at)
		at += int64(copy(w.round.pool[at:], list))
	})
	w.round.pooled.CompareAndSwap(end, at) // gives back what was not used, unless more was taken since
	for i := 1; i < len(headers); i++ {
		if vertex(i) == vertex(i-1) {
			headers[i] = headers[i-1]
		}
	}
	return err
}

// listOf returns the list of a header after its first done arcs: in place, or as much
// as fits in buffer.
func (w *worker) listOf(r header, done int64, buffer []arc) ([]arc, error) {
	if r.inPool() {
		return w.round.pool[r.poolStart():][done:r.length], nil
	}
	return w.lists.read(buffer, r.start+done, int64(r.length)-done)
}
