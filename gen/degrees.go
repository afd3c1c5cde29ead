package gen

import (
	"cmp"
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

const (
	defaultExponent = 2.5
	// Outside these a power law is flat on a log scale, or all but one degree.
	minExponent, maxExponent = 1.1, 10.0

	// classWidth is the greatest ratio of two degrees in one class. It keeps the
	// classes to a few hundred.
	classWidth = 1.0625
)

// A class is consecutive vertices that expect the same degree.
type class struct {
	first, size uint64
	degree      float64
	weight      float64 // two vertices are joined with the product of theirs, up to 1

	// The class is whole blocks of this many vertices, or if it is smaller, a part of
	// the one block that starts at blockFirst.
	block, blockFirst uint64
}

// A histogram merges descending degrees into classes.
type histogram struct {
	classes []class
	top     float64 // the first degree of the last class
}

func (h *histogram) add(degree float64, vertices uint64) {
	if vertices == 0 {
		return
	}
	if len(h.classes) == 0 || mul(degree, classWidth) < h.top {
		h.classes = append(h.classes, class{})
		h.top = degree
	}
	c := &h.classes[len(h.classes)-1]
	c.size += vertices
	c.degree += mul(degree-c.degree, float64(vertices)) / float64(c.size)
}

// sum returns the sum of all degrees.
func (h *histogram) sum() (sum float64) {
	for _, c := range h.classes {
		sum += mul(c.degree, float64(c.size))
	}
	return sum
}

// degreeClasses returns the sizes and degrees of g's classes, by ascending degree.
func degreeClasses(j *job.Job, g Graph) (_ []class, err error) {
	var h histogram
	if g.Like != nil {
		h, err = storeDegrees(j, (*store.Store)(g.Like), uint64(g.Vertices))
	} else {
		h, err = powerLaw(g)
	}
	if err != nil {
		return nil, err
	}
	scale := float64(2*g.Edges) / h.sum()
	for i := range h.classes {
		c := &h.classes[i]
		c.degree = min(mul(c.degree, scale), float64(g.Vertices-1))
	}
	slices.Reverse(h.classes)
	return h.classes, nil
}

// storeDegrees shares n vertices among the degrees of s, in the store's proportions.
func storeDegrees(j *job.Job, s *store.Store, n uint64) (h histogram, err error) {
	arena := j.Arena("reading the degrees")
	defer arena.Free()
	column := store.NewColumn[store.Class](s, j, arena, store.Degrees)
	if err := arena.Err(); err != nil {
		return h, err
	}
	all := uint64(s.Shape().Vertices)
	var seen, given uint64
	previous := uint32(math.MaxUint32)
	for i := range s.Shape().Classes {
		c, err := column.At(i)
		if err != nil {
			return h, err
		}
		seen += uint64(c.Vertices)
		if seen > all || c.Degree > previous {
			return h, s.Damaged(store.Degrees, "run %d is out of order or too long", i)
		}
		due := (seen*n + all/2) / all
		h.add(float64(c.Degree), due-given)
		given = due
		previous = c.Degree
	}
	if seen != all {
		return h, s.Damaged(store.Degrees, "the runs cover %d of %d vertices", seen, all)
	}
	if h.sum() == 0 {
		return h, impossible("%d vertices are too few to imitate a graph that is mostly isolated vertices; use more", n)
	}
	return h, nil
}

// powerLaw finds the least degree at which the law has g's number of edges.
func powerLaw(g Graph) (histogram, error) {
	n, sum := uint64(g.Vertices), float64(2*g.Edges)
	average := sum / float64(n)
	exponent := cmp.Or(g.Exponent, defaultExponent)
	most := cmp.Or(g.MaxDegree, min(g.Vertices-1, int64(math.Ceil(max(math.Sqrt(sum), mul(2, average))))))
	if !(exponent >= minExponent && exponent <= maxExponent) {
		return histogram{}, impossible("the exponent must be from %v to %v, not %v", minExponent, maxExponent, exponent)
	}
	if least := (2*g.Edges + g.Vertices - 1) / g.Vertices; most < least || most >= g.Vertices {
		return histogram{}, impossible("with %d vertices and %d edges the maximum degree must be from %d to %d, not %d",
			n, g.Edges, least, n-1, most)
	}
	high := ln(float64(most))
	law := func(low float64) (h histogram) { // low and high are logarithms of degrees
		cut := exp(mul(exponent-1, low-high))
		for rank := uint64(0); rank < n; {
			step := min(max(1, min(rank/32, n/512)), n-rank)
			above := float64(2*rank+step) / float64(2*n) // the share of the vertices
			h.add(exp(low-ln(cut+mul(above, 1-cut))/(exponent-1)), step)
			rank += step
		}
		return h
	}
	enough := func(low float64) bool {
		h := law(low)
		return h.sum() >= sum
	}
	// With a still lower start, the hubs would leave most vertices without an edge.
	floor := ln(min(1, average) / 64)
	if h := law(floor); h.sum() > sum {
		return histogram{}, impossible("a power law with exponent %v up to degree %d has more than %d edges on %d vertices; "+
			"raise the exponent or the edges, or lower the maximum degree", exponent, most, g.Edges, n)
	}
	return law(bisect(floor, high, 32, enough)), nil
}
