package changelog

import (
	"cmp"
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/graph/store"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// longestList bounds the length of a list in a store with a number of edges.
func longestList(edges int64) int64 { return int64(math.Sqrt(2*float64(edges))) + 1 }

// writeLists reads the lists twice. The first time finds the edges that turn round, because
// one end moves past the other. Only those and the added ones are sorted, and the
// second time merges them into the lists as it copies these.
func (f *folder) writeLists() error {
	j := f.job
	a := j.Arena(folding)
	defer a.Free()
	f.shifts.index(a, f.shape.Vertices, min(max(0, j.Free()-foldBufferBytes(f.shape)), j.Free()*2/3))
	if err := a.Err(); err != nil {
		return err
	}
	space := spill.NewSpace(j)
	defer space.Close()
	arrivals, err := f.findArrivals(space)
	if err != nil {
		return err
	}
	longest := int(max(f.base.Shape().MaxList, longestList(f.shape.Edges)))
	c := &listCopier{
		fold:    f,
		base:    f.base.Shape(),
		runs:    f.runs,
		entries: store.NewAppender[uint32](f.writer, a, store.Adj, f.buffer),
		lists:   [readers]*store.Lists{store.NewLists(f.base, j, a, store.IndexStep), store.NewLists(f.base, j, a, store.IndexStep)},
		records: job.Make[store.Degree](a, f.buffer/8)[:0],
		list:    job.Make[uint32](a, longest),
		arrived: job.Make[uint32](a, longest)[:0],
	}
	if err := a.Err(); err != nil {
		return err
	}
	err = spill.Drain(arrivals, 1, j.Free(), func(_ int, r spill.Run) error {
		return r.Sorted(func(arcs []uint64) error {
			for _, arc := range arcs {
				if err := c.copyUpTo(int64(arc >> 32)); err != nil {
					return err
				}
				c.arrived = append(c.arrived, uint32(arc))
			}
			return nil
		})
	})
	if err == nil {
		err = c.copyUpTo(f.shape.Vertices)
	}
	if err == nil && (c.entries.Len() != f.shape.Edges || c.dropped != len(f.changes.Removed)) {
		err = f.misfit()
	}
	if err != nil {
		return err
	}
	return c.entries.Flush()
}

// renumber returns the new number of a vertex.
func (f *folder) renumber(v uint32) uint32 { return v + f.shifts.at(v) }

// findArrivals returns, in new numbers, the edges that join a list.
func (f *folder) findArrivals(space *spill.Space) (*spill.Partition[uint64], error) {
	j := f.job
	a := j.Arena(folding)
	defer a.Free()
	scan := store.NewScan(f.base, j, a, store.ScanOptions{Workers: j.Threads, Bytes: j.Free() / 2})
	if err := a.Err(); err != nil {
		return nil, err
	}
	bytes := min(j.Free()/2/int64(scan.Workers()), 256<<10)
	cut := spill.CutEvenly(0, uint64(f.shape.Vertices)<<32, spill.FanOut(bytes, 0, spill.CachedKeys))
	arrivals, err := spill.NewPartition[uint64](space, cut, scan.Workers(), bytes)
	if err != nil {
		return nil, err
	}
	defer arrivals.Free()
	arrive := func(worker int, edge uint64) error {
		u := f.renumber(uint32(edge >> 32))
		v := f.renumber(uint32(edge))
		return arrivals.Add(worker, []uint64{uint64(max(u, v))<<32 | uint64(min(u, v))})
	}
	for _, edge := range f.changes.Added {
		if err := arrive(0, edge); err != nil {
			return nil, err
		}
	}
	err = scan.Run(func(worker int, b store.Batch) error {
		shifts := f.shifts
		for u, list := range b.Lists {
			number := f.renumber(u)
			for _, v := range list {
				if v+shifts.at(v) < number {
					continue
				}
				edge := uint64(u)<<32 | uint64(v)
				if _, removed := slices.BinarySearch(f.changes.Removed, edge); !removed {
					if err := arrive(worker, edge); err != nil {
						return err
					}
				}
			}
		}
		j.Advance(int64(len(b.Entries)))
		return nil
	})
	if err != nil {
		return nil, err
	}
	return arrivals, arrivals.Seal()
}

// A listCopier writes the lists of a fold in order.
type listCopier struct {
	fold    *folder
	base    store.Shape
	lists   [readers]*store.Lists
	entries *store.Appender[uint32]
	records []store.Degree
	start   int64 // the first edge of the records
	dropped int   // the removed edges that were met

	runs    []run
	run     run      // what is left of the one being copied
	edge    int64    // where its next list starts
	removed []uint64 // the removed edges from there on

	number  int64    // of the next list
	list    []uint32 // room for it
	arrived []uint32 // the entries that join it
}

// copyUpTo writes the lists before that of a vertex.
func (c *listCopier) copyUpTo(end int64) error {
	for ; c.number < end; c.number++ {
		list, err := c.next()
		if err != nil {
			return err
		}
		for _, v := range c.arrived {
			i, found := slices.BinarySearch(list, v)
			if found {
				return c.fold.misfit()
			}
			list = slices.Insert(list, i, v)
		}
		c.entries.AddAll(list)
		c.arrived = c.arrived[:0]
		c.records = append(c.records, store.Degree{Vertex: uint32(c.number), Len: uint32(len(list))})
		if len(c.records) == cap(c.records) || c.number+1 == c.fold.shape.Vertices {
			if err := cmp.Or(c.entries.Err(), c.fold.writer.WriteDegrees(c.records, c.start)); err != nil {
				return err
			}
			c.fold.job.Advance(c.entries.Len() - c.start)
			c.records = c.records[:0]
			c.start = c.entries.Len()
		}
	}
	return nil
}

// next returns what stays of the next vertex's list, in new numbers.
func (c *listCopier) next() (_ []uint32, err error) {
	if c.run.length == 0 {
		c.run = c.runs[0]
		c.runs = c.runs[1:]
		if c.edge, err = c.lists[c.run.reader].Start(int64(c.run.old)); err != nil {
			return nil, err
		}
		i, _ := slices.BinarySearch(c.fold.changes.Removed, uint64(c.run.old)<<32)
		c.removed = c.fold.changes.Removed[i:]
	}
	u, lists := c.run.old, c.lists[c.run.reader]
	c.run.old++
	c.run.length--
	if int64(u) >= c.base.Vertices {
		return c.list[:0], nil
	}
	record, err := lists.Deg.At(int64(u))
	if err != nil {
		return nil, err
	}
	if int64(record.Len) > c.base.MaxList {
		return nil, lists.Inconsistent(int64(u))
	}
	list := c.list[:record.Len]
	if err := lists.Adj.Read(list, c.edge); err != nil {
		return nil, err
	}
	c.edge += int64(len(list))
	for ; len(c.removed) > 0 && uint32(c.removed[0]>>32) == u; c.removed = c.removed[1:] {
		if i, found := slices.BinarySearch(list, uint32(c.removed[0])); found {
			list = slices.Delete(list, i, i+1)
			c.dropped++
		}
	}
	return renumberBelow(list, c.fold.shifts, uint32(c.number)), nil
}

// renumberBelow turns a list into its new numbers below a limit, ascending. Only
// movers are out of order, so it sorts by insertion.
func renumberBelow(list []uint32, shifts *steps, limit uint32) []uint32 {
	n, last := 0, uint32(0)
	for _, v := range list {
		v += shifts.at(v)
		switch {
		case v >= limit:
			continue
		case v >= last:
			list[n] = v
			last = v
		default:
			i := n - 1
			if i > 0 && list[i-1] > v {
				i, _ = slices.BinarySearch(list[:n], v)
			}
			copy(list[i+1:n+1], list[i:n])
			list[i] = v
		}
		n++
	}
	return list[:n]
}
