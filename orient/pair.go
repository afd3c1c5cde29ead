package orient

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/graph/store"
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
	if err == nil && plain {
		plain, err = im.importPlain(pair, base)
	}
	if err != nil || plain {
		return err
	}
	im.state = state{}
	return im.importEdges(&feed.Source{Name: base, Edges: pair.Arcs + pair.Vertices, Read: func(j *job.Job, sinks []feed.Sink) error {
		j.Phase("read", "bytes", pair.Bytes())
		return pair.Feed(sinks)
	}})
}

func (im *importer) importPlain(pair *pdtl.Pair, name string) (plain bool, err error) {
	if err := call.CheckScratch(im.job, 2*leastScratchPerEdge*pair.Arcs/2, "importing "+name); err != nil {
		return false, err
	}
	s := &im.state
	*s = state{Positions: pair.Vertices, DistinctEdges: pair.Arcs / 2, OtherRecords: pair.Arcs / 2}
	s.Dealing, err = im.dealingFor(dealInto(spill.PackedFanOut(im.job.Free()/2, max(1, s.DistinctEdges))), s.Positions)
	if err != nil {
		return false, err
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
	cut, err := im.orient(t, classes, im.pairHalves(pair, t))
	if err == errNotPlain {
		for _, b := range slices.Concat(s.Halves, s.Arcs) {
			b.Discard()
		}
		return false, nil
	}
	if err != nil {
		return false, err
	}
	t.close()
	return true, im.sort(cut)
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

// pairHalves is the halfSource that reads a pair. It ends with errNotPlain if it was wrong to.
func (im *importer) pairHalves(pair *pdtl.Pair, t *table) halfSource {
	return func(name string, output *spill.Packed, visit func(int, []uint64) error) error {
		im.job.Phase(name, "bytes", pair.Bytes())
		a := im.job.Arena("numbering vertices")
		defer a.Free()
		// The owners ascend, so a worker reads the table in order.
		cursors := make([]array.Cursor[uint32], im.workers)
		size := job.Fit(im.job.Free()/32/int64(im.workers), 256, 16<<10)
		for w := range cursors {
			cursors[w] = array.NewCursor[uint32](a, size)
			cursors[w].Open(t.entries)
		}
		if err := a.Err(); err != nil {
			return err
		}
		plain, err := eachDownward(pair, im.workers, func(w int, edges []uint64) error {
			if err := numberOwners(edges, t, &cursors[w]); err != nil {
				return err
			}
			for batch := range slices.Chunk(edges, spill.BatchKeys) {
				if err := visit(w, batch); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		if !plain {
			return errNotPlain
		}
		return output.Seal()
	}
}

// numberOwners turns edges owner<<32|other into halves.
func numberOwners(edges []uint64, t *table, numbers *array.Cursor[uint32]) error {
	if t.held() {
		held := t.entries.Held
		for i, e := range edges {
			edges[i] = uint64(held[e>>32])<<32 | uint64(uint32(e))
		}
		return nil
	}
	for i, e := range edges {
		edges[i] = uint64(numbers.At(int64(e>>32)))<<32 | uint64(uint32(e))
	}
	return numbers.Err()
}

// eachDownward visits the arcs that point downwards, and reports whether the others
// were exactly their reverses. It adds up a hash of each edge, keyed at random,
// with the sign of its direction; the sum of a pair that is not plain is zero by
// a chance of about 2^-64.
func eachDownward(pair *pdtl.Pair, workers int, visit func(worker int, edges []uint64) error) (plain bool, err error) {
	keys := [2]uint64{rand.Uint64(), rand.Uint64()}
	var balance, kept atomic.Uint64
	repeats, err := pair.EachArc(workers, func(w int, arcs []uint64) error {
		n, sum := keepDownward(arcs, keys)
		balance.Add(sum)
		kept.Add(uint64(n))
		return visit(w, arcs[:n])
	})
	return !repeats && balance.Load() == 0 && 2*kept.Load() == uint64(pair.Arcs), err
}

func keepDownward(arcs []uint64, keys [2]uint64) (n int, balance uint64) {
	for _, arc := range arcs {
		reverse := bits.RotateLeft64(arc, 32)
		_, down := bits.Sub64(reverse, arc, 0)
		x := (max(arc, reverse) ^ keys[0]) * 0xff51afd7ed558ccd
		high, low := bits.Mul64(x^x>>32, x^keys[1])
		balance += (high ^ low ^ -down) + down // negated if down
		arcs[n] = arc
		n += int(down)
	}
	return n, balance
}
