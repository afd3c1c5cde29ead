package wedgepairs

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// A reader reads the lists in any order, for one goroutine. After a failure it shows
// zeros, so the caller checks arcs.Err before it believes what it counted.
type reader struct {
	degrees *rows.Degrees
	arcs    array.Cursor[uint32]
	head    []uint32 // the first arcs, which are in memory
}

// view returns the first arcs from at up to end, at least one. They are valid until
// the next call.
func (r *reader) view(at, end int64) []uint32 {
	if end <= int64(len(r.head)) {
		return r.head[at:end]
	}
	return r.arcs.View(at, end-at)
}

// seek returns the place of the first neighbour from v up, in a part of a list. It halves
// the part until that is in memory or within a page.
func (r *reader) seek(at, end int64, v uint32) int64 {
	for at < end {
		probe := at
		if end > int64(len(r.head)) && end-at > array.PageLen[uint32]() {
			probe += (end - at) / 2
		}
		run := r.view(probe, end)
		switch {
		case run[0] >= v:
			end = probe
		case run[len(run)-1] < v:
			at = probe + int64(len(run))
		default:
			i, _ := slices.BinarySearch(run, v)
			return probe + int64(i)
		}
	}
	return at
}
