package pass

import (
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A cone matters to a window only if its list holds a pivot of that window, and then only
// up to the last such pivot. That part of the list is the cone's slice for the window.

// A slice lies in a block from start up to end.
type slice struct {
	start, end uint32
	window     uint32 // its number within the round
}

// A router finds the window of a round that holds a pivot.
type router struct {
	spans []span
	// The round's vertices are cut into cells of 1<<shift.
	shift uint
	cells []cell
}

// A cell names the first window that could hold one of its vertices, and where that ends.
type cell struct{ window, last uint32 }

// With 1<<cellBits cells, a router's table stays in the first-level cache.
const cellBits = 11

func newRouter(spans []span) *router {
	first, end := spans[0].first, spans[len(spans)-1].end
	r := &router{spans: spans, shift: uint(max(0, bits.Len64(uint64(end-first))-cellBits))}
	for v, i := first, uint32(0); v < end; v += 1 << r.shift {
		for spans[i].end <= v {
			i++
		}
		r.cells = append(r.cells, cell{window: i, last: uint32(spans[i].end - 1)})
	}
	return r
}

// A slicer cuts cones into slices. It is for one goroutine.
type slicer struct {
	router *router
	kernel *kernel.Kernel
	batch  int // entries that are searched at once

	starts, places []uint32 // of the pivots in a batch, as kernel.Pivots gives them
	slices         []slice  // with room for a batch and two more
}

// cut calls visit with the slices of a block of consecutive cones, in the order of the cones.
// A cone whose own list lies in a window needs no slice for that window.
func (s *slicer) cut(b *block, visit func([]slice) error) error {
	spans := s.router.spans
	// Most blocks lie within one window or after the last, and only earlier ones matter.
	lastCone := b.first + int64(len(b.starts)) - 1
	n := len(spans)
	for n > 0 && spans[n-1].end > lastCone {
		n--
	}
	if n == 0 {
		return nil
	}
	first, last := uint32(spans[0].first), uint32(spans[n-1].end-1)
	straddles := b.first < spans[n-1].end
	emit := func(slices []slice) error {
		if straddles {
			slices = s.router.dropOwn(slices, b)
		}
		return visit(slices)
	}

	// The last slice so far is open, because the next batch may go on in the same list.
	const noList = math.MaxUint32
	open := slice{start: noList}
	err := b.eachBatch(s.batch, func(starts, ends []uint32, skip int) error {
		found := s.kernel.Pivots(b.data, starts, ends, skip, first, last, s.starts, s.places)
		s.slices[0] = open
		closed := s.slices[:s.router.extend(s.slices, s.starts, s.places[:found], b.data)]
		open = s.slices[len(closed)]
		if len(closed) > 0 && closed[0].start == noList {
			closed = closed[1:]
		}
		return emit(closed)
	})
	if err != nil || open.start == noList {
		return err
	}
	return emit(append(s.slices[:0], open))
}

// extend lets each pivot lengthen the open slice, which is slices[0] at first, or else open
// the next. It returns the index of the slice that is open in the end.
func (r *router) extend(slices []slice, starts, places, data []uint32) (open int) {
	starts = starts[:len(places)]
	cells := r.cells
	first := uint32(r.spans[0].first)
	shift := r.shift & 31
	before := uint64(slices[0].start)<<32 | uint64(slices[0].window)
	for i, place := range places {
		v := data[place]
		c := cells[(v-first)>>shift]
		if v > c.last {
			for r.spans[c.window].end <= int64(v) {
				c.window++
			}
		}
		key := uint64(starts[i])<<32 | uint64(c.window)
		differs := key ^ before
		open += int((differs | -differs) >> 63) // if key != before, without a branch
		before = key
		slices[open] = slice{start: starts[i], end: place + 1, window: c.window}
	}
	return open
}

// dropOwn returns the slices whose cones lie after their windows.
func (r *router) dropOwn(slices []slice, b *block) []slice {
	kept := slices[:0]
	for _, s := range slices {
		if b.edge+int64(s.start) >= r.spans[s.window].top {
			kept = append(kept, s)
		}
	}
	return kept
}
