package adjacency

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A Layout says where the full list of each vertex lies. It needs no index of the
// vertices, because a store sorts them by degree: the lists of one class have one length.
// It is safe for concurrent use.
type Layout struct {
	Degrees *rows.Degrees

	arena   *job.Arena
	classes []class
}

// A class is the vertices of one degree. The list of its vertex v starts at base + v·degree.
type class struct{ base, degree int64 }

func makeClasses(a *job.Arena, s store.Shape) []class { return job.Make[class](a, int(s.Classes)) }

// LayoutBytes returns the memory that NewLayout takes.
func LayoutBytes(s store.Shape) int64 {
	return rows.DegreesBytes(s) + job.Measure(func(a *job.Arena) { makeClasses(a, s) })
}

// NewLayout reads the degrees of a store. The caller must call Close.
func NewLayout(j *job.Job, s *store.Store) (*Layout, error) {
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return nil, err
	}
	a := j.Arena("the degrees")
	l := &Layout{Degrees: degrees, arena: a, classes: makeClasses(a, s.Shape())}
	arcs := int64(0)
	for c := range l.classes {
		degree, first, end := degrees.Class(c)
		l.classes[c] = class{base: arcs - int64(first)*int64(degree), degree: int64(degree)}
		arcs += int64(end-first) * int64(degree)
	}
	err = a.Err()
	if err == nil && arcs != 2*s.Shape().Edges {
		err = s.WrongDegrees()
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Span returns where the list of v starts and ends.
func (l *Layout) Span(v uint32) (start, end int64) {
	c := l.classes[l.Degrees.ClassOf(v)]
	start = c.base + int64(v)*c.degree
	return start, start + c.degree
}

// Close gives the memory back. It may be called again.
func (l *Layout) Close() {
	l.classes = nil
	l.arena.Free()
	l.Degrees.Close()
}
