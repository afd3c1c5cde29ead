package wedgepairs

import (
	"sort"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// A filter is what a least Jaccard index implies for a vertex u of some degree and
// its partners v < u, whose degrees are no lower. Its bounds come from the very
// comparison that judges a pair, so rounding cannot make them lose one.
type filter struct {
	degree uint32
	first  uint32 // partners before this one have too high a degree, even if they share all
	need   uint32 // the fewest common neighbours, which is with a partner of equal degree
}

func newFilter(degrees *rows.Degrees, degree uint32, least float64) filter {
	class := sort.Search(degrees.Classes(), func(c int) bool {
		other, _, _ := degrees.Class(c)
		return other <= degree || edgefilter.NewOverlap(degree, degree, other).Reaches(least)
	})
	_, first, _ := degrees.Class(class)
	need := 1 + sort.Search(int(degree-1), func(c int) bool {
		return edgefilter.NewOverlap(uint32(c+1), degree, degree).Reaches(least)
	})
	return filter{degree: degree, first: first, need: uint32(need)}
}

// skip chooses how many of a vertex's first neighbours to leave out of the count,
// given their degrees and the sum of all its neighbours'. It returns the sum of the
// others' too.
//
// This is the prefix filter. If fewer than f.need are left out, every partner still
// turns up through another neighbour, and the first neighbours are those with the
// longest lists. But then each vertex that turns up nearly often enough must be
// compared with those left out. That is more of them the smaller the margin, and
// each takes longer the more were left out.
func (f filter) skip(degrees []uint32, wedges int64) (n int, left int64) {
	const compareCost = 8 // in wedges, for each neighbour that is left out
	best := float64(wedges)
	left = wedges
	for i, degree := range degrees {
		wedges -= int64(degree)
		skipped := float64(i + 1)
		margin := float64(f.need) - skipped
		if cost := float64(wedges) * (1 + compareCost*skipped/(margin*margin)); cost < best {
			best = cost
			n = i + 1
			left = wedges
		}
	}
	return n, left
}

// Bound returns a number that the pairs cannot exceed, from the degrees alone: the
// wedges, or the pairs whose degrees are close enough if those are fewer.
func (x *Join) Bound() uint64 {
	var wedges, near float64
	for c := range x.degrees.Classes() {
		if degree, first, end := x.degrees.Class(c); degree > 0 {
			n, d := float64(end-first), float64(degree)
			wedges += n * d * (d - 1) / 2
			near += n * (float64(first-newFilter(x.degrees, degree, x.least).first) + (n-1)/2)
		}
	}
	return uint64(min(wedges, near))
}
