package store

import (
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// WriteLists sorts a sealed partition of distinct arcs, cut by spill.CutArcs,
// into the store's lists and their index.
func (w *Writer) WriteLists(arcs *spill.Partition[uint64]) error {
	return SortLists(w.job, arcs, w.store.shape.Vertices, w.WriteDegrees, func(entries []uint32, firstArc int64) error {
		return Write(w, Adj, entries, firstArc)
	})
}

// WriteDegrees writes the records of consecutive vertices, whose lists start at the given
// entry, and their part of the index.
func (w *Writer) WriteDegrees(records []Degree, arc int64) error {
	first := int64(records[0].Vertex)
	index := make([]int64, 0, len(records)/IndexStep+1)
	longest := uint32(0)
	for _, r := range records {
		if r.Vertex%IndexStep == 0 {
			index = append(index, arc)
		}
		arc += int64(r.Len)
		longest = max(longest, r.Len)
	}
	w.mu.Lock()
	w.maxList = max(w.maxList, int64(longest))
	w.mu.Unlock()
	if err := Write(w, Index, index, (first+IndexStep-1)/IndexStep); err != nil {
		return err
	}
	return Write(w, Deg, records, first)
}
