package trusspeel

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A round on disk needs many small things: ends, records and short lists. It asks
// for each kind in ascending order, so that near ones share a read, and a large
// round comes to a sequential pass.

const (
	// gapBytes is as much as can be read for the cost of another call.
	gapBytes = 8 << 10
	// A longer list than this repays a read of its own.
	shortList = 256
)

// gather visits the parts of an array on disk that span gives for the items up to n.
// The parts ascend and fit the buffer, and empty ones are passed over. With shared
// set, so are those that would need a read of their own.
func gather[T any](array *array.Array[T], buffer []T, n int, shared bool, span func(i int) (start, end int64), visit func(i int, part []T)) error {
	gap := int64(gapBytes / raw.Size[T]())
	for from, to := 0, 0; from < n; from = to {
		first, last := span(from)
		to++
		if first == last {
			continue
		}
		parts := 1
		for ; to < n; to++ {
			start, end := span(to)
			if start == end {
				continue
			}
			if start-last > gap || end-first > int64(len(buffer)) {
				break
			}
			last, parts = end, parts+1
		}
		if shared && parts == 1 {
			continue
		}
		if err := array.Read(buffer[:last-first], first); err != nil {
			return err
		}
		for i := from; i < to; i++ {
			if start, end := span(i); start < end {
				visit(i, buffer[start-first:end-first])
			}
		}
	}
	return nil
}

// findEnds looks up ascending edges.
func (w *worker) findEnds(edges []uint32, pairs []pair) error {
	if ends := w.ends.Held; ends != nil {
		for i, e := range edges {
			pairs[i] = ends[e]
		}
		return nil
	}
	return gather(w.ends, raw.Cast[pair](w.ownBuffer), len(edges), false,
		func(i int) (int64, int64) { return int64(edges[i]), int64(edges[i]) + 1 },
		func(i int, part []pair) { pairs[i] = part[0] })
}

// stage finds the records of ascending vertices, and copies short lists that lie
// near each other to the round's pool while it has room. The record of such a copy
// has a negative start.
func (w *worker) stage(records []record, vertex func(i int) uint32) error {
	if held := w.records.Held; held != nil {
		for i := range records {
			records[i] = held[vertex(i)]
		}
	} else if err := gather(w.records, raw.Cast[record](w.ownBuffer), len(records), false,
		func(i int) (int64, int64) { return int64(vertex(i)), int64(vertex(i)) + 1 },
		func(i int, part []record) { records[i] = part[0] },
	); err != nil {
		return err
	}
	if w.states == nil {
		return nil // a copy would miss what is struck out later in the round
	}
	wanted := func(i int) bool {
		return int(records[i].length) <= min(shortList, len(w.ownBuffer)) && (i == 0 || vertex(i) != vertex(i-1))
	}
	var need int64
	for i, r := range records {
		need += int64(r.length) * int64(one(wanted(i)))
	}
	end := w.pooled.Add(need)
	at := end - need
	if end > int64(len(w.pool)) {
		return nil
	}
	err := gather(w.arcs, w.ownBuffer, len(records), true,
		func(i int) (int64, int64) {
			return records[i].start, records[i].start + int64(records[i].length)*int64(one(wanted(i)))
		},
		func(i int, list []arc) {
			records[i].start = ^at
			at += int64(copy(w.pool[at:], list))
		})
	w.pooled.CompareAndSwap(end, at) // gives back what was not used, unless more was taken since
	for i := 1; i < len(records); i++ {
		if vertex(i) == vertex(i-1) {
			records[i] = records[i-1]
		}
	}
	return err
}

// listOf returns the list of a record after its first done arcs: in place, or as much
// as fits in buffer.
func (w *worker) listOf(r record, done int64, buffer []arc) ([]arc, error) {
	if r.start < 0 {
		return w.pool[^r.start:][done:r.length], nil
	}
	return view(w.arcs, buffer, r.start+done, int64(r.length)-done)
}
