package spill

import (
	"math"
	"math/bits"
)

// A Cut divides a range of keys into buckets of consecutive keys. The range is
// made of cells of equal width, and a bucket is a run of cells.
type Cut struct {
	low, high uint64 // the least and the greatest key
	shift     uint   // a cell is 1<<shift keys wide
	bucket    []uint16
	firstCell []uint32 // by bucket
}

// maxCells keeps a cut's table within the first-level cache.
const maxCells = 1 << 13

// CutEvery cuts the keys from low to high into buckets 1<<shift wide, of which
// there may be up to 65,536.
func CutEvery(low, high uint64, shift uint) *Cut {
	c := &Cut{low: low, high: high, shift: shift}
	for i := range (high-low)>>shift + 1 {
		c.bucket, c.firstCell = append(c.bucket, uint16(i)), append(c.firstCell, uint32(i))
	}
	return c
}

// CutEvenly cuts the keys from low to high into at most n buckets of one width.
func CutEvenly(low, high uint64, n int) *Cut {
	return CutEvery(low, high, cellShift(high-low, n))
}

// cellShift returns the narrowest cells of which at most n cover span+1 keys.
func cellShift(span uint64, n int) uint {
	return uint(min(63, max(0, bits.Len64(span)-(bits.Len(uint(n))-1))))
}

// CutArcs cuts the arcs u<<32|v with u below vertices into at most n buckets,
// without dividing the arcs of one u. The buckets are of equal size if share(u)
// is the share of the arcs that start below u; a poor guess only costs time.
func CutArcs(vertices int64, n int, share func(u int64) float64) *Cut {
	last := uint64(max(vertices, 1) - 1)
	shift := cellShift(last, min(maxCells, 32*n))
	c := &Cut{high: last<<32 | (1<<32 - 1), shift: 32 + shift}
	previous := -1
	for cell := range last>>shift + 1 {
		if b := min(n-1, int(share(int64(cell<<shift))*float64(n))); b > previous {
			previous, c.firstCell = b, append(c.firstCell, uint32(cell))
		}
		c.bucket = append(c.bucket, uint16(len(c.firstCell)-1))
	}
	return c
}

// CutFreely makes n buckets that may each hold any key. The writer picks a key's
// bucket, with AddTo.
func CutFreely(n int) *Cut { return &Cut{high: math.MaxUint64, firstCell: make([]uint32, n)} }

// Buckets returns the number of buckets.
func (c *Cut) Buckets() int { return len(c.firstCell) }

// Range returns the least and the greatest key of bucket b.
func (c *Cut) Range(b int) (low, high uint64) {
	low, high = c.low+uint64(c.firstCell[b])<<c.shift, c.high
	if b+1 < len(c.firstCell) && c.bucket != nil {
		high = c.low + uint64(c.firstCell[b+1])<<c.shift - 1
	}
	return low, high
}

// Cells returns the bucket of each cell, for a caller's own loop: a key lies in the bucket
// buckets[(key-low)>>shift].
func (c *Cut) Cells() (buckets []uint16, shift uint) { return c.bucket, c.shift }
