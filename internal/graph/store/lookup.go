package store

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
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
	span    *[2]landmark // the first and the last id, once they have been read
	recent  landmark
}

// NewFinder returns a Finder with buffers from a.
func NewFinder(s *Store, j *job.Job, a *job.Arena, cache *Cache) *Finder {
	f := &Finder{
		Namer: NewNamer(s, j, a), lists: NewLists(s, j, a, IndexStep), reverse: NewLists(s, j, a, IndexStep),
		order: NewColumn[uint32](s, j, a, Order), classes: NewColumn[Class](s, j, a, Degrees),
	}
	f.ids.cache = cache
	f.text.cache = cache
	f.order.cache = cache
	f.classes.cache = cache
	f.lists.Through(cache)
	f.reverse.Through(cache)
	return f
}

// Attach gives the Finder the result of derived.Reverse, which Neighbors needs.
func (f *Finder) Attach(reverse *Store) {
	if l := f.reverse; l.store != reverse {
		l.store = reverse
		l.Adj.moveTo(reverse.array(Adj))
		l.Deg.moveTo(reverse.array(Deg))
		l.index.moveTo(reverse.array(Index))
	}
}

// Degree returns the full degree of v.
func (f *Finder) Degree(v uint32) (int64, error) {
	for i, end := int64(0), int64(0); ; i++ {
		c, err := f.classes.At(i)
		end += int64(c.Vertices)
		if err != nil || int64(v) < end {
			return int64(c.Degree), err
		}
	}
}

// Extent returns the edges of the list of v.
func (l *Lists) Extent(v uint32) (start, end int64, err error) {
	if start, err = l.Start(int64(v)); err != nil {
		return 0, 0, err
	}
	record, err := l.Deg.At(int64(v))
	return start, start + int64(record.Len), err
}

// HasEdge reports whether u and v are neighbours.
func (f *Finder) HasEdge(u, v uint32) (bool, error) {
	start, end, err := f.lists.Extent(max(u, v))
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
		start, end, err := l.Extent(v)
		if err != nil {
			return nil, err
		}
		skipped := min(skip, end-start)
		part := dst[n:min(int64(len(dst)), n+end-start-skipped)]
		if err := l.Adj.Read(part, start+skipped); err != nil {
			return nil, err
		}
		n += int64(len(part))
		skip -= skipped
	}
	return dst[:n], nil
}

// Among appends to dst those of some ascending candidates that are neighbours of v.
// It skips the blocks of a long list in which no candidate can be.
func (f *Finder) Among(dst, candidates []uint32, v uint32) (_ []uint32, err error) {
	below, _ := slices.BinarySearch(candidates, v)
	if dst, err = f.lists.among(dst, candidates[:below], v); err != nil {
		return nil, err
	}
	return f.reverse.among(dst, candidates[below:], v)
}

// among is Among for one direction of the lists. It takes the list of v a block at a time.
func (l *Lists) among(dst, candidates []uint32, v uint32) ([]uint32, error) {
	const perBlock = BlockBytes / 4
	if len(candidates) == 0 {
		return dst, nil
	}
	at, end, err := l.Extent(v)
	for err == nil && len(candidates) > 0 && at < end {
		if _, err = l.Adj.At(min(end, at-at%perBlock+perBlock) - 1); err != nil {
			break
		}
		part := raw.Cast[uint32](l.Adj.block)[at%perBlock:][:min(end-at, perBlock-at%perBlock)]
		n, found := slices.BinarySearch(candidates, part[len(part)-1])
		if found {
			n++
		}
		dst = Intersect(dst, candidates[:n], part)
		candidates = candidates[n:]
		at += int64(len(part))
		// After a block without candidates, gallop over those that lie below the next one.
		for step := int64(perBlock); n == 0 && at+step < end; at, step = at+step, 2*step {
			var w uint32
			if w, err = l.Adj.At(at + step); err != nil || w > candidates[0] {
				break
			}
		}
	}
	return dst, err
}

// Intersect appends to dst what two ascending lists share.
func Intersect(dst, a, b []uint32) []uint32 {
	// Below this ratio of the lengths, a merge is faster than searches.
	const searchRatio = 12
	if len(a) > len(b) {
		a, b = b, a
	}
	if searchRatio*len(a) < len(b) {
		for _, x := range a {
			i, found := slices.BinarySearch(b, x)
			b = b[i:]
			if found {
				dst = append(dst, x)
			}
		}
		return dst
	}
	for i, k := 0, 0; i < len(a) && k < len(b); {
		step := int64(a[i]) - int64(b[k])
		if step == 0 {
			dst = append(dst, a[i])
		}
		i += int(uint64(step-1) >> 63) // 1 if a[i] <= b[k]
		k += int(uint64(^step) >> 63)  // 1 if a[i] >= b[k]
	}
	return dst
}
