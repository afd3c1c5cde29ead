package store

import (
	"slices"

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
	encoders := make([]encoder, j.Workers(128<<10))
	size := job.Fit(j.Free()/int64(len(encoders))/64, 256, 32<<10)
	for w := range encoders {
		encoders[w] = encoder{degrees: degrees, lists: lists, buffer: job.Make[Degree](a, size)}
	}
	if err := a.Err(); err != nil {
		return err
	}
	return spill.Drain(arcs, len(encoders), j.Free(), func(w int, run spill.Run) error {
		e := &encoders[w]
		e.start(int64(run.Low>>32), min(vertices, int64(run.High>>32)+1), run.Offset)
		err := run.Sorted(func(arcs []uint64) error {
			j.Advance(int64(len(arcs)))
			return e.add(arcs)
		})
		for err == nil && e.first < e.end {
			err = e.flush()
		}
		return err
	})
}

// An encoder turns sorted arcs into a run of consecutive lists.
type encoder struct {
	degrees func([]Degree, int64) error
	lists   func([]uint32, int64) error
	buffer  []Degree // holds degrees until they are complete

	first, end int64 // the vertex of buffer[0], and the end of the run
	firstArc   int64 // of the vertex first
	nextArc    int64
}

// start begins the run of vertices from first to end, whose lists start at arc.
func (e *encoder) start(first, end, arc int64) {
	e.first = first
	e.end = end
	e.firstArc = arc
	e.nextArc = arc
	e.reset()
}

func (e *encoder) pending() []Degree { return e.buffer[:min(int64(len(e.buffer)), e.end-e.first)] }

func (e *encoder) reset() {
	records := e.pending()
	for i := range records {
		records[i] = Degree{Vertex: uint32(e.first) + uint32(i)}
	}
}

func (e *encoder) flush() error {
	records := e.pending()
	err := e.degrees(records, e.firstArc)
	e.first += int64(len(records))
	e.firstArc = e.nextArc
	e.reset()
	return err
}

// add takes the run's next arcs u<<32|v, in ascending order, and overwrites them.
func (e *encoder) add(arcs []uint64) error {
	entries := raw.Cast[uint32](arcs)[:len(arcs)]
	start := e.nextArc
	for done := 0; ; {
		records, first := e.pending(), uint32(e.first)
		n := len(arcs) - done
		if stop := e.first + int64(len(records)); stop < e.end {
			n, _ = slices.BinarySearch(arcs[done:], uint64(stop)<<32)
		}
		out := entries[done:][:n]
		for i, arc := range arcs[done:][:n] {
			records[uint32(arc>>32)-first].Len++
			out[i] = uint32(arc)
		}
		e.nextArc += int64(n)
		done += n
		if done == len(arcs) {
			return e.lists(entries, start)
		}
		if err := e.flush(); err != nil {
			return err
		}
	}
}
