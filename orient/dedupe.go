package orient

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An edgeSet is the distinct edges, as two positions. With a resident table it
// can be anything that scans them, and otherwise it is partitioned by the range
// of the high half, and may hold loops.
type edgeSet struct {
	count  int64
	scan   func(workers int, visit func(worker int, edges []uint64) error) error
	bytes  int64 // by which scan advances the job's progress
	byHigh *spill.Partition[uint64]
}

// dedupe drops repeated edges, and counts degrees into the table.
func (im *importer) dedupe(h *hashedEdges, t *table) (edges edgeSet, err error) {
	im.job.Phase("dedupe", "edges", h.Total())
	if t.resident != nil {
		edges, err = im.dedupeResident(h, t)
	} else {
		edges, err = im.dedupeOnDisk(h, t)
	}
	im.result.DuplicateEdges -= edges.count
	return edges, err
}

// eachDistinct calls visit with batches of distinct edges and loops, as positions.
func (im *importer) eachDistinct(h *hashedEdges, workers int, visit func(worker int, edges []uint64) error) error {
	offset := uint64(im.firstID)<<32 | uint64(im.firstID)
	return spill.Drain(h.Partition, workers, im.job.Free(), func(w int, run spill.Run) error {
		defer im.job.Advance(run.Len())
		return run.Distinct(func(keys []uint64) error {
			s := h.scrambler
			for i, key := range keys {
				keys[i] = s.unscramble(key) - offset
			}
			return visit(w, keys)
		})
	})
}

func isLoop(e uint64) bool { return uint32(e>>32) == uint32(e) }

// dedupeResident has workers collect edges' ends by range, and add them to the
// table under that range's lock. That is faster than an atomic addition for each.
func (im *importer) dedupeResident(h *hashedEdges, t *table) (edges edgeSet, err error) {
	j := im.job
	a := j.Arena("counting degrees")
	defer a.Free()
	locks := make([]sync.Mutex, t.ranges)
	ends := make([]*spill.Scatter[uint32], t.workers)
	size := max(16*t.ranges, min(4<<10*t.ranges, int(j.Free()/int64(t.workers)/32)))
	for w := range ends {
		buf := job.Make[uint32](a, size)
		if err := a.Err(); err != nil {
			return edges, err
		}
		ends[w] = spill.NewScatter(t.cut(0), buf, func(r int, ends []uint32) error {
			locks[r].Lock()
			defer locks[r].Unlock()
			addEnds(t.resident, 0, ends)
			return nil
		})
	}

	// Each worker's edges go to many streams, which the next pass can share out.
	streams, perStream := make([]spill.Bucket, t.workers), 8*h.Total()/int64(32*t.workers)
	err = im.eachDistinct(h, t.workers, func(w int, batch []uint64) error {
		n := 0
		for _, e := range batch {
			if !isLoop(e) {
				batch[n] = e
				n++
				continue
			}
			lock := &locks[uint32(e)>>t.shift]
			lock.Lock()
			t.resident[uint32(e)] = max(t.resident[uint32(e)], 1)
			lock.Unlock()
		}
		if last := len(streams[w]) - 1; last < 0 || streams[w][last].Len() > perStream {
			streams[w] = append(streams[w], im.space.Stream(w, last+1))
		}
		if err := streams[w][len(streams[w])-1].Append(raw.Bytes(batch[:n])); err != nil {
			return err
		}
		return ends[w].Add(raw.Cast[uint32](batch[:n]))
	})
	if err == nil {
		err = j.Parallel(t.workers, func(w int) error { return ends[w].Flush() })
	}
	var all spill.Bucket
	for _, s := range streams {
		all = append(all, s...)
	}
	return edgeSet{count: all.Len() / 8, scan: func(workers int, visit func(int, []uint64) error) error {
		a := j.Arena("reading edges")
		defer a.Free()
		bufs := im.batchBuffers(a, workers)
		if err := a.Err(); err != nil {
			return err
		}
		return j.Each(workers, len(all), func(w, i int) error {
			return spill.Batches(all[i:i+1].Consume(), bufs[w], func(edges []uint64) error {
				j.Advance(8 * int64(len(edges)))
				return visit(w, edges)
			})
		})
	}, bytes: all.Len()}, err
}

// dedupeOnDisk partitions the edges by the range of one end, and their other
// ends on their own. Each range then has all that it needs to count degrees.
func (im *importer) dedupeOnDisk(h *hashedEdges, t *table) (edges edgeSet, err error) {
	share := im.job.Free() / int64(t.workers)
	if edges.byHigh, err = spill.NewPartition[uint64](im.space, t.cut(32), t.workers, share/4); err != nil {
		return edges, err
	}
	defer edges.byHigh.Free()
	lows, err := spill.NewPartition[uint32](im.space, t.cut(0), t.workers, share/6)
	if err != nil {
		return edges, err
	}
	defer lows.Free()
	err = im.eachDistinct(h, t.workers, func(w int, batch []uint64) error {
		if err := edges.byHigh.Add(w, batch); err != nil {
			return err
		}
		ends := raw.Cast[uint32](batch)[:0]
		for _, e := range batch {
			if !isLoop(e) {
				ends = append(ends, uint32(e))
			}
		}
		return lows.Add(w, ends)
	})
	if err != nil {
		return edges, err
	}
	if err := edges.byHigh.Seal(); err != nil {
		return edges, err
	}
	if err := lows.Seal(); err != nil {
		return edges, err
	}
	edges.count = lows.Total()
	return edges, im.countOnDisk(t, edges.byHigh, lows)
}

func (im *importer) countOnDisk(t *table, byHigh *spill.Partition[uint64], lows *spill.Partition[uint32]) error {
	j := im.job
	j.Phase("degrees", "vertices", t.positions)
	a := j.Arena("counting degrees")
	defer a.Free()
	bufs := im.batchBuffers(a, t.workers)
	if err := a.Err(); err != nil {
		return err
	}
	return j.Each(t.workers, t.ranges, func(w, r int) error {
		entries, first := t.room(w, r), uint32(t.first(r))
		clear(entries)
		lows.Buckets[r].Prefetch()
		err := spill.Batches(byHigh.Buckets[r].Reader(), bufs[w], func(edges []uint64) error {
			for _, e := range edges {
				entry := &entries[uint32(e>>32)-first]
				*entry = max(*entry, 1)
				if !isLoop(e) {
					*entry++
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		err = spill.Batches(lows.Buckets[r].Consume(), raw.Cast[uint32](bufs[w]), func(ends []uint32) error {
			addEnds(entries, first, ends)
			return nil
		})
		if err != nil {
			return err
		}
		j.Advance(int64(len(entries)))
		return t.save(w, r)
	})
}
