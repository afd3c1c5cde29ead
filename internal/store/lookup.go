package store

import (
	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
)

// A Finder answers questions about single vertices by random access through a
// cache. It is for one goroutine.
type Finder struct {
	*Namer
	lists   *Lists
	reverse *Lists // over the store that Attach gave
	order   *Column[uint32]
	classes *Column[Class]
	id      []byte
}

// FinderBytes is the memory that a Finder takes.
const FinderBytes = NamerBytes + 8*ColumnBytes + 2*8*IndexStep

// NewFinder returns a Finder with buffers from a.
func NewFinder(s *Store, j *job.Job, a *job.Arena, cache *Cache) *Finder {
	f := &Finder{
		Namer: NewNamer(s, j, a), lists: NewLists(s, j, a, IndexStep), reverse: NewLists(s, j, a, IndexStep),
		order: NewColumn[uint32](s, j, a, Order), classes: NewColumn[Class](s, j, a, Degrees),
	}
	f.ids.cache, f.text.cache, f.order.cache, f.classes.cache = cache, cache, cache, cache
	f.lists.Through(cache)
	f.reverse.Through(cache)
	return f
}

// Attach gives the Finder the result of Reverse, which Neighbors needs.
func (f *Finder) Attach(reverse *Store) {
	if l := f.reverse; l.store != reverse {
		l.store, l.Adj.array, l.deg.array, l.index.array = reverse, reverse.array(Adj), reverse.array(Deg), reverse.array(Index)
		l.Adj.held, l.deg.held, l.index.held = -1, -1, -1
	}
}

// Find returns the vertex with an id.
func (f *Finder) Find(id []byte) (v uint32, found bool, err error) {
	shape := f.store.shape
	if _, _, ok := ident.ParseInt(id); !ok && shape.Kind != ident.Text {
		return 0, false, nil
	}
	_, found, err = search(0, shape.Vertices, func(i int64) (order int, err error) {
		if v, err = f.order.At(i); err != nil {
			return 0, err
		}
		f.id, err = f.Append(f.id[:0], v)
		return ident.Compare(shape.Kind, f.id, id), err
	})
	return v, found, err
}

// search finds the i in [low, high) at which an ascending compare gives zero.
func search(low, high int64, compare func(i int64) (int, error)) (i int64, found bool, err error) {
	for low < high {
		i = (low + high) / 2
		switch order, err := compare(i); {
		case err != nil || order == 0:
			return i, err == nil, err
		case order < 0:
			low = i + 1
		default:
			high = i
		}
	}
	return low, false, nil
}

// Degree returns the full degree of v.
func (f *Finder) Degree(v uint32) (int64, error) {
	for i, end := int64(0), int64(0); ; i++ {
		c, err := f.classes.At(i)
		if end += int64(c.Vertices); err != nil || int64(v) < end {
			return int64(c.Degree), err
		}
	}
}

// extent returns the edges of the list of v.
func (l *Lists) extent(v uint32) (start, end int64, err error) {
	if start, err = l.Start(int64(v)); err != nil {
		return 0, 0, err
	}
	record, err := l.deg.At(int64(v))
	return start, start + int64(record.Len), err
}

// HasEdge reports whether u and v are neighbours.
func (f *Finder) HasEdge(u, v uint32) (bool, error) {
	start, end, err := f.lists.extent(max(u, v))
	if err != nil {
		return false, err
	}
	_, found, err := search(start, end, func(i int64) (int, error) {
		w, err := f.lists.Adj.At(i)
		if w < min(u, v) {
			return -1, err
		}
		return int(min(w-min(u, v), 1)), err
	})
	return found, err
}

// Neighbors reads the neighbours of v, after the first skip of them, into dst.
// It returns fewer than fit only at their end.
func (f *Finder) Neighbors(dst []uint32, v uint32, skip int64) ([]uint32, error) {
	n := int64(0)
	for _, l := range []*Lists{f.lists, f.reverse} {
		start, end, err := l.extent(v)
		if err != nil {
			return nil, err
		}
		skipped := min(skip, end-start)
		part := dst[n:min(int64(len(dst)), n+end-start-skipped)]
		if err := l.Adj.Read(part, start+skipped); err != nil {
			return nil, err
		}
		n, skip = n+int64(len(part)), skip-skipped
	}
	return dst[:n], nil
}
