// Package estimate counts triangles approximately, from a sample of the edges.
//
// It implements DOULION (Tsourakakis, Kang, Miller and Faloutsos, 2009). Each edge
// is kept with probability q. If t triangles remain, t/q³ is an unbiased estimate
// of the graph's T. Its variance is
//
//	T·(1/q³ − 1) + 2K·(1/q − 1)
//
// where K is the number of pairs of triangles that share an edge. The interval
// estimates both T and K from the sample.
//
// An edge's fate is a hash of the seed and of its ends' ids. So the estimate does
// not depend on the order, direction or repetition of edges, on the format, or on
// the budget, and a store gives the same one as the file that it came from.
package estimate

import (
	"cmp"
	"context"
	"errors"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/orient"
)

// Options says how to sample. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of choices that could surprise.
	Note func(string)

	// Keep is the probability with which an edge is kept, up to 1. Zero means 0.1.
	Keep float64

	// Seed picks the sample. Different seeds give independent estimates.
	Seed uint64
}

// Result is an estimate, and the sample that it rests on.
type Result struct {
	// Triangles is the estimate, and Low and High are the ends of a 95% confidence
	// interval. Each stops at the greatest uint64.
	//
	// The interval knows only the edges that were kept. It is too narrow if a few
	// single edges lie on a large share of all triangles.
	Triangles, Low, High uint64

	SampleVertices  int64 // the ends of the edges that were kept
	SampleEdges     int64
	SampleTriangles uint64

	Usage extmem.Usage
}

// Count estimates the triangles of a store.
func Count(ctx context.Context, s *binfmt.Store, opts Options) (Result, error) {
	if err := (*store.Store)(s).Check(); err != nil {
		return Result{}, err
	}
	return run(ctx, opts, func(c edgefilter.Coin) *edgefilter.Sample { return edgefilter.SampleStore((*store.Store)(s), c) })
}

// CountSource estimates the triangles of a graph that has not been imported. It
// drops edges as it reads them, so only the sample takes scratch space.
func CountSource(ctx context.Context, src *graphio.Source, opts Options) (Result, error) {
	source := feed.Unseal(src)
	if source == nil {
		return Result{}, errors.New("no graph to sample")
	}
	return run(ctx, opts, func(c edgefilter.Coin) *edgefilter.Sample { return edgefilter.SampleSource(source, c) })
}

func run(ctx context.Context, opts Options, draw func(edgefilter.Coin) *edgefilter.Sample) (Result, error) {
	if err := edgefilter.CheckShare("the share of edges to keep", opts.Keep); err != nil {
		return Result{}, err
	}
	q := cmp.Or(opts.Keep, 0.1)
	coin := edgefilter.NewCoin(q, opts.Seed)
	var r Result
	var held int64 // by the temporary store of the step before
	load := func(sample *edgefilter.Sample) (*binfmt.Store, error) {
		s, result, err := orient.Import(ctx, feed.Seal[graphio.Source](&sample.Source), "",
			orient.Options{Budget: opts.Budget, Progress: opts.Progress, Note: opts.Note})
		if err == nil {
			addUsage(&r.Usage, result.Usage, held)
			held = s.Info().Bytes
		}
		return s, err
	}
	sample := draw(coin)
	s, err := load(sample)
	if err == nil && sample.Loose() {
		loose := s
		s, err = load(edgefilter.SampleStore((*store.Store)(loose), coin))
		loose.Close()
	}
	if err != nil {
		return Result{}, err
	}
	defer s.Close()

	j, err := call.Start(ctx, opts.Budget, opts.Progress, "")
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	triangles, sharing, err := measure(j, (*store.Store)(s))
	if err != nil {
		return Result{}, err
	}
	addUsage(&r.Usage, call.Finish(j), held)
	r.SampleVertices = s.Info().Vertices
	r.SampleEdges = s.Info().Edges
	r.SampleTriangles = triangles
	r.Triangles, r.Low, r.High = interval(triangles, sharing, q)
	return r, s.Close()
}

// measure counts a graph's triangles, and the ordered pairs of them that share an edge.
func measure(j *job.Job, s *store.Store) (triangles uint64, sharing float64, err error) {
	// The counts are read once and in order, so the pass keeps most of the memory.
	counts, result, err := pass.EdgeCounts(j, s, j.Free()/3)
	if err != nil {
		return 0, 0, err
	}
	defer counts.Close()
	err = array.Each(j, counts, func(_ int64, part []uint32) error {
		for _, c := range part {
			if c > 1 {
				sharing += float64(uint64(c) * uint64(c-1))
			}
		}
		return nil
	})
	return result.Triangles, sharing, err
}

// addUsage adds a step to a call, during which held bytes of scratch space were
// also in use.
func addUsage(sum *extmem.Usage, step extmem.Usage, held int64) {
	step.PeakScratch += held
	call.AddUsage(sum, step)
}
