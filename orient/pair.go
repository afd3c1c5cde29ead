package orient

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/orient/internal/halve"
)

// importPair imports a .deg/.adj pair. A plain one, which lists each edge once
// from each end, already has its degrees and no duplicates, and so skips two
// passes. Whether it is plain is known only once it has been read; any other
// pair starts over as a mere set of edges.
func (im *importer) importPair(base string) error {
	j := im.job
	j.Phase("read", "bytes", 0)
	pair, err := pdtl.Open(j, base)
	if err != nil {
		return err
	}
	defer pair.Close()
	plain, err := pair.MayBePlain()
	plain = plain && im.state.Edges == nil // Or else an earlier run has found that it is not.
	if err == nil && plain {
		plain, err = im.importPlain(pair, base)
	}
	if err != nil || plain {
		return err
	}
	if im.state.Edges == nil {
		im.state = state{}
	}
	return im.importEdges(&feed.Source{Name: base, Edges: pair.Arcs + pair.Vertices, Read: func(j *job.Job, sinks []feed.Sink) error {
		j.Phase("read", "bytes", pair.Bytes())
		return pair.Feed(sinks)
	}})
}

func (im *importer) importPlain(pair *pdtl.Pair, name string) (plain bool, err error) {
	if err := im.checkScratch(pair.Arcs/2, name); err != nil {
		return false, err
	}
	s := &im.state
	if s.Done.Source == 0 {
		*s = state{Positions: pair.Vertices, DistinctEdges: pair.Arcs / 2, OtherRecords: pair.Arcs / 2}
		s.Dealing, err = im.dealingFor(dealInto(spill.PackedFanOut(im.job.Free()/2, max(1, s.DistinctEdges))), s.Positions)
		if err != nil {
			return false, err
		}
	}
	t, err := im.newTable()
	if err != nil {
		return false, err
	}
	defer t.close()
	if simple, err := im.loadDegrees(pair, t); !simple || err != nil {
		return false, err
	}
	classes, err := im.rank(t)
	if err != nil {
		return false, err
	}
	switch {
	case s.ListEntries != nil: // An earlier run has moved the lists.
		t.close()
		err = im.placeLists(s.cutArcs(classes, 0))
	case t.held() && s.Halves == nil:
		err = im.moveLists(pair, t, classes)
	default:
		err = im.moveArcs(t, classes, im.asOneTask(im.pairHalves(pair, t)))
	}
	if err == errNotPlain {
		for _, b := range slices.Concat(s.Halves, s.Lists) {
			b.Discard()
		}
		return false, nil
	}
	return true, err
}

// loadDegrees fills the table, and reports whether a simple graph could have those degrees.
func (im *importer) loadDegrees(pair *pdtl.Pair, t *table) (simple bool, err error) {
	a := im.job.Arena("reading degrees")
	defer a.Free()
	type buffers struct {
		entries []uint32
		records []store.Degree
	}
	workers := make([]buffers, im.workers)
	for w := range workers {
		workers[w] = buffers{t.rangeBuffer(a), job.Make[store.Degree](a, int(t.rangeLen/4))}
	}
	if err := a.Err(); err != nil {
		return false, err
	}
	var tooMany atomic.Bool
	err = im.job.Each(len(workers), t.ranges(), func(w, r int) error {
		entries := t.room(r, workers[w].entries)
		if err := pair.Degrees(entries, t.first(r), workers[w].records); err != nil {
			return err
		}
		most := uint32(0)
		for i, degree := range entries {
			entries[i] = withEdges(0, degree)
			most = max(most, degree)
		}
		if int64(most) >= pair.Vertices {
			tooMany.Store(true)
		}
		return t.save(r, entries)
	})
	return !tooMany.Load(), err
}

var errNotPlain = errors.New("the pair does not list each edge from both ends")

// A pairCheck finds out whether a pair is plain, while its arcs are halved on all workers.
type pairCheck struct {
	key      halve.Key
	balances []paddedBalance // by worker
}

type paddedBalance struct {
	halve.Balance
	_ [40]byte // Workers do not share a cache line.
}

func newPairCheck(workers int) *pairCheck {
	return &pairCheck{key: halve.NewKey(), balances: make([]paddedBalance, workers)}
}

// keep moves the arcs that point down to the front, and returns their number.
func (c *pairCheck) keep(worker int, us, vs []uint32) int {
	return c.balances[worker].Keep(us, vs, c.key)
}

// read gives visit all lists of a pair. It returns errNotPlain unless they had no repeats, and the
// arcs that visit gave to keep came out even.
func (c *pairCheck) read(pair *pdtl.Pair, visit func(worker int, b pdtl.Batch) error) error {
	repeats, err := pair.EachBatch(len(c.balances), visit)
	var total halve.Balance
	for _, b := range c.balances {
		total.Add(b.Balance)
	}
	if err == nil && (repeats || !total.Even()) {
		return errNotPlain
	}
	return err
}

// pairHalves is the halfSource that reads a pair, for a table that is not in memory.
func (im *importer) pairHalves(pair *pdtl.Pair, t *table) halfSource {
	type worker struct {
		vertices, us []uint32
		halves       []uint64
		numbers      array.Cursor[uint32] // The owners ascend, so it reads the table in order.
	}
	construct := func(a *job.Arena) *worker {
		return &worker{
			vertices: job.Make[uint32](a, pdtl.BatchLists+1),
			us:       job.Make[uint32](a, pdtl.BatchEntries+halve.Pad),
			halves:   job.Make[uint64](a, spill.BatchKeys),
			numbers:  array.NewCursor[uint32](a, int(t.rangeLen/4)),
		}
	}
	return func(name string, output *spill.Packed, visit func(int, []uint64) error) error {
		im.job.Phase(name, "bytes", pair.Bytes())
		a := im.job.Arena("numbering vertices")
		defer a.Free()
		workers := make([]*worker, im.fitWorkers(im.job.Free()/4, func(a *job.Arena) { construct(a) }))
		for w := range workers {
			workers[w] = construct(a)
			workers[w].numbers.Open(t.entries)
		}
		if err := a.Err(); err != nil {
			return err
		}
		check := newPairCheck(len(workers))
		err := check.read(pair, func(number int, b pdtl.Batch) (err error) {
			w := workers[number]
			for i := range b.Lists() {
				w.vertices[i] = b.First + uint32(i)
			}
			b.Spread(w.us, w.vertices)
			kept := check.keep(number, w.us[:len(b.Entries)], b.Entries)
			for first := 0; first < kept && err == nil; first += len(w.halves) {
				halves := w.halves[:min(len(w.halves), kept-first)]
				for i := range halves {
					halves[i] = uint64(w.numbers.At(int64(w.us[first+i])))<<32 | uint64(b.Entries[first+i])
				}
				if err = w.numbers.Err(); err == nil {
					err = visit(number, halves)
				}
			}
			return err
		})
		if err != nil {
			return err
		}
		return output.Seal()
	}
}
