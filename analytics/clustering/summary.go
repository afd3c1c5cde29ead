package clustering

import (
	"cmp"
	"math/big"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// countsAtOnce is the most counts to add up between checks for cancellation.
const countsAtOnce = 32 << 10

// sumClasses adds up the counts of each degree. Vertices of one degree have
// consecutive numbers and share a denominator, so this is one scan with no division.
func sumClasses(j *job.Job, degrees *rows.Degrees, counts *array.Array[uint64]) ([]Class, error) {
	a := j.Arena("summing counts")
	defer a.Free()
	cursor := array.NewCursor[uint64](a, job.Fit(min(j.Free()/16, counts.Len()), 512, countsAtOnce))
	if err := a.Err(); err != nil {
		return nil, err
	}
	cursor.Open(counts)
	j.Phase("summary", "vertices", counts.Len())
	classes := make([]Class, degrees.Classes())
	for i := range classes {
		degree, v, end := degrees.Class(i)
		class := Class{Degree: int64(degree), Vertices: int64(end - v)}
		for v < end {
			some := cursor.View(int64(v), int64(min(end-v, countsAtOnce)))
			if err := cmp.Or(cursor.Err(), j.Err()); err != nil {
				return nil, err
			}
			for _, triangles := range some {
				class.Triangles += triangles
			}
			v += uint32(len(some))
			j.Advance(int64(len(some)))
		}
		class.Clustering = ratio(float64(class.Triangles), float64(wedges(degree))*float64(class.Vertices))
		classes[len(classes)-1-i] = class
	}
	return classes, nil
}

// summarize derives the whole graph's figures. Its only sum of floats has a term for
// each degree, in their order, so the result cannot depend on threads or memory.
func summarize(triangles uint64, classes []Class) Result {
	var vertices int64
	var coefficients float64
	var all big.Int
	for _, c := range classes {
		vertices += c.Vertices
		coefficients += coefficient(c.Triangles, uint32(c.Degree))
		ofClass := new(big.Int).SetUint64(wedges(uint32(c.Degree)))
		ofClass.Mul(ofClass, big.NewInt(c.Vertices))
		all.Add(&all, ofClass)
	}
	allWedges, _ := all.Float64()
	corners := float64(3 * triangles)
	return Result{
		Triangles:          triangles,
		Wedges:             &all,
		Transitivity:       ratio(corners, allWedges),
		AverageClustering:  ratio(coefficients, float64(vertices)),
		TrianglesPerVertex: ratio(corners, float64(vertices)),
		ByDegree:           classes,
	}
}
