package pdtl

import (
	"cmp"
	"fmt"
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// The most entries, and the most whole lists, in a Batch.
const (
	BatchEntries = 2048
	BatchLists   = 1024
)

// workerBytes is the least memory for which one more worker is started.
const workerBytes = 96 << 10

// A Batch is consecutive entries of the lists. Its first list may have begun in the same worker's
// last batch. The entries after the last end begin a list that goes on in that worker's next.
type Batch struct {
	First   uint32   // the vertex of the first list
	Ends    []uint32 // for each list that ends in the batch: where in Entries
	Entries []uint32 // may be overwritten, and has 8 spare words
}

// Lists returns how many lists the batch has a part in.
func (b Batch) Lists() int {
	if b.Open() {
		return len(b.Ends) + 1
	}
	return len(b.Ends)
}

// Open reports whether the last entries belong to a list that goes on.
func (b Batch) Open() bool {
	return len(b.Entries) > 0 && (len(b.Ends) == 0 || int(b.Ends[len(b.Ends)-1]) < len(b.Entries))
}

// Spread sets dst[i] to the value of the list that holds entry i. Dst needs 8 spare words.
func (b Batch) Spread(dst, values []uint32) {
	start := uint32(0)
	for i, value := range values[:b.Lists()] {
		end := uint32(len(b.Entries))
		if i < len(b.Ends) {
			end = b.Ends[i]
		}
		// Eight at a time, so that a short list takes no turn that could be mispredicted.
		pair := uint64(value)<<32 | uint64(value)
		for at := start; ; at += 8 {
			*(*[4]uint64)(unsafe.Pointer((*[8]uint32)(dst[at : at+8]))) = [4]uint64{pair, pair, pair, pair}
			if at+8 >= end {
				break
			}
		}
		start = end
	}
}

// EachBatch calls visit, on up to workers goroutines, with all lists. It refuses a list that is
// out of order or out of range, and reports whether a list names a neighbour twice. It maps the
// .adj file if the free memory allows, and advances the job's progress by the bytes of both files.
func (p *Pair) EachBatch(workers int, visit func(worker int, b Batch) error) (repeats bool, err error) {
	j := p.job
	a := j.Arena("reading " + p.adj.Name())
	defer a.Free()
	readers := make([]*listReader, min(workers, j.Workers(workerBytes)))
	share := j.Free() / int64(len(readers))
	const batchBytes = 4 * (BatchEntries + BatchLists)
	// A smaller mapping costs more than it saves, and a larger one saves no more.
	window := job.Fit(min((share-batchBytes)*3/4, p.width*p.Arcs), 4<<10, 4<<20)
	if window < 512<<10 {
		window = min(window, job.ReadWindow)
	}
	for w := range readers {
		readers[w] = &listReader{
			pair:    p,
			adj:     job.NewScanner(a, p.adj, p.width*p.Arcs, window),
			degrees: job.Make[store.Degree](a, job.Fit(share/64, 64, 8<<10)),
			ends:    job.Make[uint32](a, BatchLists),
			entries: job.Make[uint32](a, BatchEntries+8),
			visit:   func(b Batch) error { return visit(w, b) },
		}
	}
	if err := a.Err(); err != nil {
		return false, err
	}
	tasks := p.cutTasks(len(readers))
	// Tasks before a faulty one run to their end, so that the first fault is named.
	faults := make([]error, len(tasks)-1)
	var failed atomic.Bool
	err = j.Each(len(readers), len(faults), func(w, t int) error {
		r := readers[w]
		if !failed.Load() {
			faults[t] = job.Guard(func() error { return r.read(tasks[t], tasks[t+1]) }, r.adj)
			failed.CompareAndSwap(false, faults[t] != nil)
		}
		return nil
	})
	for t := 0; t < len(faults) && err == nil; t++ {
		err = faults[t]
	}
	for _, r := range readers {
		repeats = repeats || r.repeats
	}
	return repeats, err
}

// cutTasks returns the first stride of each task, and then the number of strides.
func (p *Pair) cutTasks(workers int) []int {
	size := p.Arcs / int64(32*workers)
	cuts := []int{0}
	for i := 1; i < len(p.starts); i++ {
		if p.starts[i]-p.starts[cuts[len(cuts)-1]] >= size || i == len(p.starts)-1 {
			cuts = append(cuts, i)
		}
	}
	return cuts
}

// A listReader reads the lists of some strides for one goroutine.
type listReader struct {
	pair    *Pair
	adj     *job.Scanner
	degrees []store.Degree
	visit   func(Batch) error
	repeats bool

	first   uint32   // the vertex of the next batch's first list
	ends    []uint32 // of the next batch
	entries []uint32
	at, end int64 // the next entry, and the end of the task's
	last    int64 // the entry before at if it is in the same list, and otherwise noEntry
}

// noEntry is below every entry.
const noEntry = -1

func (r *listReader) read(firstStride, endStride int) (err error) {
	p := r.pair
	first := int64(firstStride) * p.stride
	r.at, r.end = p.starts[firstStride], p.starts[endStride]
	r.first, r.ends = uint32(first), r.ends[:0]
	r.last = noEntry
	filled := int64(0)
	readErr := p.eachDegree(first, min(int64(endStride)*p.stride, p.Vertices), r.degrees, func(_ int64, records []store.Degree) {
		for i := 0; i < len(records) && err == nil; i++ {
			for filled += int64(records[i].Len); filled > BatchEntries && err == nil; filled -= BatchEntries {
				err = r.flush(BatchEntries)
			}
			r.ends = append(r.ends, uint32(filled))
			if len(r.ends) == BatchLists && err == nil {
				err = r.flush(int(filled))
				filled = 0
			}
		}
		p.job.Advance(2 * p.width * int64(len(records)))
	})
	switch {
	case err != nil:
		return err
	case readErr != nil:
		return readErr
	case r.at+filled != r.end:
		return r.changed()
	}
	return r.flush(int(filled))
}

func (r *listReader) changed() error {
	return fmt.Errorf("%s: the file changed while it was being read", r.pair.deg.Name())
}

// flush passes the next n entries on.
func (r *listReader) flush(n int) error {
	if r.at+int64(n) > r.end {
		return r.changed()
	}
	b := Batch{First: r.first, Ends: r.ends, Entries: r.entries[:n]}
	loaded, err := r.load(b.Entries)
	if err != nil || !b.ordered(r.last, r.pair.Vertices) {
		// A fault among the entries that were loaded comes before the one that stopped the loading.
		b.Entries = b.Entries[:loaded]
		if err := cmp.Or(r.diagnose(b), err); err != nil {
			return err
		}
	}
	r.last = noEntry
	if b.Open() {
		r.last = int64(b.Entries[n-1])
	}
	r.at += int64(n)
	r.first += uint32(len(r.ends))
	r.ends = r.ends[:0]
	r.pair.job.Advance(r.pair.width * int64(n))
	return r.visit(b)
}

// load copies the next entries out of the file, so that they cannot change after their check.
func (r *listReader) load(entries []uint32) (loaded int, err error) {
	width := r.pair.width
	for loaded < len(entries) {
		view, err := r.adj.View(width*(r.at+int64(loaded)), width*r.end)
		if err != nil {
			return loaded, err
		}
		if width == 4 {
			loaded += copy(entries[loaded:], raw.Cast[uint32](view))
			continue
		}
		for _, v := range raw.Cast[uint64](view[:min(len(view), 8*(len(entries)-loaded))]) {
			if v > math.MaxUint32 {
				p := r.pair
				return loaded, fmt.Errorf("%s: byte %d: there is a neighbour %d, but %s has only %d vertices", p.adj.Name(), 8*(r.at+int64(loaded)), v, p.deg.Name(), p.Vertices)
			}
			entries[loaded] = uint32(v)
			loaded++
		}
	}
	return loaded, nil
}

// ordered reports whether each list rises, from after last to below vertices. A loop for each list
// would mispredict its end. So this counts all steps that do not rise, and takes off those from one
// list to the next.
func (b Batch) ordered(last, vertices int64) bool {
	entries := b.Entries
	if len(entries) == 0 {
		return true
	}
	faults := stepsDown(entries, last)
	greatest, start := entries[len(entries)-1], uint32(0)
	for _, end := range b.Ends {
		if end > start && int(end) < len(entries) {
			greatest = max(greatest, entries[end-1])
			faults += (int64(entries[end]) - int64(entries[end-1]) - 1) >> 63 // This is -1 for a step that does not rise.
		}
		start = end
	}
	return faults == 0 && int64(greatest) < vertices
}

// stepsDown counts the entries that are not above the one before.
func stepsDown(entries []uint32, last int64) (steps int64) {
	for ; len(entries) >= 4; entries = entries[4:] {
		a, b := int64(entries[0]), int64(entries[1])
		c, d := int64(entries[2]), int64(entries[3])
		steps += 4 + (last-a)>>63 + (a-b)>>63 + (b-c)>>63 + (c-d)>>63 // Each shift is -1 for a rise.
		last = d
	}
	for _, v := range entries {
		steps += 1 + (last-int64(v))>>63
		last = int64(v)
	}
	return steps
}

// diagnose names the first fault in a batch, or notes that its only faults are repeats.
func (r *listReader) diagnose(b Batch) error {
	p, last := r.pair, r.last
	list := 0
	for i, v := range b.Entries {
		for list < len(b.Ends) && int(b.Ends[list]) == i {
			list, last = list+1, noEntry
		}
		u, at := b.First+uint32(list), p.width*(r.at+int64(i))
		switch {
		case int64(v) >= p.Vertices:
			return fmt.Errorf("%s: byte %d: vertex %d has neighbour %d, but %s has only %d vertices", p.adj.Name(), at, u, v, p.deg.Name(), p.Vertices)
		case int64(v) < last:
			return fmt.Errorf("%s: byte %d: the neighbours of vertex %d are not sorted: %d follows %d", p.adj.Name(), at, u, v, last)
		case int64(v) == last:
			r.repeats = true
		}
		last = int64(v)
	}
	return nil
}
