package edgefilter

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// An Overlap compares the neighbours of two vertices, which are not both isolated.
type Overlap struct{ Common, Union uint32 }

// NewOverlap returns the overlap of vertices with the given degrees.
func NewOverlap(common, degreeU, degreeV uint32) Overlap {
	return Overlap{Common: common, Union: degreeU + degreeV - common} // the sum may wrap, but the union fits
}

// Jaccard returns the Jaccard index.
func (o Overlap) Jaccard() float64 { return float64(o.Common) / float64(o.Union) }

// Reaches reports whether the index is least or more. The quotient is rounded just
// as a decimal number is when it is read, so 1/10 reaches 0.1. Multiplying least
// by the union instead would round twice, and put 7/100 below 0.07.
func (o Overlap) Reaches(least float64) bool { return o.Jaccard() >= least }

// CommonNeighbors returns the triangles on each edge, and those of the graph. It
// leaves free what EachOverlap needs, and the given bytes more. The caller closes
// the array.
func CommonNeighbors(j *job.Job, s *store.Store, bytes int64) (*array.Array[uint32], uint64, error) {
	counts, found, err := pass.EdgeCounts(j, s, (j.Free()-Bytes(s.Shape())-bytes)/2)
	return counts, found.Triangles, err
}

// EachOverlap calls visit with the overlap of every edge, given the result of
// CommonNeighbors, from up to the given workers. A lone one goes in the store's order.
func EachOverlap(j *job.Job, s *store.Store, counts *array.Array[uint32], workers int, visit func(store.Edges, []Overlap) error) error {
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return err
	}
	defer degrees.Close()
	return planScan(j, s, workers).run("jaccard", func(e store.Edges) error {
		// The counts lie in the second half of the overlaps, which never catch up with them.
		overlaps, common := raw.Cast[Overlap](e.Spare), raw.Cast[uint32](e.Spare)[len(e.Spare):]
		if err := counts.Read(common, e.First); err != nil {
			return err
		}
		for i, u := range e.U {
			overlaps[i] = NewOverlap(common[i], degrees.Of(u), degrees.Of(e.V[i]))
		}
		return visit(e, overlaps)
	})
}

// chooseSimilar marks the edges whose Jaccard index reaches least.
func chooseSimilar(j *job.Job, s *store.Store, least float64) (*Marks, error) {
	counts, _, err := CommonNeighbors(j, s, 0)
	if err != nil {
		return nil, err
	}
	defer counts.Close()
	return newMarks(j, s, func(m *Marks) error {
		return EachOverlap(j, s, counts, j.Threads, func(e store.Edges, overlaps []Overlap) error {
			// The marks take the place of the overlaps that have been read.
			marks := marksOf(e)
			for i, o := range overlaps {
				mark := Mark(0)
				if o.Reaches(least) {
					mark = chosen
				}
				marks[i] = mark
			}
			m.kept.Add(marked(marks))
			return m.Write(marks, e.First)
		})
	})
}
