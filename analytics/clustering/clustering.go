// Package clustering measures how often a vertex's neighbours are neighbours too.
//
// A vertex of degree d is the middle of d·(d−1)/2 wedges, or paths of two edges. If
// it lies in t triangles, its clustering coefficient is t over its wedges, and 0
// below degree 2 (Watts and Strogatz, "Collective dynamics of 'small-world'
// networks", 1998). The graph's transitivity is three times its triangles over all
// its wedges.
//
// It takes one pass over the triangles. The counts by vertex go to scratch space
// if they do not fit the budget.
package clustering

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// Options are the resources of a call and the rows that it gives. The zero value
// is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Top limits the rows to this many with the highest value of By, from the
	// highest down, with ties in the order of the ids. Zero means all rows, in the
	// order of the ids. The result describes the whole graph either way.
	Top int64
	By  Column // empty means ByTriangles
}

// A Column is a field of [Row] to rank by.
type Column string

// The columns.
const (
	ByTriangles  Column = "triangles"
	ByClustering Column = "clustering"
	ByDegree     Column = "degree"
)

// A Row describes one vertex.
type Row struct {
	Vertex     binfmt.ID
	Degree     int64
	Triangles  uint64
	Clustering float64
}

// A Class describes all vertices of one degree.
type Class struct {
	Degree     int64
	Vertices   int64
	Triangles  uint64  // the sum of the vertices' counts
	Clustering float64 // their average
}

// Result describes the graph. A ratio with nothing to divide by is 0.
type Result struct {
	Triangles uint64
	// Wedges can pass 64 bits: three vertices of the greatest degree are enough.
	Wedges       *big.Int
	Transitivity float64
	// The averages are over all vertices, of any degree. A triangle counts at each
	// of its three.
	AverageClustering  float64
	TrianglesPerVertex float64
	// ByDegree has a class for each degree that occurs, ascending.
	ByDegree []Class
	Usage    extmem.Usage
}

// Measure counts the triangles at every vertex. Unless visit is nil, it calls it
// for each row; an error from visit ends the call and is returned.
func Measure(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	switch {
	case opts.Top < 0:
		return Result{}, fmt.Errorf("cannot give the top %d vertices", opts.Top)
	case !slices.Contains([]Column{"", ByTriangles, ByClustering, ByDegree}, opts.By):
		return Result{}, fmt.Errorf("there is no column %q to rank vertices by", opts.By)
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	result, err := measure(j, graph, opts, visit)
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

func measure(j *job.Job, s *store.Store, opts Options, visit func(Row) error) (Result, error) {
	shape := s.Shape()
	classBytes := shape.Classes * int64(raw.Size[Class]())
	need := rows.DegreesBytes(shape) + classBytes + rows.Bytes(shape)
	if err := j.Require(need, "this graph's degrees"); err != nil {
		return Result{}, err
	}
	// The counts are read in long runs, so they gain little from being in memory.
	counts, found, err := pass.VertexCounts(j, s, min(j.Free()/3, j.Free()-need))
	if err != nil {
		return Result{}, err
	}
	defer counts.Close()
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return Result{}, err
	}
	defer degrees.Close()
	a := j.Arena("this graph's degrees")
	defer a.Free()
	if !a.Reserve(classBytes) {
		return Result{}, a.Err()
	}
	classes, err := sumClasses(j, degrees, counts)
	if err == nil && visit != nil {
		err = eachRow(j, s, opts, degrees, counts, visit)
	}
	return summarize(found.Triangles, classes), err
}

func eachRow(j *job.Job, s *store.Store, opts Options, degrees *rows.Degrees, counts *array.Array[uint64], visit func(Row) error) error {
	key := func(_ uint32, triangles uint64) uint64 { return triangles }
	switch opts.By {
	case ByClustering:
		key = func(v uint32, triangles uint64) uint64 {
			return math.Float64bits(coefficient(triangles, degrees.Of(v)))
		}
	case ByDegree:
		key = func(v uint32, _ uint64) uint64 { return uint64(degrees.Of(v)) }
	}
	return rows.Top(j, s, counts, opts.Top, key, func(id ident.ID, v uint32, triangles uint64) error {
		degree := degrees.Of(v)
		return visit(Row{Vertex: binfmt.ID(id), Degree: int64(degree), Triangles: triangles, Clustering: coefficient(triangles, degree)})
	})
}

// wedges returns how many wedges a vertex is the middle of.
func wedges(degree uint32) uint64 { return uint64(degree) * uint64(degree-1) / 2 }

func coefficient(triangles uint64, degree uint32) float64 {
	return ratio(float64(triangles), float64(wedges(degree)))
}

func ratio(x, y float64) float64 {
	if y == 0 {
		return 0
	}
	return x / y
}
