package orient

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/cache"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/orient/internal/halve"
)

// A pair already has each vertex's neighbours together. So if the table is in memory, a list is
// numbered, cut down to its lower part and sorted as it is read, and then moves whole. No arc is
// handled alone, and the last phase only puts the lists in order (place.go).

// A listMover is one worker of that first phase.
type listMover struct {
	numbers []uint32 // the table
	cut     *arcCut

	// These hold arcs by number. The first carried of them are from the last batch, and begin a
	// list that goes on.
	us, vs  []uint32
	carried int

	// These describe the finished lists of a batch.
	heads, ends    []uint32
	buckets        []uint16
	sorted, places []uint32
	counters       *radix.Counters

	entries []int64 // by bucket: how many this worker has put there
}

func newListMover(a *job.Arena, longest, buckets int) *listMover {
	room := longest + pdtl.BatchEntries + max(halve.Pad, radix.ListPad)
	a.Reserve(int64(raw.Size[radix.Counters]()))
	return &listMover{
		us:      job.Make[uint32](a, room),
		vs:      job.Make[uint32](a, room),
		heads:   job.Make[uint32](a, pdtl.BatchLists+2),
		ends:    job.Make[uint32](a, pdtl.BatchLists+2),
		buckets: job.Make[uint16](a, pdtl.BatchLists+2),
		sorted:  job.Make[uint32](a, room),
		places:  job.Make[uint32](a, room),
		entries: job.Make[int64](a, buckets),
	}
}

// moveLists writes the store's lists from those of a pair, and closes the table on the way. It
// returns errNotPlain, and writes none, if that turns out to be wrong.
func (im *importer) moveLists(pair *pdtl.Pair, t *table, classes []store.Class) error {
	j, s := im.job, &im.state
	j.Phase("orient", "bytes", pair.Bytes())
	longest := longestList(s.DistinctEdges)
	cut := s.cutArcs(classes, j.Free()/2)
	construct := func(a *job.Arena) { newListMover(a, longest, cut.ranges.Buckets()) }
	a := j.Arena("numbering vertices")
	defer a.Free()
	workers := make([]*listMover, im.fitWorkers(j.Free()/8, construct))
	for w := range workers {
		workers[w] = newListMover(a, longest, cut.ranges.Buckets())
		workers[w].numbers, workers[w].cut = t.entries.Held, cut
		workers[w].counters = new(radix.Counters)
	}
	if err := a.Err(); err != nil {
		return err
	}
	// The rest of the memory is for mapping the pair, which is cheaper in large windows.
	lists, err := spill.NewPacked(im.space, cut.ranges.Buckets(), len(workers), j.Free()*3/5)
	if err != nil {
		return err
	}
	defer lists.Free()
	s.Lists = lists.Buckets

	check := newPairCheck(len(workers))
	var tooLong atomic.Bool
	err = check.read(pair, func(number int, b pdtl.Batch) error {
		w := workers[number]
		if w.carried > longest { // Only a list with repeats can be, and check will say so.
			tooLong.Store(true)
			w.carried = 0
		}
		us, vs := w.number(b)
		return w.move(number, lists, w.carried+check.keep(number, us, vs), b)
	})
	if err == nil && tooLong.Load() {
		err = errNotPlain
	}
	if err == nil {
		err = lists.Seal()
	}
	if err != nil {
		return err
	}
	s.ListEntries = make([]int64, len(s.Lists))
	for _, w := range workers {
		for b, n := range w.entries {
			s.ListEntries[b] += n
		}
	}
	a.Free()
	t.close()
	if err := im.saveSource(); err != nil {
		return err
	}
	return im.placeLists(cut)
}

// number returns the arcs of a batch by number, after those that were carried over.
func (w *listMover) number(b pdtl.Batch) (us, vs []uint32) {
	us, vs = w.us[w.carried:][:len(b.Entries)], w.vs[w.carried:][:len(b.Entries)]
	lookUp(vs, b.Entries, w.numbers)
	b.Spread(w.us[w.carried:], w.numbers[b.First:])
	return us, vs
}

// lookUp sets dst to the numbers at the given positions.
func lookUp(dst, positions, numbers []uint32) {
	for start := 0; start < len(positions); start += cache.Run {
		cache.Ahead(numbers, positions, start)
		run := positions[start:min(start+cache.Run, len(positions))]
		to := dst[start:][:len(run)]
		for i, p := range run {
			to[i] = numbers[p]
		}
	}
}

// move sorts the lists among the first n arcs and adds them to the partition, but for one that goes
// on after the batch.
func (w *listMover) move(worker int, lists *spill.Packed, n int, b pdtl.Batch) error {
	count := findRuns(w.heads, w.ends, w.us[:n+1])
	if count > 0 && b.Open() && w.heads[count-1] == w.numbers[int(b.First)+len(b.Ends)] {
		count--
	}
	cells, cellBits := w.cut.ranges.Cells()
	done := uint32(0)
	for i, u := range w.heads[:count] {
		w.buckets[i] = cells[uint64(u)<<32>>cellBits]
		w.entries[w.buckets[i]] += int64(w.ends[i] - done)
		done = w.ends[i]
	}
	radix.SortLists(w.sorted, w.vs, w.ends[:count], w.places, w.counters)
	if done > 0 {
		copy(w.us, w.us[done:n])
		copy(w.vs, w.vs[done:n])
	}
	w.carried = n - int(done)
	return lists.AddLists(worker, w.buckets, w.heads, w.ends[:count], w.sorted)
}

// findRuns gives the value and the end of each run of equal values, and returns their number. The
// last of the values is only room to work in.
//
//go:noinline
func findRuns(heads, ends, values []uint32) int {
	last := len(values) - 1
	if last == 0 {
		return 0
	}
	values[last] = ^values[last-1]
	runs, value := uint32(0), values[0]
	for i, next := range values[1:] {
		ends[runs] = uint32(i + 1)
		runs += oneIf(next != value)
		value = next
	}
	for i, end := range ends[:runs] {
		heads[i] = values[end-1]
	}
	return int(runs)
}
