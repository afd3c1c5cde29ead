package update

import (
	"errors"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/orient"
)

// importBatch makes temporary stores of the batch, which so may have any size and
// format, and is read to its end before anything changes.
func (u *updater) importBatch(batch Batch) (err error) {
	for _, src := range []*graphio.Source{batch.Remove, batch.Add} {
		if src != nil && feed.Unseal(src) == nil {
			return errors.New("a graph of the batch was not made by package graphio")
		}
	}
	text := u.base.Shape().Kind == ident.Text
	if src := feed.Unseal(batch.Remove); src != nil {
		if text {
			src = asText(src)
		} else {
			src = integersOf(src, &u.strangers)
		}
		if u.remove, err = u.importGraph(src, "", u.opts.Note); err != nil {
			return err
		}
		u.toRemove = u.remove.Shape().Edges + u.strangers.Load()
	}
	if src := feed.Unseal(batch.Add); src != nil {
		if text {
			src = asText(src)
		}
		u.add, err = u.importGraph(src, "", u.opts.Note)
	}
	return err
}

func (u *updater) importGraph(src *feed.Source, dir string, note func(string)) (*store.Store, error) {
	if u.base.Shape().Kind == ident.Text {
		note = nil // the importer tells only why ids become text
	}
	s, result, err := orient.Import(u.ctx, feed.Seal[graphio.Source](src), dir, orient.Options{Budget: u.opts.Budget, Progress: u.opts.Progress, Note: note})
	call.AddUsage(&u.result.Usage, result.Usage)
	return (*store.Store)(s), err
}

func (u *updater) closeBatch() {
	for _, s := range []*store.Store{u.remove, u.add} {
		if s != nil {
			_ = s.Close() // the next run clears what stays
		}
	}
	u.remove = nil
	u.add = nil
}

// asText returns a source whose ids stay as they are written.
func asText(src *feed.Source) *feed.Source {
	return &feed.Source{Name: src.Name, Edges: src.Edges, Read: func(j *job.Job, sinks []feed.Sink) error {
		if err := sinks[0].AllText(); err != nil {
			return err
		}
		return src.Read(j, sinks)
	}}
}

// integersOf returns a source without the edges that a store of integers cannot
// have, and counts those. They would make the other ids text.
func integersOf(src *feed.Source, dropped *atomic.Int64) *feed.Source {
	if src.Pair != "" {
		return src
	}
	return &feed.Source{Name: src.Name, Edges: src.Edges, Read: func(j *job.Job, sinks []feed.Sink) error {
		filters := make([]feed.Sink, len(sinks))
		for i, sink := range sinks {
			filters[i] = integerEdges{sink, dropped}
		}
		return src.Read(j, filters)
	}}
}

type integerEdges struct {
	feed.Sink
	dropped *atomic.Int64
}

func (s integerEdges) Edge(u, v []byte) error {
	for _, id := range [2][]byte{u, v} {
		if _, _, ok := ident.ParseInt(id); !ok {
			s.dropped.Add(1)
			return nil
		}
	}
	return s.Sink.Edge(u, v)
}

func (integerEdges) Vertex([]byte) error          { return nil }
func (integerEdges) Vertices(uint32, int64) error { return nil }
func (integerEdges) AllText() error               { return nil }
