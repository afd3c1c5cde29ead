package orient

import (
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// An edge belongs to its greater end, its owner. The partition "edges" has a bucket for each
// class, with the edges that its vertices own, as keys of 4 to 8 bytes:
//
//	key    the owner's local number   the other end
//
// A declared vertex is a loop.

// An edgeWriter takes edges between ids or positions, of any size, from all workers.
type edgeWriter struct {
	partition *spill.Packed
	dealing   dealing
	width     atomic.Int32 // only ever grows
	tallies   []tally      // by worker
}

// A tally describes the edges that were written.
type tally struct {
	records, loops  int64
	least, greatest uint32
	_               [40]byte // Workers do not share a cache line.
}

func (im *importer) newEdgeWriter(d dealing, bytes int64) (*edgeWriter, error) {
	partition, err := spill.NewPacked(im.space, d.classes(), im.workers, bytes)
	if err != nil {
		return nil, err
	}
	w := &edgeWriter{partition: partition, dealing: d, tallies: make([]tally, im.workers)}
	for i := range w.tallies {
		w.tallies[i].least = math.MaxUint32
	}
	return w, nil
}

// add takes edges u<<32|v, and overwrites them.
func (w *edgeWriter) add(worker int, edges []uint64) error {
	var classes [spill.BatchKeys]uint16
	for len(edges) > 0 {
		batch := edges[:min(len(edges), len(classes))]
		edges = edges[len(batch):]
		t := &w.tallies[worker]
		t.add(batch)
		width := w.widen(w.dealing.edgeWidth(t.greatest))
		w.dealing.encode(classes[:], batch, width)
		if err := w.partition.Add(worker, width, classes[:], batch); err != nil {
			return err
		}
	}
	return nil
}

// widen makes the keys at least the given width from now on, and returns their width.
func (w *edgeWriter) widen(least int) int {
	for {
		width := w.width.Load()
		if int(width) >= least {
			return int(width)
		}
		w.width.CompareAndSwap(width, int32(least))
	}
}

// add puts the owner of each edge in its high half, and takes note of the edges.
func (t *tally) add(edges []uint64) {
	least, greatest := t.least, t.greatest
	loops := t.loops
	for i, e := range edges {
		e = orderEnds(e)
		if uint32(e>>32) == uint32(e) {
			loops++
		}
		edges[i] = e
		least = min(least, uint32(e))
		greatest = max(greatest, uint32(e>>32))
	}
	*t = tally{records: t.records + int64(len(edges)), loops: loops, least: least, greatest: greatest}
}

// orderEnds puts the greater end of an edge in its high half.
func orderEnds(e uint64) uint64 { return max(e, e<<32|e>>32) }

// total describes the edges of all workers.
func (w *edgeWriter) total() tally {
	sum := tally{least: math.MaxUint32}
	for _, t := range w.tallies {
		sum.records += t.records
		sum.loops += t.loops
		sum.least = min(sum.least, t.least)
		sum.greatest = max(sum.greatest, t.greatest)
	}
	return sum
}

// encode turns edges owner<<32|other into keys, and finds their classes.
func (d dealing) encode(classes []uint16, edges []uint64, width int) {
	shift := d.endBits(width) & 63
	classes = classes[:len(edges)]
	for i, e := range edges {
		owner := uint32(e >> 32)
		classes[i] = d.class(owner)
		edges[i] = uint64(d.local(owner))<<shift | uint64(uint32(e))
	}
}

// decode turns keys into edges local<<32|other. It takes first, which starts a row, off both
// ends, and fails unless they then lie among the given positions.
func (d dealing) decode(keys []uint64, width int, first uint32, positions int64) error {
	shift := d.endBits(width) & 63
	mask := uint64(1)<<shift - 1
	firstLocal := uint64(d.local(first))
	var greatestLocal, greatestOther uint64
	for i, key := range keys {
		local, other := key>>shift-firstLocal, key&mask-uint64(first)
		greatestLocal = max(greatestLocal, local)
		greatestOther = max(greatestOther, other)
		keys[i] = local<<32 | other
	}
	if greatestLocal >= uint64(d.locals(positions)) || greatestOther >= uint64(positions) {
		return job.ErrScratchChanged
	}
	return nil
}

// eachEdge calls visit with all edges in a bucket of a class, as owner<<32|other, and frees it.
func (d dealing) eachEdge(r *spill.PackedReader, class int, b spill.PackedBucket, visit func(edges []uint64) error) error {
	return r.Consume(b, func(keys []uint64, width int) error {
		if err := d.decode(keys, width, 0, 1<<32); err != nil {
			return err
		}
		for i, e := range keys {
			keys[i] = uint64(d.position(class, uint32(e>>32)))<<32 | uint64(uint32(e))
		}
		return visit(keys)
	})
}
