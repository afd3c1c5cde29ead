package rows

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Top is Vertices for the n vertices with the highest keys, from the highest
// down, and among equal keys in the order of the ids. With n = 0 it is Vertices.
// It uses all free memory, and scratch space if n rows do not fit. The key of a
// float that is not negative is its bit pattern.
func Top[T any](j *job.Job, s *store.Store, values *array.Array[T], n int64, key func(v uint32, value T) uint64,
	visit func(id ident.ID, v uint32, value T) error) error {
	if n == 0 {
		return Vertices(j, s, values, visit)
	}
	shape, a := s.Shape(), j.Arena("ranking the vertices")
	defer a.Free()
	n = min(n, shape.Vertices)
	// The entries and the rows share equally what is free beyond the least for the rows.
	fit := (j.Free() - Bytes(shape)) / 2 / int64(raw.Size[entry[T]]())
	r := &ranking[T]{job: j, wanted: n, space: spill.NewSpace(j)}
	defer r.space.Close()
	r.held = job.Make[entry[T]](a, int(max(minEntries, min(fit, 2*n, maxEntries))))[:0]
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("top", "vertices", shape.Vertices)
	place := uint32(0)
	err := inOrder(j, s, values, false, func(_ ident.ID, v uint32, value T) error {
		place++
		if k := key(v, value); !r.full || k > r.floor {
			return r.add(entry[T]{value: value, key: k, place: place, vertex: v})
		}
		return nil
	})
	if err != nil {
		return err
	}
	l, err := NewLabeler(j, s, 1, j.Free(), func(ids []ident.ID, e entry[T]) error { return visit(ids[0], e.vertex, e.value) })
	if err != nil {
		return err
	}
	defer l.Close()
	j.Phase("rows", "vertices", n)
	err = r.each(func(entries []entry[T]) error {
		for _, e := range entries {
			if err := l.Add(e, e.vertex); err != nil {
				return err
			}
		}
		j.Advance(int64(len(entries)))
		return nil
	})
	if err != nil {
		return err
	}
	return l.Flush()
}

// An entry is a vertex in a ranking. With its place in the order of the ids, it
// is too wide a key for the sort of package spill.
type entry[T any] struct {
	value         T
	key           uint64
	place, vertex uint32
}

func compareEntries[T any](a, b entry[T]) int {
	if a.key != b.key {
		return cmp.Compare(b.key, a.key)
	}
	return cmp.Compare(a.place, b.place)
}

const (
	// A run is merged through a buffer of at least runEntries.
	runEntries = 128
	minEntries = 8 * runEntries
	// A longer sort would hold up cancellation.
	maxEntries = 512 << 10
)

// A ranking keeps the first of entries that come in the order of their places.
// If they fill at most half its memory it sorts now and then and drops the rest.
// Otherwise it writes sorted runs and merges them.
type ranking[T any] struct {
	job    *job.Job
	space  *spill.Space
	wanted int64
	held   []entry[T]
	runs   []*spill.Stream

	full  bool // there are enough entries with a key of at least floor
	floor uint64
}

func (r *ranking[T]) add(e entry[T]) error {
	r.held = append(r.held, e)
	if len(r.held) < cap(r.held) {
		return nil
	}
	r.sort()
	if len(r.held) <= cap(r.held)/2 {
		return nil
	}
	return r.writeRun()
}

func (r *ranking[T]) sort() {
	slices.SortFunc(r.held, compareEntries)
	if len(r.held) > 0 && int64(len(r.held)) >= r.wanted {
		r.held = r.held[:r.wanted]
		r.full = true
		r.floor = max(r.floor, r.held[r.wanted-1].key)
	}
}

func (r *ranking[T]) writeRun() error {
	run, entries := r.space.Stream(0, len(r.runs)), r.held
	r.runs = append(r.runs, run)
	r.held = r.held[:0]
	return run.Append(raw.Bytes(entries))
}

// each calls visit with the wanted entries in order, some at a time.
func (r *ranking[T]) each(visit func([]entry[T]) error) error {
	r.sort()
	if len(r.runs) == 0 {
		return visit(r.held)
	}
	if err := r.writeRun(); err != nil {
		return err
	}
	for most := cap(r.held)/runEntries - 1; len(r.runs) > most; {
		n, run := min(most, len(r.runs)-most+1), r.space.Stream(0, len(r.runs))
		if err := r.merge(r.runs[:n], func(entries []entry[T]) error { return run.Append(raw.Bytes(entries)) }); err != nil {
			return err
		}
		r.runs = append(r.runs[n:], run)
	}
	return r.merge(r.runs, visit)
}

// merge consumes runs, and calls visit with their wanted entries in order.
func (r *ranking[T]) merge(runs []*spill.Stream, visit func([]entry[T]) error) error {
	size := cap(r.held) / (len(runs) + 1)
	out, memory := r.held[:0:size], r.held[size:cap(r.held)]
	var heads cursors[T]
	for i, run := range runs {
		c := &cursor[T]{from: spill.Bucket{run}.Consume(), buf: memory[i*size:][:size]}
		if err := c.refill(); err != nil {
			return err
		}
		if len(c.rest) > 0 {
			heads = append(heads, c)
		}
	}
	heap.Init(&heads)
	for left := r.wanted; left > 0 && len(heads) > 0; left-- {
		c := heads[0]
		out = append(out, c.rest[0])
		c.rest = c.rest[1:]
		if len(out) == size {
			if err := visit(out); err != nil {
				return err
			}
			out = out[:0]
		}
		if err := c.refill(); err != nil {
			return err
		}
		if len(c.rest) == 0 {
			heap.Pop(&heads)
		} else {
			heap.Fix(&heads, 0)
		}
	}
	// A run's checksum is known only at its end.
	for _, c := range heads {
		if err := spill.Batches(c.from, c.buf, func([]entry[T]) error { return nil }); err != nil {
			return err
		}
	}
	return visit(out)
}

// A cursor is a run that is being merged.
type cursor[T any] struct {
	from      *spill.Reader
	buf, rest []entry[T]
}

// refill leaves rest empty only at the end of the run.
func (c *cursor[T]) refill() error {
	if len(c.rest) > 0 {
		return nil
	}
	n, err := c.from.Fill(raw.Bytes(c.buf))
	c.rest = c.buf[:n/raw.Size[entry[T]]()]
	return err
}

// cursors is a heap by the cursors' next entries.
type cursors[T any] []*cursor[T]

func (h cursors[T]) Len() int           { return len(h) }
func (h cursors[T]) Less(i, j int) bool { return compareEntries(h[i].rest[0], h[j].rest[0]) < 0 }
func (h cursors[T]) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *cursors[T]) Push(c any)        { *h = append(*h, c.(*cursor[T])) }

func (h *cursors[T]) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
