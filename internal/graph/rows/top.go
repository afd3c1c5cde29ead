package rows

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Top is Vertices for the n vertices with the highest keys, from the highest
// down, and among equal keys in the order of the ids. With n = 0 it is Vertices.
// It uses all free memory, and scratch space if the rows that pass its cutoff do not fit.
// The key of a float that is not negative is its bit pattern.
func Top[T any](j *job.Job, s *store.Store, values *array.Array[T], n int64, key func(v uint32, value T) uint64,
	visit func(id ident.ID, v uint32, value T) error) error {
	if n == 0 {
		return Vertices(j, s, values, visit)
	}
	shape, a := s.Shape(), j.Arena("ranking the vertices")
	defer a.Free()
	n = min(n, shape.Vertices)
	// The sort and the rows share equally what is free beyond the least for the rows.
	bytes := (j.Free() - Bytes(shape)) / 2
	var best cutoff
	if room := max(minKeys, 2*n); room <= min(max(minKeys, bytes/cutoffShare/8), maxKeys) {
		best = cutoff{wanted: int(n), keys: job.Make[uint64](a, int(room))[:0]}
	}
	if err := a.Err(); err != nil {
		return err
	}
	// The vertices come in the order of their ids, which the sort keeps among equal keys.
	sorter := spill.NewSorter[radix.Record[entry[T]]](j, bytes)
	defer sorter.Close()
	rest := j.Free() - sorter.Bytes()
	j.Phase("top", "vertices", shape.Vertices)
	record := make([]radix.Record[entry[T]], 1)
	err := inOrder(j, s, values, false, rest, func(_ ident.ID, v uint32, value T) error {
		descending := ^key(v, value)
		if !best.admit(descending) {
			return nil
		}
		record[0] = radix.Record[entry[T]]{Key: descending, Payload: entry[T]{value, v}}
		return sorter.Add(record)
	})
	if err != nil {
		return err
	}
	a.Free()

	l, err := NewLabeler(j, s, 1, rest, func(ids []ident.ID, e entry[T]) error { return visit(ids[0], e.vertex, e.value) })
	if err != nil {
		return err
	}
	defer l.Close()
	j.Phase("rows", "vertices", n)
	err = sorter.Sorted(func(records []radix.Record[entry[T]]) error {
		records = records[:min(int64(len(records)), n)]
		n -= int64(len(records))
		j.Advance(int64(len(records)))
		for _, r := range records {
			if err := l.Add(r.Payload, r.Payload.vertex); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.Flush()
}

// An entry is a vertex in a ranking.
type entry[T any] struct {
	value  T
	vertex uint32
}

const (
	// A cutoff takes no more than this fraction of what the sort does.
	cutoffShare = 4
	// With fewer keys it would sort too often, and a longer sort would hold up cancellation.
	minKeys, maxKeys = 256, 1 << 20
)

// A cutoff keeps from the sort most keys that are not among the lowest. The zero value keeps none from it.
type cutoff struct {
	wanted int
	keys   []uint64 // the lowest that were admitted, and room for as many again
	known  bool     // the wanted number of keys have come, and keys[wanted-1] is the highest of them
}

// admit reports whether a key may be among the wanted lowest. Of equal keys the earlier wins.
func (c *cutoff) admit(key uint64) bool {
	if c.wanted == 0 {
		return true
	}
	if c.known && key >= c.keys[c.wanted-1] {
		return false
	}
	c.keys = append(c.keys, key)
	if len(c.keys) == cap(c.keys) {
		slices.Sort(c.keys)
		c.keys = c.keys[:c.wanted]
		c.known = true
	}
	return true
}
