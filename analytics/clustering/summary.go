package clustering

import (
	"math/big"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// sumClasses adds up the counts of each degree. Vertices of one degree have
// consecutive numbers and share a denominator, so this is one scan with no division.
func sumClasses(j *job.Job, degrees *rows.Degrees, counts *array.Array[uint64]) ([]Class, error) {
	j.Phase("summary", "vertices", counts.Len())
	classes := make([]Class, degrees.Classes())
	err := array.Each(j, counts, func(first int64, part []uint64) error {
		for i, triangles := range part {
			classes[degrees.ClassOf(uint32(first)+uint32(i))].Triangles += triangles
		}
		j.Advance(int64(len(part)))
		return nil
	})
	for i := range classes {
		degree, first, end := degrees.Class(i)
		class := &classes[i]
		class.Degree = int64(degree)
		class.Vertices = int64(end - first)
		class.Clustering = ratio(float64(class.Triangles), float64(wedges(degree))*float64(class.Vertices))
	}
	slices.Reverse(classes)
	return classes, err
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
