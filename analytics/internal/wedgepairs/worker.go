package wedgepairs

import (
	"github.com/dmgt-go/dmgt/analytics/internal/edgefilter"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// maxSkipped is the most neighbours that the prefix filter leaves out.
const maxSkipped = 512

// checkWedges is how many wedges may pass between two checks for cancellation.
const checkWedges = 1 << 20

// A worker finds the partners of one vertex after another.
type worker struct {
	job   *job.Job
	least float64
	lists reader
	tally tally

	// For the vertex at hand:
	filter     filter
	hubs       []uint32 // the neighbours that were left out
	hubDegrees []uint32

	task      task
	pairs     []Pair // found and not yet delivered
	delivered int    // pairs of the task
	ordered   bool
	visit     func([]Pair) error

	wedges  int64    // looked at so far
	checked int64    // wedges at the last check for cancellation
	touched uint32   // a sum of loads whose only use is to bring lists into the cache
	_       [64]byte // keeps workers off each other's cache lines
}

// partners adds the pairs of u with lower vertices to w.pairs.
func (w *worker) partners(u uint32) error {
	start, end := w.lists.degrees.Span(u)
	if degree := uint32(end - start); degree != w.filter.degree {
		w.filter = newFilter(w.lists.degrees, degree, w.least)
	}
	from := w.filter.first
	if from == u {
		return nil
	}
	wedges := w.survey(start, end)
	start += int64(len(w.hubs))

	// If the partners may be too many for the tally, they are taken in ranges, whose
	// width follows how full the last one was.
	t := &w.tally
	width := int64(u - from)
	if wedges > t.capacity() {
		width = max(int64(len(t.cells)), width*t.capacity()/wedges/2)
	}
	for from < u {
		span := uint32(min(width, int64(u-from)))
		t.start(from, span, wedges)
		fits, err := w.count(start, end)
		if err != nil {
			return err
		}
		roomy := int64(t.used) < t.capacity()/4
		found := t.take(w.filter.need-uint32(len(w.hubs)), w.ordered && fits)
		if !fits {
			width = max(int64(len(t.cells)), int64(span/2))
			continue
		}
		if err := w.judge(u, found); err != nil {
			return err
		}
		from += span
		if roomy {
			width = 2 * int64(span)
		}
	}
	return w.lists.arcs.Err()
}

// survey chooses w.hubs from a list, and returns the degrees of the rest, summed.
func (w *worker) survey(at, end int64) (wedges int64) {
	hubs := w.hubs[:0]
	degrees := w.hubDegrees[:0]
	most := int(min(w.filter.need-1, maxSkipped))
	var touched uint32
	for at < end {
		run := w.lists.view(at, end)
		for _, centre := range run {
			first, last := w.lists.degrees.Span(centre)
			wedges += last - first
			if len(hubs) < most {
				hubs = append(hubs, centre)
				degrees = append(degrees, uint32(last-first))
			}
			if first < int64(len(w.lists.head)) {
				touched += w.lists.head[first] // These cache misses overlap, and those of count would not.
			}
		}
		at += int64(len(run))
	}
	n, wedges := w.filter.skip(degrees, wedges)
	w.hubs = hubs[:n]
	w.touched = touched
	return wedges
}

// count tallies the neighbours of each vertex in a part of a list.
func (w *worker) count(start, end int64) (fits bool, err error) {
	for ; start < end; start++ {
		at, last := w.lists.degrees.Span(w.lists.view(start, end)[0])
		if w.tally.from > 0 {
			at = w.lists.seek(at, last, w.tally.from)
		}
		w.wedges++
		for at < last {
			run := w.lists.view(at, last)
			n, fits := w.tally.add(run)
			w.wedges += int64(n)
			if !fits {
				return false, nil
			}
			if n < len(run) { // The rest of the list is past the range.
				break
			}
			at += int64(n)
		}
		if err := w.check(); err != nil {
			return false, err
		}
	}
	return true, w.lists.arcs.Err()
}

// check returns, now and then, why the job should stop.
func (w *worker) check() error {
	if w.wedges-w.checked < checkWedges {
		return nil
	}
	w.checked = w.wedges
	return w.job.Err()
}

// judge completes the counts of u's candidates, and keeps those that are similar enough.
func (w *worker) judge(u uint32, found []uint64) error {
	own, skipped := w.filter.degree, uint32(len(w.hubs))
	for _, candidate := range found {
		v, common := uint32(candidate>>32), uint32(candidate)
		degree := w.lists.degrees.Of(v)
		if skipped > 0 {
			if !edgefilter.NewOverlap(common+skipped, own, degree).Reaches(w.least) {
				continue
			}
			common += w.sharedHubs(v)
			if err := w.check(); err != nil {
				return err
			}
		}
		overlap := edgefilter.NewOverlap(common, own, degree)
		if w.least > 0 && !overlap.Reaches(w.least) {
			continue
		}
		w.pairs = append(w.pairs, Pair{U: u, V: v, Overlap: overlap})
		if len(w.pairs) == cap(w.pairs) {
			if err := w.deliver(); err != nil {
				return err
			}
		}
	}
	return nil
}

// sharedHubs returns how many of w.hubs are neighbours of v.
func (w *worker) sharedHubs(v uint32) (shared uint32) {
	hubs := w.hubs
	for at, end := w.lists.degrees.Span(v); at < end && len(hubs) > 0; {
		run := w.lists.view(at, end)
		i := 0
		k := 0
		for i < len(run) && k < len(hubs) {
			// A merge without branches on the data.
			below := (uint64(run[i]) - uint64(hubs[k])) >> 63 // 1 if run[i] < hubs[k]
			above := (uint64(hubs[k]) - uint64(run[i])) >> 63 // 1 if run[i] > hubs[k]
			shared += uint32(1 - below - above)
			i += int(1 - above)
			k += int(1 - below)
		}
		at += int64(len(run))
		hubs = hubs[k:]
		w.wedges += int64(i + k)
	}
	return shared
}
