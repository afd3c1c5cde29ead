// Package gen generates random graphs of any size as a stream of edges.
//
// A [Graph] fixes the edges and their order: they are the same for any budget,
// thread count and architecture. Nothing is held for each vertex or edge, so a
// budget of 1 MiB serves any graph. [Generate] gives the edges to a callback,
// and [Source] to an import. docs/generators.md describes the models.
package gen

import (
	"context"
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Model is a kind of random graph. None draws self-loops.
type Model string

// The models.
const (
	// GNP joins each pair independently, so Graph.Edges is the expected number.
	GNP Model = "gnp"
	// PA is preferential attachment: each new vertex picks earlier ones in
	// proportion to their degrees. It may pick one twice.
	PA Model = "pa"
	// ChungLu joins pairs in proportion to the product of their expected degrees.
	ChungLu Model = "chung-lu"
	// BTER is ChungLu with dense blocks of vertices, which make triangles.
	BTER Model = "bter"
	// Kron is the Kronecker graph of the Graph500 benchmark. It repeats edges.
	Kron Model = "kron"
)

// ErrParameter matches the error for a [Graph] that cannot be generated.
var ErrParameter = errors.New("impossible parameters")

type parameterError string

func (e parameterError) Error() string        { return string(e) }
func (e parameterError) Is(target error) bool { return target == ErrParameter }

func impossible(format string, args ...any) error {
	return parameterError(fmt.Sprintf(format, args...))
}

// A Graph describes a random graph. Fields that its model does not take must be zero.
type Graph struct {
	Model    Model
	Vertices int64 // ids run from 0 to Vertices-1, which is below 2^32-1
	Edges    int64 // exactly so many are generated, except by GNP
	Seed     uint64

	// Exponent and MaxDegree give ChungLu and BTER a power law: the density of the
	// expected degree d is proportional to d^-Exponent, up to MaxDegree. Zero means
	// 2.5, and the greater of √(2·Edges) and twice the average degree.
	Exponent  float64
	MaxDegree int64

	// Like gives them the degrees of a store instead. Zero Vertices then means as
	// many as it has, and zero Edges keeps its average degree.
	Like *binfmt.Store

	// Clustering is the average clustering that BTER aims for. Zero means 0.3.
	Clustering float64
}

// Options says how to generate. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Concurrent lets calls of the callback overlap, one for each Batch.Worker.
	// [Batch.Wait] puts the rest of a call back in order.
	Concurrent bool
}

// Result describes what was generated.
type Result struct {
	Vertices int64 // including those on no edge
	Edges    int64 // including repeats
	Usage    extmem.Usage
}

// Generate calls visit with the edges of g, in batches and in order, one call at
// a time. An error from visit stops it and is returned.
func Generate(ctx context.Context, g Graph, opts Options, visit func(*Batch) error) (Result, error) {
	if visit == nil {
		return Result{}, errors.New("the callback for the edges is nil")
	}
	j, err := call.Start(ctx, opts.Budget, opts.Progress, "")
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	p, err := newGenerator(j, g)
	if err != nil {
		return Result{}, err
	}
	j.Phase("generate", "edges", p.edges)
	edges, err := p.run(j, j.Threads, func(b *Batch) error {
		if !opts.Concurrent {
			if err := b.Wait(); err != nil {
				return err
			}
		}
		return visit(b)
	})
	if err != nil {
		return Result{}, err
	}
	return Result{Vertices: p.vertices, Edges: edges, Usage: call.Finish(j)}, nil
}

// Source returns g as a graph that is generated each time it is imported. Unlike
// an edge list, it also declares the vertices that are on no edge. g.Like may be
// closed once Source returns.
func Source(ctx context.Context, g Graph) (*graphio.Source, error) {
	j, err := call.Start(ctx, extmem.Budget{Memory: extmem.MinMemory}, nil, "")
	if err != nil {
		return nil, err
	}
	defer j.Finish()
	p, err := newGenerator(j, g)
	if err != nil {
		return nil, err
	}
	return feed.Seal[graphio.Source](&feed.Source{Name: "the " + string(g.Model) + " graph", Edges: p.edges, Read: p.read}), nil
}

func (p *generator) read(j *job.Job, sinks []feed.Sink) error {
	j.Phase("read", "edges", p.edges)
	const step = 1 << 20 // vertices between two checks for cancellation
	err := j.Each(len(sinks), int((p.vertices+step-1)/step), func(w, i int) error {
		first := int64(i) * step
		return sinks[w].Vertices(uint32(first), min(step, p.vertices-first))
	})
	if err != nil {
		return err
	}
	_, err = p.run(j, len(sinks), func(b *Batch) error { return sinks[b.Worker].Pairs(b.pairs) })
	return err
}

// maxEdges keeps counts exact as floats.
const maxEdges = 1 << 50

// newGenerator checks g, and fills in its defaults.
func newGenerator(j *job.Job, g Graph) (*generator, error) {
	if err := g.checkFields(); err != nil {
		return nil, err
	}
	if g.Like != nil {
		like := g.Like.Info()
		if like.Edges == 0 {
			return nil, impossible("the graph to imitate has no edges; give one that has")
		}
		if g.Vertices == 0 {
			g.Vertices = like.Vertices
		}
		if g.Edges == 0 && g.Vertices > 0 && g.Vertices <= store.MaxVertices {
			g.Edges = int64(mulDiv(uint64(like.Edges), uint64(g.Vertices), uint64(like.Vertices)))
		}
	}
	if g.Vertices < 2 || g.Vertices > store.MaxVertices {
		return nil, impossible("the number of vertices must be from 2 to %d, not %d", int64(store.MaxVertices), g.Vertices)
	}
	n, m := uint64(g.Vertices), uint64(g.Edges)
	if most := min(pairs(n), maxEdges); m < 1 || m > most {
		return nil, impossible("%d vertices take from 1 to %d edges, not %d", n, most, g.Edges)
	}
	p := &generator{vertices: g.Vertices, edges: g.Edges}
	switch g.Model {
	case GNP:
		p.chunks, p.fill = newGNP(n, m, g.Seed)
	case PA:
		if m < n-1 {
			return nil, impossible("pa attaches every vertex, so %d vertices need at least %d edges, not %d", n, n-1, m)
		}
		p.count(newAttachment(n, m, g.Seed).fill)
	case Kron:
		p.count(newKronecker(n, g.Seed).fill)
	default:
		c, err := newCells(j, g)
		if err != nil {
			return nil, err
		}
		p.count(c.fill)
		p.modelBytes = int64(cap(c.classes)*raw.Size[class]() + len(raw.Bytes(c.starts)))
	}
	return p, nil
}

// checkFields refuses the fields that the model does not take.
func (g Graph) checkFields() error {
	law := g.Exponent != 0 || g.MaxDegree != 0
	switch g.Model {
	case GNP, PA, Kron:
		if law || g.Like != nil {
			return impossible("%s takes no exponent, maximum degree or graph to imitate; chung-lu and bter do", g.Model)
		}
	case ChungLu, BTER:
		if law && g.Like != nil {
			return impossible("a graph to imitate gives the degrees; leave out the exponent and the maximum degree")
		}
	default:
		return impossible("unknown model %q; the models are gnp, pa, chung-lu, bter and kron", g.Model)
	}
	if g.Clustering != 0 && g.Model != BTER {
		return impossible("%s takes no clustering; bter does", g.Model)
	}
	if !(g.Clustering >= 0 && g.Clustering <= 1) {
		return impossible("the clustering must be from 0 to 1, not %v", g.Clustering)
	}
	return nil
}
