package orient

import (
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// An edge belongs to its greater end, its owner. The partition "edges" has a bucket for each
// class, with the edges that its vertices own, as keys of 4 to 8 bytes:
//
//	key    the owner's local number   the other end
//
// A loop has all ones in place of its other end, which no other edge can have. A declared
// vertex is a loop.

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

// add puts the owner of each edge in its high half, marks the loops, and takes note of the edges.
//
//go:noinline
func (t *tally) add(edges []uint64) {
	least, greatest := t.least, t.greatest
	loops := t.loops
	for i, e := range edges {
		e = orderEnds(e)
		least = min(least, uint32(e))
		greatest = max(greatest, uint32(e>>32))
		if uint32(e>>32) == uint32(e) {
			loops++
			e |= math.MaxUint32
		}
		edges[i] = e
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
//
//go:noinline
func (d dealing) encode(classes []uint16, edges []uint64, width int) {
	shift := d.endBits(width) & 63
	mask := uint64(1)<<shift - 1
	classes = classes[:len(edges)]
	for i, e := range edges {
		owner := uint32(e >> 32)
		classes[i] = d.class(owner)
		edges[i] = uint64(d.local(owner))<<shift | e&mask
	}
}

// An edgeLayout takes keys of one width apart, and turns their ids into positions.
type edgeLayout struct {
	width      int
	shift      uint   // of the owner's local number
	loop       uint64 // the other end of a loop, which is also its mask
	firstLocal uint64 // of the first id
	firstID    uint32
}

// layout returns that of the keys of a given width. The first id starts a row.
func (d dealing) layout(width int, firstID uint32) edgeLayout {
	shift := d.endBits(width)
	return edgeLayout{width: width, shift: shift, loop: 1<<shift - 1, firstLocal: uint64(d.local(firstID)), firstID: firstID}
}

// widest returns the layout that holds all edges.
func (s *state) widest() edgeLayout {
	return s.Dealing.layout(s.Dealing.edgeWidth(s.FirstID+uint32(max(s.Positions, 1)-1)), s.FirstID)
}

// convert gives keys of another width this layout.
func (l edgeLayout) convert(d dealing, keys []uint64, width int) {
	if width == l.width {
		return
	}
	from := d.layout(width, 0)
	for i, key := range keys {
		other := key & from.loop
		if other == from.loop {
			other = l.loop
		}
		keys[i] = key>>from.shift<<l.shift | other
	}
}

// eachEdge calls visit with all edges in a bucket of a class, as they were added, and frees it.
func (d dealing) eachEdge(r *spill.PackedReader, class int, b spill.PackedBucket, visit func(edges []uint64) error) error {
	return r.Consume(b, func(keys []uint64, width int) error {
		l := d.layout(width, 0)
		for i, key := range keys {
			owner := uint64(d.position(class, uint32(key>>l.shift)))
			keys[i] = owner<<32 | key&l.loop
			if key&l.loop == l.loop {
				keys[i] = owner<<32 | owner
			}
		}
		return visit(keys)
	})
}

// oneIf compiles to a flag instruction, so that code built on it has no branch.
func oneIf(condition bool) uint32 {
	if condition {
		return 1
	}
	return 0
}
