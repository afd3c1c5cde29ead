package clustering

import (
	"math/big"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// sumClasses adds up the counts of each degree. Vertices of one degree have
// consecutive numbers and share a denominator, so this is one scan with no division.
func sumClasses(j *job.Job, degrees *rows.Degrees, counts *array.Array[uint64]) ([]Class, error) {
	a := j.Arena("summing counts")
	defer a.Free()
	buf := job.Make[uint64](a, job.Fit(min(j.Free()/16, counts.Len()), 512, 32<<10))
	if err := a.Err(); err != nil {
		return nil, err
	}
	j.Phase("summary", "vertices", counts.Len())
	classes := make([]Class, degrees.Classes())
	var ahead []uint64
	for i := range classes {
		degree, v, end := degrees.Class(i)
		class := Class{Degree: int64(degree), Vertices: int64(end - v)}
		for v < end {
			if len(ahead) == 0 {
				ahead = buf[:min(int64(len(buf)), counts.Len()-int64(v))]
				if err := counts.Read(ahead, int64(v)); err != nil {
					return nil, err
				}
				j.Advance(int64(len(ahead)))
			}
			n := min(end-v, uint32(len(ahead)))
			for _, triangles := range ahead[:n] {
				class.Triangles += triangles
			}
			v, ahead = v+n, ahead[n:]
			if j.Err() != nil {
				return nil, j.Err()
			}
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
	var all, each, count big.Int
	for _, c := range classes {
		vertices += c.Vertices
		coefficients += coefficient(c.Triangles, uint32(c.Degree))
		all.Add(&all, each.Mul(each.SetUint64(wedges(uint32(c.Degree))), count.SetInt64(c.Vertices)))
	}
	allWedges, _ := all.Float64()
	corners := float64(3 * triangles)
	return Result{
		Triangles: triangles, Wedges: &all, Transitivity: ratio(corners, allWedges),
		AverageClustering: ratio(coefficients, float64(vertices)), TrianglesPerVertex: ratio(corners, float64(vertices)),
		ByDegree: classes,
	}
}
