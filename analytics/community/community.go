// Package community finds communities in a store, and scores partitions.
//
// The seed alone fixes what [Detect] finds: not the threads, the memory, the machine
// or the order of the input's lines. Only some bytes for each vertex must fit in
// memory, and edges are streamed from the disk if they do not.
//
// For a graph of m edges, let a community c have the volume V(c), the sum of its
// degrees, and let X(c) edges leave it. With f(x) = x·log₂x and X = Σ X(c):
//
//	modularity  = Σ (V(c) − X(c))/2m − resolution·(V(c)/2m)²
//	codelength  = (f(X) + Σ (f(V(c) + X(c)) − 2·f(X(c))) − Σ f(degree)) / 2m
//	conductance = X(c) / min(V(c), 2m − V(c))
//
// Parallel Louvain, label propagation, their hybrid and sparsification are described
// in Arifuzzaman, "Parallel Mining and Analysis of Triangles and Communities in Big
// Networks" (2016), and parallel Infomap in Faysal, "Scalable Algorithm Design and
// Performance Analysis for Graph Motifs Discovery" (2023).
package community

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A Method is a way to find communities.
type Method string

// The methods.
const (
	Leiden  Method = "leiden"  // the highest modularity, and every community connected
	Louvain Method = "louvain" // a little less modularity, sooner
	LPA     Method = "lpa"     // label propagation: each vertex joins most of its neighbours
	Hybrid  Method = "hybrid"  // label propagation for the first level, then Louvain
	Infomap Method = "infomap" // the shortest codelength, with many small communities
)

var methods = map[Method]multilevel.Method{
	Leiden:  multilevel.Leiden,
	Louvain: multilevel.Louvain,
	LPA:     multilevel.Propagation,
	Hybrid:  multilevel.Hybrid,
	Infomap: multilevel.Infomap,
}

// MaxResolution is the highest resolution.
const MaxResolution = 1e12

// Options says how to find communities. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	Method Method // empty means Leiden
	Seed   uint64

	// Resolution weighs the second term of modularity: a higher one gives smaller
	// communities. Zero means 1. For LPA and Infomap it changes only the score.
	Resolution float64

	// Iterations is the most times to go through all levels, each time starting from
	// the last result. Zero means once for Louvain and Hybrid, and for Leiden and
	// Infomap until the gain is small, at most 10 times. LPA has only one level.
	Iterations int

	// Sparsify, unless it is empty, has the communities found on a part of the edges,
	// and scored on all. They are those that [sparsify.Edges] keeps with this method
	// and the same Keep, Min and Seed.
	Sparsify  sparsify.Method
	Keep, Min float64 // zero means 0.5 and 0.1
}

// A Row is a vertex and its community. Communities are numbered from 0, in the order
// of their least ids.
type Row struct {
	Vertex    binfmt.ID
	Community int64
}

// Result describes a partition. In a graph without edges, all scores are 0.
type Result struct {
	Communities int64
	Largest     int64 // the vertices in the largest
	Modularity  float64
	Codelength  float64 // the two-level map equation, in bits
	Conductance float64 // the mean over the communities that have some edges, but not all
	NMI         float64 // with [ScoreOptions].Truth, if that was given
	Sizes       []Size  // ascending, and at most √(2·vertices) of them
	Usage       extmem.Usage
}

// A Size is how many communities have one number of vertices.
type Size struct{ Vertices, Communities int64 }

// Detect finds communities. Unless visit is nil, it calls it for each vertex in the
// order of the ids; an error from visit ends the call and is returned. A vertex without
// edges is a community of its own.
func Detect(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	search, thinning, err := opts.check()
	if err != nil {
		return Result{}, err
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	shape := graph.Shape()
	need := 4*shape.Vertices + max(multilevel.LeastMemory(shape, search.Method), leastToMeasure(shape))
	if err := j.Require(need, fmt.Sprintf("the communities of %d vertices", shape.Vertices)); err != nil {
		return Result{}, err
	}
	searched := graph
	if thinning.Method != "" {
		if searched, err = edgefilter.Store(j, graph, thinning); err != nil {
			return Result{}, err
		}
		defer searched.Close()
	}
	labels, err := array.New[uint32](j, shape.Vertices, 4*shape.Vertices)
	if err != nil {
		return Result{}, err
	}
	defer labels.Close()
	if err := multilevel.Detect(j, searched, search, labels.Held); err != nil {
		return Result{}, err
	}
	result, err := measure(j, graph, labels.Held, search.Resolution)
	if err == nil && visit != nil {
		err = rows.Vertices(j, graph, labels, func(id ident.ID, _, community uint32) error {
			return visit(Row{Vertex: binfmt.ID(id), Community: int64(community)})
		})
	}
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

// check fills in the defaults.
func (o Options) check() (search multilevel.Options, thinning edgefilter.Options, err error) {
	method, known := methods[cmp.Or(o.Method, Leiden)]
	search = multilevel.Options{Method: method, Resolution: cmp.Or(o.Resolution, 1), Iterations: o.Iterations, Seed: o.Seed}
	thinning = edgefilter.Options{Method: string(o.Sparsify), Keep: cmp.Or(o.Keep, 0.5), Min: cmp.Or(o.Min, 0.1), Seed: o.Seed}
	switch {
	case !known:
		err = fmt.Errorf("%q is not a method of finding communities", o.Method)
	case o.Iterations < 0:
		err = fmt.Errorf("%d iterations cannot work", o.Iterations)
	case !slices.Contains([]sparsify.Method{"", sparsify.Global, sparsify.Local, sparsify.Jaccard}, o.Sparsify):
		err = fmt.Errorf("%q is not a way to sparsify", o.Sparsify)
	}
	return search, thinning, cmp.Or(err, checkResolution(o.Resolution), edgefilter.CheckShare("Keep", o.Keep), edgefilter.CheckShare("Min", o.Min))
}

func checkResolution(resolution float64) error {
	if resolution >= 0 && resolution <= MaxResolution {
		return nil
	}
	return fmt.Errorf("a resolution of %g cannot work; it must be positive, and at most %g", resolution, MaxResolution)
}
