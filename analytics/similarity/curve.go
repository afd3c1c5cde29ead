package similarity

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/analytics/internal/wedgepairs"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// MaxBins is the most bins that a curve may have.
const MaxBins = 10_000

// CurveOptions says how to draw a transition curve. The zero value is ready to use.
type CurveOptions struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line and before the work, if very many pairs may have
	// to be compared.
	Note func(string)

	// Bins is into how many equal parts the indices from 0 to 1 are cut. Zero means 100.
	Bins int
}

// A Bin is the pairs of vertices whose index is at least its Jaccard and below the
// next bin's. The last bin includes 1, and the first all pairs with no common neighbour.
type Bin struct {
	Jaccard  float64
	Edges    int64
	NonEdges int64
	Ratio    float64 // the share of edges among the bin's pairs, or 0 if it has none

	// F1 scores the prediction that the edges are the pairs of this and all later
	// bins. It is the harmonic mean of precision and recall.
	F1 float64
}

// CurveResult is a transition curve.
type CurveResult struct {
	Bins []Bin

	// BestThreshold is the Jaccard of the first bin with the highest F1, BestF1.
	BestThreshold, BestF1 float64

	Triangles uint64 // the graph's
	Usage     extmem.Usage
}

// Curve returns the transition curve: the chance that two vertices are neighbours,
// by their Jaccard index. It costs as much as [Edges] and [Pairs] without their rows.
func Curve(ctx context.Context, s *binfmt.Store, opts CurveOptions) (CurveResult, error) {
	if opts.Bins < 0 || opts.Bins > MaxBins {
		return CurveResult{}, fmt.Errorf("a curve has from 1 to %d bins, not %d", MaxBins, opts.Bins)
	}
	bins := cmp.Or(opts.Bins, 100)
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return CurveResult{}, err
	}
	defer j.Finish()
	c := curve{job: j, store: graph, bins: bins}
	// The result, and a histogram for at least one worker.
	if err := require(j, graph.Shape(), int64(bins*raw.Size[Bin]())+c.histogramBytes()); err != nil {
		return CurveResult{}, err
	}
	edges, triangles, err := c.edges()
	if err != nil {
		return CurveResult{}, err
	}
	pairs, err := c.pairs(opts.Note)
	if err != nil {
		return CurveResult{}, err
	}
	result := draw(edges, pairs)
	result.Triangles = triangles
	result.Usage = call.Finish(j)
	return result, nil
}

// A curve counts pairs by bin.
type curve struct {
	job   *job.Job
	store *store.Store
	bins  int
}

// A histogram has a count for each bin, and one more for an index of 1.
type histogram []int64

func (h histogram) add(o edgefilter.Overlap) {
	bins := uint64(len(h) - 1)
	h[uint64(o.Common)*bins/uint64(o.Union)]++
}

// newHistogram returns an empty histogram, or nil if a has failed.
func (c curve) newHistogram(a *job.Arena) histogram {
	const gap = 16 // keeps workers off each other's cache lines
	counts := job.Make[int64](a, c.bins+gap)
	return counts[:min(len(counts), c.bins+1)]
}

func (c curve) histogramBytes() int64 {
	return job.Measure(func(a *job.Arena) { c.newHistogram(a) })
}

// histogramShare divides the free memory into what the histograms take, which leaves
// nearly all of it for finding the pairs.
const histogramShare = 16

// count gives fill a histogram for each worker, and returns their sum by bin.
func (c curve) count(fill func(workers []histogram) error) ([]int64, error) {
	a := c.job.Arena("the curve")
	defer a.Free()
	workers := make([]histogram, c.job.Workers(histogramShare*c.histogramBytes()))
	for w := range workers {
		workers[w] = c.newHistogram(a)
	}
	if err := a.Err(); err != nil {
		return nil, err
	}
	if err := fill(workers); err != nil {
		return nil, err
	}
	sum := make([]int64, c.bins)
	for _, h := range workers {
		for i, n := range h {
			sum[min(i, c.bins-1)] += n
		}
	}
	return sum, nil
}

func (c curve) edges() (byBin []int64, triangles uint64, err error) {
	counts, triangles, err := edgefilter.CommonNeighbors(c.job, c.store, c.histogramBytes())
	if err != nil {
		return nil, 0, err
	}
	defer counts.Close()
	byBin, err = c.count(func(workers []histogram) error {
		return edgefilter.EachOverlap(c.job, c.store, counts, len(workers), func(b store.Edges, overlaps []edgefilter.Overlap) error {
			for _, o := range overlaps {
				workers[b.Worker].add(o)
			}
			return nil
		})
	})
	return byBin, triangles, err
}

// pairs counts all pairs of vertices. Those of the first bin, which are most, are
// never looked for: they are what the other bins leave.
func (c curve) pairs(note func(string)) ([]int64, error) {
	join, err := wedgepairs.New(c.job, c.store, 1/float64(c.bins))
	if err != nil {
		return nil, err
	}
	defer join.Close()
	// With no rows to write, only a thousand times as many pairs are worth a note.
	if bound := join.Bound(); bound >= 1000*manyPairs && note != nil {
		note(fmt.Sprintf("the curve may have to compare up to %s pairs; fewer --bins leave out more of them", humanize.Comma(int64(bound))))
	}
	if err := join.Prepare(c.histogramBytes()); err != nil {
		return nil, err
	}
	sum, err := c.count(func(workers []histogram) error {
		_, err := join.Each(len(workers), false, func(w int, pairs []wedgepairs.Pair) error {
			for _, p := range pairs {
				workers[w].add(p.Overlap)
			}
			return nil
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	vertices := uint64(c.store.Shape().Vertices)
	sum[0] = int64(vertices * (vertices - 1) / 2)
	for _, n := range sum[1:] {
		sum[0] -= n
	}
	return sum, nil
}

// draw makes a curve of the edges and of all pairs, by bin.
func draw(edges, pairs []int64) CurveResult {
	r := CurveResult{Bins: make([]Bin, len(edges))}
	var all, hits, predicted int64
	for _, n := range edges {
		all += n
	}
	for i, n := range slices.Backward(edges) {
		hits += n
		predicted += pairs[i]
		b := Bin{
			Jaccard:  float64(i) / float64(len(edges)),
			Edges:    n,
			NonEdges: pairs[i] - n,
			Ratio:    float64(n) / float64(max(pairs[i], 1)),
			F1:       2 * float64(hits) / max(float64(predicted)+float64(all), 1),
		}
		r.Bins[i] = b
		if b.F1 >= r.BestF1 {
			r.BestThreshold = b.Jaccard
			r.BestF1 = b.F1
		}
	}
	return r
}
