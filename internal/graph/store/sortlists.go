package store

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// SortLists sorts a sealed partition of distinct arcs u<<32|v, cut by
// spill.CutArcs, into the lists of a pair, in the phase "sort". From several
// goroutines it gives degrees runs of .deg records, with the number of the arc at
// which their lists start, and lists runs of .adj entries, with the number of the
// first.
func SortLists(j *job.Job, arcs *spill.Partition[uint64], vertices int64,
	degrees func(records []Degree, firstArc int64) error, lists func(entries []uint32, firstArc int64) error,
) error {
	j.Phase("sort", "edges", arcs.Total())
	a := j.Arena("sorting")
	defer a.Free()
	workers := j.Workers(128 << 10)
	size := job.Fit(j.Free()/int64(workers)/64, 256, 32<<10)
	buffers := job.Make[Degree](a, workers*size)
	if err := a.Err(); err != nil {
		return err
	}
	return spill.Drain(arcs, workers, j.Free(), func(w int, run spill.Run) error {
		records := buffers[w*size:][:0:size] // of the vertices before next
		next := int64(run.Low >> 32)
		firstArc, nextArc := run.Offset, run.Offset
		// begin begins the list of each vertex up to end.
		begin := func(end int64) error {
			for ; next < end; next++ {
				if len(records) == size {
					if err := degrees(records, firstArc); err != nil {
						return err
					}
					records = records[:0]
					firstArc = nextArc
				}
				records = append(records, Degree{Vertex: uint32(next)})
			}
			return nil
		}
		err := run.Sorted(func(arcs []uint64) error {
			j.Advance(int64(len(arcs)))
			entries := raw.Cast[uint32](arcs)[:len(arcs)] // They never catch up with the arcs.
			for i, arc := range arcs {
				if u := int64(arc >> 32); u >= next {
					if err := begin(u + 1); err != nil {
						return err
					}
				}
				records[len(records)-1].Len++
				entries[i] = uint32(arc)
				nextArc++
			}
			return lists(entries, nextArc-int64(len(arcs)))
		})
		if err == nil {
			err = begin(min(vertices, int64(run.High>>32)+1))
		}
		if err != nil || len(records) == 0 {
			return err
		}
		return degrees(records, firstArc)
	})
}
