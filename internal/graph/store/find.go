package store

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/graph/feed"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// ErrNoVertex reports an id that the graph does not have.
var ErrNoVertex = errors.New("no such vertex")

// Vertex is [Finder.Vertex] for a single question.
func (s *Store) Vertex(j *job.Job, id string) (uint32, error) {
	a := j.Arena("finding the vertex")
	defer a.Free()
	f := NewFinder(s, j, a, nil)
	if err := a.Err(); err != nil {
		return 0, err
	}
	return f.Vertex(id)
}

// Vertex is Find for a vertex that a user asked for, and that so has to be there.
func (f *Finder) Vertex(id string) (uint32, error) {
	v, found, err := f.Find([]byte(id))
	if err == nil && !found {
		err = fmt.Errorf("%w: %q", ErrNoVertex, id)
	}
	return v, err
}

// Find returns the vertex with an id.
func (f *Finder) Find(id []byte) (v uint32, found bool, err error) {
	v, _, found, err = f.Place(id)
	return v, found, err
}

// Place is Find that also tells how many ids come before a valid one.
func (f *Finder) Place(id []byte) (v, place uint32, found bool, err error) {
	shape := f.store.shape
	if _, _, ok := ident.ParseInt(id); !ok && shape.Kind != ident.Text {
		return 0, 0, false, nil
	}
	low, high := int64(0), shape.Vertices
	if shape.Kind.Inline() && high > 0 && Holds(shape.Kind, id) {
		if low, high, err = f.narrow(f.key(ident.InlineBits(id))); err != nil {
			return 0, 0, false, err
		}
	}
	i, found, err := search(low, high, func(i int64) (order int, err error) {
		if v, err = f.order.At(i); err != nil {
			return 0, err
		}
		f.id, err = f.Append(f.id[:0], v)
		return ident.Compare(shape.Kind, f.id, id), err
	})
	return v, uint32(i), found, err
}

// key maps an inline id to a number in the same order.
func (f *Finder) key(id int64) uint64 {
	if f.store.shape.Kind == ident.Signed {
		return uint64(id) ^ 1<<63
	}
	return uint64(id)
}

// A landmark is a place in the order of the ids, and the key of the id there.
type landmark struct {
	place int64
	key   uint64
}

// probe reads a landmark, and keeps it for the next search, which may be near.
func (f *Finder) probe(place int64) (landmark, error) {
	v, err := f.order.At(place)
	if err != nil {
		return landmark{}, err
	}
	id, err := f.ids.At(int64(v))
	if err == nil {
		f.recent = landmark{place, f.key(id)}
	}
	return f.recent, err
}

// narrow returns a range of the order that holds a key or the place for it. Each
// probe reads two blocks, and integer ids are mostly spread evenly, so it tries a
// few steps of interpolation.
func (f *Finder) narrow(key uint64) (low, high int64, err error) {
	const steps = 6
	if f.span == nil {
		var span [2]landmark
		for i, place := range [2]int64{0, f.store.shape.Vertices - 1} {
			if span[i], err = f.probe(place); err != nil {
				return 0, 0, err
			}
		}
		f.span = &span
	}
	below, above := f.span[0], f.span[1]
	switch {
	case key <= below.key:
		return 0, 1, nil
	case key >= above.key:
		return above.place, above.place + 1, nil
	}
	for step, mark := 0, f.recent; err == nil; step++ {
		switch {
		case mark.key == key:
			return mark.place, mark.place + 1, nil
		case mark.key < key:
			below = mark
		default:
			above = mark
		}
		if step == steps || above.place-below.place < 2 {
			break
		}
		ahead := float64(key-below.key) / float64(above.key-below.key) * float64(above.place-below.place)
		mark, err = f.probe(min(above.place-1, below.place+max(1, int64(ahead+0.5))))
	}
	return below.place + 1, above.place, err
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

// Holds reports whether a store with a kind of ids can take one more, as it is
// printed, and keep its kind.
func Holds(kind ident.Kind, id []byte) bool {
	if kind == ident.Text {
		return 0 < len(id) && len(id) <= feed.MaxIDBytes
	}
	parsed := ident.Parse(id)
	switch parsed.Kind() {
	case ident.Signed:
		return kind != ident.Unsigned || parsed.Bits() >= 0
	case ident.Unsigned:
		return kind != ident.Signed
	}
	return false
}
