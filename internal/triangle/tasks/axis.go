package tasks

import (
	"cmp"
	"slices"
	"sort"
)

// An axis is points in the order of their pivots or of their cones.
type axis struct {
	points []point
	key    func(point) uint32
	before []int64 // the cost of the points before each
}

func byPivot(p point) uint32 { return p.pivot }
func byCone(p point) uint32  { return p.cone }

// newAxis copies and sorts the points that lie in r.
func newAxis(points []point, r Rect, key func(point) uint32) *axis {
	outside := func(v uint32, s Span) bool { return int64(v) < s.First || int64(v) >= s.End }
	a := &axis{key: key}
	for _, p := range points {
		if !outside(p.pivot, r.Pivots) && !outside(p.cone, r.Cones) {
			a.points = append(a.points, p)
		}
	}
	slices.SortFunc(a.points, func(p, q point) int { return cmp.Compare(key(p), key(q)) })
	a.before = make([]int64, len(a.points)+1)
	for i, p := range a.points {
		a.before[i+1] = a.before[i] + p.cost
	}
	return a
}

func (a *axis) place(v int64) int {
	return sort.Search(len(a.points), func(i int) bool { return int64(a.key(a.points[i])) >= v })
}

// in returns the points of a span.
func (a *axis) in(s Span) []point { return a.points[a.place(s.First):a.place(s.End)] }

// work returns the cost of the pairs of a span.
func (a *axis) work(s Span) int64 { return a.before[a.place(s.End)] - a.before[a.place(s.First)] }

// longest returns the longest start of s that fits, but at least one vertex if s
// has any.
func longest(s Span, fits func(Span) bool) Span {
	n := sort.Search(int(max(0, s.End-s.First-1)), func(i int) bool { return !fits(Span{s.First, s.First + int64(i) + 2}) })
	return Span{s.First, min(s.First+int64(n)+1, s.End)}
}

// longestEnd is longest for the end of s.
func longestEnd(s Span, fits func(Span) bool) Span {
	mirror := func(t Span) Span { return Span{s.First + s.End - t.End, s.First + s.End - t.First} }
	return mirror(longest(s, func(t Span) bool { return fits(mirror(t)) }))
}

// divide cuts s into n spans, so that the dearest costs as little as can be.
func divide(s Span, n int, cost func(i int, s Span) int64) []Span {
	spans := make([]Span, n)
	reaches := func(limit int64) bool {
		rest := s
		for i := range spans {
			spans[i] = longest(rest, func(s Span) bool { return cost(i, s) <= limit })
			rest.First = spans[i].End
		}
		return rest.Empty()
	}
	low, high := int64(0), cost(0, s)
	for high-low > high>>12+1 {
		if middle := low + (high-low)/2; reaches(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	reaches(high)
	spans[n-1].End = s.End
	return spans
}
