package pdtl

import (
	"fmt"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Feed gives the graph in a 32-bit pair, plain or not, to the sinks.
func Feed(j *job.Job, base string, sinks []feed.Sink) error { return feedPair(j, base, 4, sinks) }

func feedPair(j *job.Job, base string, width int64, sinks []feed.Sink) error {
	p, err := openPair(j, base, width)
	if err != nil {
		return err
	}
	defer p.Close()
	return p.Feed(sinks)
}

// Feed gives the pair's graph to the sinks.
func (p *Pair) Feed(sinks []feed.Sink) error {
	if err := sinks[0].Vertices(0, p.Vertices); err != nil {
		return err
	}
	_, err := p.EachArc(len(sinks), func(w int, arcs []uint64) error { return sinks[w].Pairs(arcs) })
	return err
}

// EachArc calls visit, on up to workers goroutines, with batches of arcs
// u<<32|v, which it may overwrite. It refuses a list that is out of order or out
// of range, and reports whether a list names a neighbour twice. It advances the
// job's progress by the bytes of both files.
func (p *Pair) EachArc(workers int, visit func(worker int, arcs []uint64) error) (repeats bool, err error) {
	j := p.job
	a := j.Arena("reading " + p.adj.Name())
	defer a.Free()
	readers := make([]*arcReader, min(workers, j.Workers(64<<10)))
	share := j.Free() / int64(len(readers))
	for w := range readers {
		batch := job.Fit(share/64, 64, 2048)
		readers[w] = &arcReader{
			pair:    p,
			adj:     job.NewScanner(a, p.adj, p.width*p.Arcs, job.Fit(share/2, 4<<10, job.ReadWindow)),
			degrees: job.Make[store.Degree](a, job.Fit(share/64, 64, 8<<10)),
			arcs:    job.Make[uint64](a, batch),
			owners:  job.Make[uint32](a, batch),
			visit:   func(arcs []uint64) error { return visit(w, arcs) },
		}
		if p.width == 8 {
			readers[w].narrowed = job.Make[uint32](a, batch)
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

// An arcReader turns lists into arcs without a branch for each list, which the
// processor would mispredict: it notes who owns the first entry of each list,
// and then runs over all entries at once.
type arcReader struct {
	pair    *Pair
	adj     *job.Scanner
	degrees []store.Degree
	arcs    []uint64
	owners  []uint32 // zero, or the vertex whose list starts at that entry of the batch
	visit   func([]uint64) error
	repeats bool

	narrowed []uint32 // the entries of a 64-bit pair

	at, end int64  // the next arc, and the end of the task's
	last    uint64 // the arc before at
	fresh   bool   // there is none
}

func (r *arcReader) read(firstStride, endStride int) (err error) {
	p := r.pair
	first := int64(firstStride) * p.stride
	r.at = p.starts[firstStride]
	r.end = p.starts[endStride]
	r.last = uint64(first) << 32
	r.fresh = true
	clear(r.owners)
	filled, batch := int64(0), int64(len(r.owners))
	readErr := p.eachDegree(first, min(int64(endStride)*p.stride, p.Vertices), r.degrees, func(_ int64, records []store.Degree) {
		for _, d := range records {
			if err != nil {
				return
			}
			r.owners[filled] = d.Vertex
			for filled += int64(d.Len); filled >= batch && err == nil; filled -= batch {
				err = r.flush(int(batch))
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

func (r *arcReader) changed() error {
	return fmt.Errorf("%s: the file changed while it was being read", r.pair.deg.Name())
}

// flush passes the next n arcs on.
func (r *arcReader) flush(n int) error {
	if r.at+int64(n) > r.end {
		return r.changed()
	}
	for done := 0; done < n; {
		entries, err := r.entries(n - done)
		if err != nil {
			return err
		}
		arcs := r.arcs[done:][:len(entries)]
		if !expand(arcs, entries, r.owners[done:], r.last, uint32(r.pair.Vertices)) {
			if err := r.diagnose(arcs); err != nil {
				return err
			}
		}
		r.last = arcs[len(arcs)-1]
		r.fresh = false
		r.at += int64(len(arcs))
		done += len(arcs)
	}
	clear(r.owners)
	r.pair.job.Advance(r.pair.width * int64(n))
	return r.visit(r.arcs[:n])
}

// entries returns the next entries of the lists: at least one, and at most n.
func (r *arcReader) entries(n int) ([]uint32, error) {
	width := r.pair.width
	view, err := r.adj.View(width*r.at, width*r.end)
	if err != nil {
		return nil, err
	}
	view = view[:min(len(view), int(width)*n)]
	if width == 8 {
		return r.narrow(raw.Cast[uint64](view))
	}
	return raw.Cast[uint32](view), nil
}

// expand reports whether the arcs ascend strictly from last and stay in range.
func expand(arcs []uint64, entries, owners []uint32, last uint64, vertices uint32) bool {
	arcs = arcs[:len(entries)]
	owners = owners[:len(entries)]
	u, ok := uint32(last>>32), true
	for i, v := range entries {
		u = max(u, owners[i])
		arc := uint64(u)<<32 | uint64(v)
		if arc <= last || v >= vertices {
			ok = false
		}
		arcs[i] = arc
		last = arc
	}
	return ok
}

func (r *arcReader) diagnose(arcs []uint64) error {
	p, last := r.pair, r.last
	for i, arc := range arcs {
		u := arc >> 32
		v := uint32(arc)
		at := p.width * (r.at + int64(i))
		switch {
		case int64(v) >= p.Vertices:
			return fmt.Errorf("%s: byte %d: vertex %d has neighbour %d, but %s has only %d vertices", p.adj.Name(), at, u, v, p.deg.Name(), p.Vertices)
		case arc < last:
			return fmt.Errorf("%s: byte %d: the neighbours of vertex %d are not sorted: %d follows %d", p.adj.Name(), at, u, v, uint32(last))
		case arc == last && !(r.fresh && i == 0):
			r.repeats = true
		}
		last = arc
	}
	return nil
}
