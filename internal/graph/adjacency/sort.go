package adjacency

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

const (
	// goodSorterBytes is the memory without which another worker makes sorting no faster.
	goodSorterBytes = 512 << 10
	// writeShare divides a worker's memory into the elements that it writes at once. They
	// take up to 16 bytes, and so leave nearly all to the sort.
	writeShare = 256
	minWrite   = 512
	maxWrite   = 32 << 10
)

// A sortKey is the arc from u to v as u<<32|v, alone or with the number of its edge.
type sortKey interface{ uint64 | numberedKey }

type numberedKey = radix.Record[uint32]

// merges reports whether the store's own lists serve as the lower part of each list, so
// that only the arcs to higher neighbours need sorting.
func (b *builder[T]) merges() bool { return b.filter == nil && !numbered[T]() }

// sort fills lists in scratch space by sorting their arcs.
func (b *builder[T]) sort() error {
	space := spill.NewSpace(b.job)
	defer space.Close()
	b.job.Phase("neighbours", "edges", b.store.Shape().Edges)
	switch {
	case b.merges():
		keys, err := Reversed(b.job, space, b.store)
		if err != nil {
			return err
		}
		return writeLists(b, keys)
	case numbered[T]():
		return sortBoth(b, space, addNumbered)
	default:
		return sortBoth(b, space, addPlain)
	}
}

// sortBoth sorts both arcs of each edge. Add puts a batch's arcs of one direction into the partition.
func sortBoth[T Arc, K sortKey](b *builder[T], space *spill.Space, add func(p *spill.Partition[K], e *edgeBatch, from, to []uint32) error) error {
	vertices := b.lists.Vertices
	expected := Keys{Vertices: vertices, Count: 2 * b.store.Shape().Edges, Share: func(u int64) float64 {
		return math.Sqrt(float64(u) / float64(max(vertices, 1))) // Degrees descend.
	}}
	keys, err := partition(b.job, space, b.store, b.filter, expected, func(p *spill.Partition[K], e *edgeBatch) error {
		if err := b.checkEnds(e); err != nil {
			return err
		}
		if err := add(p, e, e.us, e.vs); err != nil {
			return err
		}
		return add(p, e, e.vs, e.us)
	})
	if err != nil {
		return err
	}
	return writeLists(b, keys)
}

func addPlain(p *spill.Partition[uint64], e *edgeBatch, from, to []uint32) error {
	return p.Add(e.worker, e.keys(from, to))
}

func addNumbered(p *spill.Partition[numberedKey], e *edgeBatch, from, to []uint32) error {
	var buf [minBatch]numberedKey
	for done := 0; done < len(from); done += len(buf) {
		records := buf[:min(len(buf), len(from)-done)]
		for k := range records {
			i := done + k
			records[k] = numberedKey{Key: uint64(from[i])<<32 | uint64(to[i]), Payload: e.number(i)}
		}
		if err := p.Add(e.worker, records); err != nil {
			return err
		}
	}
	return nil
}

// writeLists sorts a sealed partition into Arcs, and into Starts if there is a filter.
func writeLists[T Arc, K sortKey](b *builder[T], keys *spill.Partition[K]) (err error) {
	j, l := b.job, b.lists
	if l.Arcs == nil { // Only now is it known how many arcs the filter keeps.
		if l.Arcs, err = array.New[T](j, keys.Total(), 0); err != nil {
			return err
		}
	}
	a := j.Arena("sorting")
	defer a.Free()
	writers := make([]listWriter[T, K], j.Workers(goodSorterBytes))
	length := job.Fit(j.Free()/writeShare/int64(len(writers)), minWrite, maxWrite)
	for w := range writers {
		writers[w] = newListWriter[T, K](b, a, length)
	}
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("sort", "arcs", keys.Total())
	err = spill.Drain(keys, len(writers), j.Free(), func(w int, run spill.RunOf[K]) error { return writers[w].write(run) })
	if err != nil || l.Starts == nil {
		return err
	}
	return l.Starts.Write([]int64{l.Arcs.Len()}, l.Vertices)
}
