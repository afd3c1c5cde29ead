package orient

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A degreeCounter brings both ends of each distinct edge into the table. A task counts the
// owners itself, since they are all of its class. The other ends may be anywhere.
type degreeCounter struct {
	im    *importer
	table *table

	lanes *laneCounter  // counts in a table that is in memory
	ends  *spill.Packed // or else takes the other ends to the phase "degrees"
}

// countsInTable reports whether degrees go straight into the table, which no checkpoint saves.
func (im *importer) countsInTable(t *table) bool { return t.held() && im.checkpoint == nil }

// newDegreeCounter returns a counter for some workers. It takes up to nearly all free memory.
func (im *importer) newDegreeCounter(t *table, workers int) (_ *degreeCounter, err error) {
	j, s := im.job, &im.state
	c := &degreeCounter{im: im, table: t}
	if im.countsInTable(t) {
		c.lanes = newLaneCounter(im.space, t.entries.Held, t.positions, workers)
		return c, nil
	}
	if c.ends, err = spill.NewPacked(im.space, s.Dealing.classes(), workers, j.Free()*7/8); err != nil {
		return nil, err
	}
	s.Ends = c.ends.After(s.Ends)
	if s.Owned == nil {
		s.Owned = make([]*spill.Stream, len(s.Ends))
	}
	return c, nil
}

func (c *degreeCounter) free() {
	if c.ends != nil {
		c.ends.Free()
	}
}

// addEnds counts one edge at each of up to spill.BatchKeys positions.
func (c *degreeCounter) addEnds(worker int, positions []uint32) error {
	if c.ends == nil {
		return c.lanes.addEnds(worker, positions)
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
		return c.lanes.addPage(worker, uint32(first), page)
	})
}

// finish completes the table, after the last task of the phase "dedupe".
func (c *degreeCounter) finish() error {
	if c.ends != nil {
		return c.im.sumDegrees(c.table)
	}
	return c.lanes.finish(c.im.job, c.im.workers)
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
		if im.checkpoint != nil {
			// A later run finds the sums here, and no ends to add to them.
			s.Owned[class] = im.space.Stream(w, class)
			if err := s.Owned[class].Append(raw.Bytes(part)); err != nil {
				return err
			}
		}
		return t.eachPage(class, part, t.entries.Write)
	}
	return im.perform(phase{name: "degrees", unit: "edges", total: s.DistinctEdges, tasks: len(s.Ends), workers: len(workers), run: run})
}
