package wedgepairs

import (
	"math/bits"
	"slices"
)

// A tally counts how often each vertex of a range turns up in some lists. A narrow
// range has a cell for each vertex. A wide one is hashed, and may overflow.
type tally struct {
	cells []uint32 // a power of two of them, all zero between uses
	found []uint64 // one more of them: the cells in use
	used  int

	from, span uint32
	slots      uint32 // of two cells each, the vertex and its count; 0 if not hashed
}

// bytesPerCell is the memory for a cell and its entry in found.
const bytesPerCell = 4 + 8

// cachedCells is how many cells stay in the processor's own cache.
const cachedCells = 64 << 10

// capacity returns how many vertices a hashed range may have.
func (t *tally) capacity() int64 { return int64(len(t.cells) / 4) }

// start begins the range of span vertices from one on, of which at most the given
// number will turn up.
func (t *tally) start(from, span uint32, most int64) {
	t.from = from
	t.span = span
	t.slots = 0
	tooWide := span > uint32(len(t.cells))
	// Few vertices in a wide range are hashed too, since their slots then stay in the cache.
	sparse := span > cachedCells && most < cachedCells/8
	if tooWide || sparse {
		t.slots = min(uint32(len(t.cells)/2), 2<<bits.Len64(uint64(min(most, t.capacity()))))
	}
}

// add counts ascending vertices up to the end of the range, and returns how many
// those were. It reports false if the tally overflows.
func (t *tally) add(vertices []uint32) (n int, ok bool) {
	if t.slots != 0 {
		return t.addHashed(vertices)
	}
	cells := t.cells[:t.span]
	found := t.found
	used := t.used
	from := t.from
	for n < len(vertices) {
		cell := uint64(vertices[n] - from)
		if cell >= uint64(len(cells)) {
			break
		}
		count := cells[cell]
		cells[cell] = count + 1
		found[used] = cell
		used += int((uint64(count) - 1) >> 63) // if count is 0
		n++
	}
	t.used = used
	return n, true
}

func (t *tally) addHashed(vertices []uint32) (n int, ok bool) {
	cells, mask := t.cells, 2*t.slots-2
	for n, v := range vertices {
		if v-t.from >= t.span {
			return n, true
		}
		cell := uint32(uint64(v)*0x9e3779b97f4a7c15>>40) & mask
		for cells[cell+1] != 0 && cells[cell] != v {
			cell = (cell + 2) & mask
		}
		if cells[cell+1] == 0 {
			if t.used >= int(t.slots/2) {
				return n, false
			}
			cells[cell] = v
			t.found[t.used] = uint64(cell)
			t.used++
		}
		cells[cell+1]++
	}
	return len(vertices), true
}

// take empties the tally, and returns vertex<<32|count for each count from least
// up, which is at least 1. The result is valid until the next add.
func (t *tally) take(least uint32, sorted bool) []uint64 {
	found := t.found
	cells := t.cells
	n := 0
	keep := func(v, count uint32) {
		found[n] = uint64(v)<<32 | uint64(count)
		n += int((uint64(least) - 1 - uint64(count)) >> 63) // if count >= least
	}
	// Sorting a vertex costs about as much as reading this many cells.
	const sortCells = 32
	used := found[:t.used]
	switch {
	case t.slots != 0:
		for _, cell := range used {
			keep(cells[cell], cells[cell+1])
			cells[cell] = 0
			cells[cell+1] = 0
		}
	case sorted && least == 1 && len(used) > int(t.span/sortCells):
		for cell, count := range cells[:t.span] {
			keep(t.from+uint32(cell), count)
		}
		clear(cells[:t.span])
		sorted = false
	default:
		for _, cell := range used {
			keep(t.from+uint32(cell), cells[cell])
			cells[cell] = 0
		}
	}
	t.used = 0
	if sorted {
		slices.Sort(found[:n])
	}
	return found[:n]
}
