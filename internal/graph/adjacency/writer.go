package adjacency

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A listWriter turns sorted runs of keys into lists. It is for one goroutine.
type listWriter[T Arc, K sortKey] struct {
	job    *job.Job
	store  *store.Store
	lists  *Lists[T]
	arcs   appender[T]
	starts appender[int64] // only with a filter
	next   int64           // the first vertex whose list has not begun

	// Only where the store's lists are merged in:
	lower   *store.Lists
	lengths *store.Column[store.Degree]
	edge    int64 // where the store's list of next starts
}

func newListWriter[T Arc, K sortKey](b *builder[T], a *job.Arena, length int) listWriter[T, K] {
	w := listWriter[T, K]{job: b.job, store: b.store, lists: b.lists}
	w.arcs = appender[T]{array: b.lists.Arcs, buf: job.Make[T](a, length)}
	if b.filter != nil {
		w.starts = appender[int64]{array: b.lists.Starts, buf: job.Make[int64](a, length)}
	}
	if b.merges() {
		w.lower = store.NewLists(b.store, b.job, a, store.IndexStep)
		w.lengths = store.NewColumn[store.Degree](b.store, b.job, a, store.Deg)
	}
	return w
}

// write writes the lists of all vertices in a run's range.
func (w *listWriter[T, K]) write(run spill.RunOf[K]) (err error) {
	w.next = int64(run.Low >> 32)
	w.starts.first = w.next
	w.arcs.first = run.Offset
	if w.lower != nil {
		if w.edge, err = w.lower.Start(w.next); err != nil {
			return err
		}
		w.arcs.first += w.edge
	}
	if err := run.Sorted(w.add); err != nil {
		return err
	}
	if err := w.beginLists(min(w.lists.Vertices, int64(run.High>>32)+1)); err != nil {
		return err
	}
	return cmp.Or(w.arcs.flush(), w.starts.flush())
}

// add appends ascending keys to their lists.
func (w *listWriter[T, K]) add(keys []K) error {
	w.job.Advance(int64(len(keys)))
	for len(keys) > 0 {
		vertex := radix.Key(&keys[0]) >> 32
		if err := w.beginLists(int64(vertex) + 1); err != nil {
			return err
		}
		room, err := w.arcs.room()
		if err != nil {
			return err
		}
		n := take(room, keys[:min(len(keys), len(room))], vertex)
		w.arcs.used += n
		keys = keys[n:]
	}
	return nil
}

// take turns the leading keys of a vertex into arcs, and returns how many they are.
func take[T Arc, K sortKey](arcs []T, keys []K, vertex uint64) int {
	plain, withNumbers := raw.Cast[uint32](arcs), raw.Cast[NumberedArc](arcs)
	records := raw.Cast[numberedKey](keys)
	for i := range keys {
		key := radix.Key(&keys[i])
		if key>>32 != vertex {
			return i
		}
		if numbered[T]() {
			withNumbers[i] = NumberedArc{To: uint32(key), Edge: records[i].Payload}
		} else {
			plain[i] = uint32(key)
		}
	}
	return len(keys)
}

// beginLists begins the list of each vertex up to end.
func (w *listWriter[T, K]) beginLists(end int64) error {
	for ; w.next < end; w.next++ {
		at := w.arcs.first + int64(w.arcs.used)
		if w.lists.Degrees == nil {
			room, err := w.starts.room()
			if err != nil {
				return err
			}
			room[0] = at
			w.starts.used++
		} else if start, _ := w.lists.Degrees.Span(uint32(w.next)); start != at {
			return w.store.WrongDegrees()
		}
		if w.lower != nil {
			if err := w.copyLower(); err != nil {
				return err
			}
		}
	}
	return nil
}

// copyLower appends the store's list of the next vertex.
func (w *listWriter[T, K]) copyLower() error {
	record, err := w.lengths.At(w.next)
	if err != nil {
		return err
	}
	for end := w.edge + int64(record.Len); w.edge < end; {
		room, err := w.arcs.room()
		if err != nil {
			return err
		}
		room = room[:min(int64(len(room)), end-w.edge)]
		if err := w.lower.Adj.Read(raw.Cast[uint32](room), w.edge); err != nil {
			return err
		}
		w.arcs.used += len(room)
		w.edge += int64(len(room))
	}
	return nil
}

// An appender collects consecutive elements of an array, to write them in bulk.
type appender[T any] struct {
	array *array.Array[T]
	buf   []T
	first int64 // the place of buf[0] in the array
	used  int
}

// room returns space for at least one element. The caller adds what it fills to used.
func (a *appender[T]) room() (room []T, err error) {
	if a.used == len(a.buf) {
		err = a.flush()
	}
	return a.buf[a.used:], err
}

func (a *appender[T]) flush() error {
	if a.used == 0 {
		return nil
	}
	err := a.array.Write(a.buf[:a.used], a.first)
	a.first += int64(a.used)
	a.used = 0
	return err
}
