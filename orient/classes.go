package orient

import "github.com/dmgt-go/dmgt/internal/external/spill"

// Positions are dealt into classes a page at a time, as cards are. So the class of an id is
// known before the range of the ids is, and classes are of about equal size whatever that
// range turns out to be. Within its class a position has a local number.
//
//	position    row  class  place in the page:10
//	local            row    place in the page:10
//
// A task works on one class, and holds only that class's part of the vertex table.
const (
	pageBits      = 10
	pagePositions = 1 << pageBits
)

// A dealing is a number of classes, as its logarithm.
type dealing uint

func dealInto(classes int) dealing { return dealing(spill.BitsFor(int64(classes))) }

func (d dealing) classes() int { return 1 << d }

// rowPositions returns the positions in one page of every class.
func (d dealing) rowPositions() int64 { return pagePositions << d }

// locals returns how many local numbers a class needs for the given number of positions.
func (d dealing) locals(positions int64) int64 {
	return (max(positions, 1) + d.rowPositions() - 1) / d.rowPositions() * pagePositions
}

func (d dealing) class(position uint32) uint16 {
	return uint16(position >> pageBits & (1<<(d&31) - 1))
}

func (d dealing) local(position uint32) uint32 {
	return position>>(d&31)&^(pagePositions-1) | position&(pagePositions-1)
}

func (d dealing) position(class int, local uint32) uint32 {
	return local&^(pagePositions-1)<<(d&31) | uint32(class)<<pageBits | local&(pagePositions-1)
}

// endBits returns the bits for each end of an edge whose key has the given width. The class
// of one end is not in the key, which leaves the other more room.
func (d dealing) endBits(width int) uint { return min(32, (8*uint(width)+uint(d))/2) }

// edgeWidth returns the width of the keys of edges whose ends are at most greatest.
func (d dealing) edgeWidth(greatest uint32) int {
	width := 4
	for uint64(greatest)>>d.endBits(width) > 0 {
		width++
	}
	return width
}
