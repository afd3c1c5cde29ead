package binfmt

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"sync"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// ErrNoVertex reports an id or a vertex number that the graph does not have.
var ErrNoVertex = errNoVertex

const (
	minLookupMemory = 2 << 20
	neighborBatch   = 256

	// The cache gets most of the budget. A quarter is held back for sorting the reverse
	// lists, and the buffers of concurrent calls take up to a quarter of the rest.
	reverseShare = 4
	finderShare  = 4
)

// A Lookup answers questions about single vertices and edges without a pass over
// the graph, through a cache of the store's blocks. A vertex is given as its id
// is printed. It is safe for concurrent use.
type Lookup struct {
	store   *store.Store
	job     *job.Job
	arena   *job.Arena
	cache   *store.Cache
	finders chan *store.Finder // the idle ones; closed by Close
	closed  sync.Once

	build    Options       // for the reversed lists
	building chan struct{} // holds a token while they are built or read
	reverse  *store.Store
}

// Lookup returns a Lookup that holds up to the budget's memory, at least 2 MiB,
// until it is closed. Close it before the store.
func (s *Store) Lookup(ctx context.Context, opts Options) (*Lookup, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	j, err := s.impl().Start(context.WithoutCancel(ctx), opts.Budget, nil)
	if err != nil {
		return nil, err
	}
	if j.Memory < minLookupMemory {
		j.Finish()
		return nil, &extmem.BudgetError{What: "look-ups", Have: j.Memory, Need: minLookupMemory}
	}
	l := &Lookup{store: s.impl(), job: j, arena: j.Arena("look-ups"), build: opts, building: make(chan struct{}, 1)}
	l.build.Budget.Memory = j.Memory / reverseShare
	l.arena.Reserve(l.build.Budget.Memory)
	each := job.Measure(func(a *job.Arena) { store.NewFinder(l.store, j, a, nil) })
	finders := j.Workers(finderShare * each)
	useful := 3*s.Info().Bytes + 1<<20 // more than the store and its reverse lists
	bytes := min(j.Free()-int64(finders)*each, useful)
	if l.cache, err = store.NewCache(l.arena, bytes); err != nil {
		l.arena.Free()
		j.Finish()
		return nil, err
	}
	l.finders = make(chan *store.Finder, finders)
	for range finders {
		l.finders <- store.NewFinder(l.store, j, l.arena, l.cache)
	}
	if err := l.arena.Err(); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close waits for running calls, and frees the cache.
func (l *Lookup) Close() (err error) {
	l.closed.Do(func() {
		l.building <- struct{}{}
		defer func() { <-l.building }()
		for range cap(l.finders) {
			<-l.finders
		}
		close(l.finders)
		l.cache.Close()
		l.arena.Free()
		l.job.Finish()
		if l.reverse != nil {
			err = l.reverse.Close()
		}
	})
	return err
}

// with runs use on an idle finder, with the vertices that have the given ids.
func (l *Lookup) with(ctx context.Context, ids []string, use func(f *store.Finder, vertices []uint32) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	f, open := <-l.finders
	if !open {
		return fs.ErrClosed
	}
	defer func() { l.finders <- f }()
	vertices := make([]uint32, len(ids))
	for i, id := range ids {
		v, err := f.Vertex(id)
		if err != nil {
			return err
		}
		vertices[i] = v
	}
	return use(f, vertices)
}

// Number returns the number of a vertex. A store numbers its vertices from 0 without gaps,
// by descending degree. The numbers hold for this graph only: an update changes them.
func (l *Lookup) Number(ctx context.Context, vertex string) (number uint32, err error) {
	err = l.with(ctx, []string{vertex}, func(_ *store.Finder, v []uint32) error {
		number = v[0]
		return nil
	})
	return number, err
}

// ID returns the id of the vertex with a number, as [Lookup.Number] describes them.
func (l *Lookup) ID(ctx context.Context, number uint32) (id ID, err error) {
	shape := l.store.Shape()
	err = l.with(ctx, nil, func(f *store.Finder, _ []uint32) error {
		if int64(number) >= shape.Vertices {
			return fmt.Errorf("%w: number %d in a graph of %d vertices", ErrNoVertex, number, shape.Vertices)
		}
		name, err := f.Append(nil, number)
		if err == nil {
			id = ID(ident.PrintedID(shape.Kind, name))
		}
		return err
	})
	return id, err
}

// Degree returns how many neighbours a vertex has.
func (l *Lookup) Degree(ctx context.Context, vertex string) (degree int64, err error) {
	err = l.with(ctx, []string{vertex}, func(f *store.Finder, v []uint32) (err error) {
		degree, err = f.Degree(v[0])
		return err
	})
	return degree, err
}

// HasEdge reports whether two vertices are neighbours.
func (l *Lookup) HasEdge(ctx context.Context, u, v string) (found bool, err error) {
	err = l.with(ctx, []string{u, v}, func(f *store.Finder, v []uint32) (err error) {
		found, err = f.HasEdge(v[0], v[1])
		return err
	})
	return found, err
}

// Neighbors yields the neighbours of a vertex by descending degree. An error
// ends the sequence.
//
// A store lists each edge from one end only, so the first call sorts the other
// direction, and keeps that in the store's directory for later processes; or, if
// it cannot write there, in scratch space until the store is closed.
func (l *Lookup) Neighbors(ctx context.Context, vertex string) iter.Seq2[ID, error] {
	return func(yield func(ID, error) bool) {
		v, err := l.Number(ctx, vertex)
		var reverse *store.Store
		if err == nil {
			reverse, err = l.reversed(ctx)
		}
		// No finder is held while the caller runs, since it may look up more.
		for skip := int64(0); err == nil; skip += neighborBatch {
			var ids []ID
			err = l.with(ctx, nil, func(f *store.Finder, _ []uint32) (err error) {
				f.Attach(reverse)
				ids, err = neighborIDs(f, l.store.Shape().Kind, v, skip)
				return err
			})
			for _, id := range ids {
				if !yield(id, nil) {
					return
				}
			}
			if err == nil && len(ids) < neighborBatch {
				return
			}
		}
		yield(ID{}, err)
	}
}

func neighborIDs(f *store.Finder, kind ident.Kind, v uint32, skip int64) (ids []ID, err error) {
	neighbors, err := f.Neighbors(make([]uint32, neighborBatch), v, skip)
	var name []byte
	for _, w := range neighbors {
		if name, err = f.Append(name[:0], w); err != nil {
			return nil, err
		}
		ids = append(ids, ID(ident.PrintedID(kind, name)))
	}
	return ids, err
}

func (l *Lookup) reversed(ctx context.Context) (*store.Store, error) {
	select {
	case l.building <- struct{}{}:
		defer func() { <-l.building }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if l.job.Err() != nil {
		return nil, fs.ErrClosed
	}
	if l.reverse != nil {
		return l.reverse, nil
	}
	j, err := call.Start(ctx, l.build.Budget, l.build.Progress, "")
	if err != nil {
		return nil, err
	}
	defer j.Finish()
	l.reverse, err = derived.Reverse(j, l.store)
	return l.reverse, err
}
