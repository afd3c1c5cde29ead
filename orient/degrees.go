package orient

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A degreeCounter brings both ends of each distinct edge into the table. A task counts the
// owners itself, since they are all of its class. The other ends may be anywhere.
type degreeCounter struct {
	im    *importer
	table *table
	arena *job.Arena

	// With the table in memory, workers collect ends by stripe of the table, and add them under
	// that stripe's lock. That is faster than an atomic addition for each.
	stripeBits uint
	locks      []sync.Mutex
	scatters   []*spill.Scatter[uint32]

	// Otherwise the ends go to a partition, for the phase "degrees".
	ends *spill.Packed
}

// newDegreeCounter returns a counter of up to the given edges. It takes nearly all free memory.
func (im *importer) newDegreeCounter(t *table, workers int, edges int64) (_ *degreeCounter, err error) {
	j, s := im.job, &im.state
	c := &degreeCounter{im: im, table: t, arena: j.Arena("counting degrees")}
	bytes := j.Free() * 7 / 8
	if !t.held() {
		if c.ends, err = spill.NewPacked(im.space, s.Dealing.classes(), workers, bytes); err != nil {
			return nil, err
		}
		s.Ends = c.ends.Buckets
		s.Owned = make([]*spill.Stream, len(s.Ends))
		return c, nil
	}

	// A few stripes for each worker keep them from waiting for one another.
	width := spill.BitsFor(t.positions)
	c.stripeBits = max(pageBits, width-min(width, spill.BitsFor(int64(32*workers))))
	cut := spill.CutEvery(0, uint64(max(t.positions, 1))-1, c.stripeBits)
	c.locks = make([]sync.Mutex, cut.Buckets())
	size := max(16*cut.Buckets(), int(min(int64(cut.Buckets())<<14, bytes/4/int64(workers), edges/16)))
	for range workers {
		buf := job.Make[uint32](c.arena, size)
		if err := c.arena.Err(); err != nil {
			c.free()
			return nil, err
		}
		c.scatters = append(c.scatters, spill.NewScatter(cut, buf, c.addToStripe))
	}
	return c, nil
}

func (c *degreeCounter) free() {
	c.arena.Free()
	if c.ends != nil {
		c.ends.Free()
	}
}

func (c *degreeCounter) addToStripe(stripe int, positions []uint32) error {
	c.locks[stripe].Lock()
	defer c.locks[stripe].Unlock()
	entries := c.table.entries.Held
	for _, p := range positions {
		entries[p] = withEdges(entries[p], 1)
	}
	return nil
}

// addEnds counts one edge at each of up to spill.BatchKeys positions.
func (c *degreeCounter) addEnds(worker int, positions []uint32) error {
	if c.ends == nil {
		return c.scatters[worker].Add(positions)
	}
	var classes [spill.BatchKeys]uint16
	var locals [spill.BatchKeys]uint64
	d := c.table.dealing
	for i, p := range positions {
		classes[i] = d.class(p)
		locals[i] = uint64(d.local(p))
	}
	width := spill.Width(spill.BitsFor(d.locals(c.table.positions)))
	return c.ends.Add(worker, width, classes[:], locals[:len(positions)])
}

// addOwned takes a class's part of the table, as the edges that it owns make it.
func (c *degreeCounter) addOwned(worker, class int, owned []uint32) error {
	if c.ends != nil {
		stream := c.im.space.Stream(worker, class)
		c.im.state.Owned[class] = stream
		return stream.Append(raw.Bytes(owned))
	}
	return c.table.eachPage(class, owned, func(page []uint32, first int64) error {
		lock := &c.locks[first>>c.stripeBits]
		lock.Lock()
		defer lock.Unlock()
		entries := c.table.entries.Held[first:][:len(page)]
		for i, entry := range page {
			// Where both are not zero, each holds the 1 that says that the vertex exists.
			entries[i] += entry - min(entry, entries[i], 1)
		}
		return nil
	})
}

// finish completes the table, after the last task of the phase "dedupe".
func (c *degreeCounter) finish() error {
	if c.ends != nil {
		return c.im.sumDegrees(c.table)
	}
	return c.im.job.Parallel(len(c.scatters), func(w int) error { return c.scatters[w].Flush() })
}

// A classWorker reads one class of a partition at a time, beside that class's part of the table.
type classWorker struct {
	reader *spill.PackedReader
	part   []uint32
}

// newClassWorkers returns as many workers as fit in the given bytes.
func (im *importer) newClassWorkers(a *job.Arena, t *table, bytes int64) []classWorker {
	construct := func(a *job.Arena) classWorker {
		return classWorker{reader: spill.NewPackedReader(a, bytes/4/int64(im.workers)), part: t.classBuffer(a)}
	}
	workers := make([]classWorker, im.fitWorkers(bytes, func(a *job.Arena) { construct(a) }))
	for w := range workers {
		workers[w] = construct(a)
	}
	return workers
}

// sumDegrees is the phase "degrees", which fills the table from the partitions owned and ends.
func (im *importer) sumDegrees(t *table) error {
	j, s := im.job, &im.state
	a := j.Arena("counting degrees")
	defer a.Free()
	workers := im.newClassWorkers(a, t, j.Free())
	if err := a.Err(); err != nil {
		return err
	}
	run := func(w, class int) error {
		part := workers[w].part
		if _, err := (spill.Bucket{s.Owned[class]}).Consume().Fill(raw.Bytes(part)); err != nil {
			return err
		}
		err := workers[w].reader.Consume(s.Ends[class], func(locals []uint64, _ int) error {
			for _, local := range locals {
				if local >= uint64(len(part)) {
					return job.ErrScratchChanged
				}
				part[local] = withEdges(part[local], 1)
			}
			j.Advance(int64(len(locals)))
			return nil
		})
		if err != nil {
			return err
		}
		return t.eachPage(class, part, t.entries.Write)
	}
	return im.perform(phase{name: "degrees", unit: "edges", total: s.DistinctEdges, tasks: len(s.Ends), workers: len(workers), run: run})
}
