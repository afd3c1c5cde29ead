package mgt

import (
	"context"
	"errors"
	"iter"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A Batch is some triangles of a listing. It is valid until the callback returns.
type Batch struct {
	// Triangles holds three vertices each. If the store's ids are binfmt.Int64
	// these are the ids, and if they are binfmt.Uint64 their bits. Otherwise they
	// mean something only to AppendID.
	Triangles [][3]int64

	// Worker tells concurrent calls apart. It is below the budget's threads.
	Worker int

	kind  ident.Kind
	texts textSource
}

// A textSource holds the ids of a batch's vertices, if those do not fit in 64 bits.
type textSource interface {
	Text(vertex int64) []byte
}

// AppendID appends the id of one of the batch's vertices, as it is printed.
func (b *Batch) AppendID(dst []byte, vertex int64) []byte {
	if b.kind.Inline() {
		return ident.AppendInline(dst, b.kind, vertex)
	}
	return append(dst, b.texts.Text(vertex)...)
}

// A Triangle is the ids of three vertices. Unlike a [Batch], it may be kept.
type Triangle [3]binfmt.ID

// All yields the batch's triangles as ids. It copies ids that are text, so
// [Batch.AppendID] is the faster way to print them.
func (b *Batch) All() iter.Seq[Triangle] {
	return func(yield func(Triangle) bool) {
		for _, t := range b.Triangles {
			if !yield(Triangle{b.id(t[0]), b.id(t[1]), b.id(t[2])}) {
				return
			}
		}
	}
}

func (b *Batch) id(vertex int64) binfmt.ID {
	if b.kind.Inline() {
		return binfmt.ID(ident.InlineID(b.kind, vertex))
	}
	return binfmt.ID(ident.TextID(b.kind, string(b.texts.Text(vertex))))
}

// ErrStop is what a callback returns to end a listing early without an error.
var ErrStop = errors.New("stop listing")

// List calls visit with every triangle once, in batches and in any order. Unless
// opts.Concurrent is set, the calls do not overlap. An error from visit ends the
// listing, and List returns it unless it is [ErrStop]. The result counts the
// triangles that visit was given.
func List(ctx context.Context, s *binfmt.Store, opts Options, visit func(*Batch) error) (Result, error) {
	if visit == nil {
		return Result{}, errNoCallback
	}
	if opts.Checkpoint != "" {
		return Result{}, errors.New("only a count can have a checkpoint")
	}
	graph := (*store.Store)(s)
	result, err := run(ctx, s, opts, func(j *job.Job) (pass.Result, error) {
		if pass.Distributed(j, graph, opts.pass()) {
			return listOnCluster(j, graph, opts.Concurrent, visit)
		}
		batches, kind := make([]Batch, j.Threads), graph.Shape().Kind
		return pass.List(j, graph, opts.pass(), opts.Concurrent, func(found *pass.Batch) error {
			b := &batches[found.Worker]
			*b = Batch{Triangles: found.Triangles, Worker: found.Worker, kind: kind, texts: found}
			return visit(b)
		})
	})
	if errors.Is(err, ErrStop) {
		err = nil
	}
	return result, err
}

var errNoCallback = errors.New("no callback to list triangles to")
