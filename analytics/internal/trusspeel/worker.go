package trusspeel

import (
	"math/bits"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A worker finds the triangles that removed edges break.
type worker struct {
	*peeler
	id    int
	marks []cell // nil if they do not fit

	collected []uint32 // decrements, while other workers may be lowering the same supports

	// Buffers for lists on disk: of a group's vertex, and of the other ends.
	ownBuffer, otherBuffer []arc

	// A group is the edges of a round that share v, their end of higher degree.
	v       uint32
	header  header
	list    []arc  // nil until it is read
	row     []cell // if v is a hub
	tail    []arc  // the part of list that row leaves out
	unsaved span   // the part of list with arcs that are struck out, but not yet on disk
	marked  bool   // whether marks has tail

	found   [piece]wings      // the triangles in the piece of a list that was intersected last
	lowered [4 * piece]uint32 // edges whose support is to be lowered
	pending int               // of lowered
	waiting bool              // whether the supports hold some of its decrements
	touched uint32            // keeps loads that only warm the cache from being dropped
}

// wings are the two other edges of a triangle.
type wings struct{ a, b uint32 }

const (
	// piece is how many arcs are intersected at once.
	piece = 256
	// A binary search costs about as much as marking and unmarking this many arcs.
	searchArcs = 12
	// A search on disk costs about as much as reading this many arcs.
	seekArcs = 8 << 10
	// warmEdges is how many lists are asked of the memory at once.
	warmEdges = 16
)

func newWorker(a *job.Arena, p *peeler, id int) *worker {
	a.Reserve(int64(raw.Size[worker]()))
	w := &worker{peeler: p, id: id, collected: job.Make[uint32](a, p.placement.scatter)}
	if p.placement.holdsMarks {
		w.marks = newMarks(a, p.placement.vertices)
	}
	if !p.placement.holdsLists {
		w.ownBuffer = job.Make[arc](a, p.placement.buffer)
		w.otherBuffer = job.Make[arc](a, p.placement.buffer/4) // The other ends have the shorter lists.
	}
	return w
}

// remove handles the edges of the round's keys from one place up to another.
func (w *worker) remove(from, to int) error {
	keys := w.round.grouped[from:to]
	if !w.placement.holdsLists {
		if err := w.prefetch(w.round.hubEnds[from:to], func(i int) uint32 { return uint32(keys[i] >> 32) }); err != nil {
			return err
		}
	}
	end := 0 // of the current group
	for i, key := range keys {
		v, at := uint32(key>>32), uint32(key)
		u := w.round.pairs[at].u
		var own, other header
		if w.placement.holdsLists {
			if i%warmEdges == 0 {
				w.warm(keys[i:min(i+warmEdges, len(keys))])
			}
			own, other = w.lists.headers.Held[v], w.lists.headers.Held[u]
		} else {
			own, other = w.round.hubEnds[from+i], w.round.otherEnds[at]
		}
		if i == end {
			for end < len(keys) && uint32(keys[end]>>32) == v {
				end++
			}
			if err := w.leave(); err != nil {
				return err
			}
			w.enter(v, own)
		}
		if w.tracks && own.live == 0 && other.live == 0 {
			continue // all its triangles go whole, as when a clique falls
		}
		if err := w.removeEdge(w.round.edges[at], u, other, end-i); err != nil {
			return err
		}
	}
	return w.leave()
}

// warm starts the loads of several lists, so that their misses overlap.
func (w *worker) warm(keys []uint64) {
	headers := w.lists.headers.Held
	arcs := w.lists.arcs.Held
	sum := w.touched
	for _, key := range keys {
		u, v := &headers[w.round.pairs[uint32(key)].u], &headers[key>>32]
		sum += arcs[u.start].To + arcs[u.start+int64(u.length/2)].To + arcs[u.start+int64(u.length-1)].To + arcs[v.start].To
	}
	w.touched = sum
}

// enter begins the group of v.
func (w *worker) enter(v uint32, h header) {
	w.v = v
	w.header = h
	w.list = nil
	w.row = nil
	w.tail = nil
}

// leave ends a group.
func (w *worker) leave() error {
	if w.marked {
		unmark(w.marks, w.tail)
		w.marked = false
	}
	unsaved := w.unsaved
	if unsaved == (span{}) {
		return nil
	}
	w.unsaved = span{}
	return w.lists.arcs.Write(w.list[unsaved.start:unsaved.end], w.header.start+unsaved.start)
}

// worthReading reports whether the group's list should be read whole, rather than
// searched on disk for the arcs of a list of the given length, and of those to come.
func (w *worker) worthReading(otherLength uint32, toCome int) bool {
	if w.placement.holdsLists {
		return true
	}
	length := int64(w.header.length)
	return length <= int64(len(w.ownBuffer)) && length/seekArcs/int64(toCome) <= int64(otherLength)
}

// readOwn reads the group's list.
func (w *worker) readOwn() (err error) {
	if w.list, err = w.listOf(w.header, 0, w.ownBuffer); err != nil {
		return err
	}
	w.tail = w.list
	if w.v < w.rows.hubs {
		w.row = w.rows.of(w.v)
		w.tail = w.list[w.row[len(w.row)-1].place:]
	}
	return nil
}

// removeEdge handles the edge e from u to the group's vertex. The group has toCome more
// edges, this one included.
func (w *worker) removeEdge(e, u uint32, other header, toCome int) (err error) {
	if w.list == nil && w.worthReading(other.length, toCome) {
		if err := w.readOwn(); err != nil {
			return err
		}
	}
	var list []arc
	for done := int64(0); done < int64(other.length); done += int64(len(list)) {
		if list, err = w.listOf(other, done, w.otherBuffer); err != nil {
			return err
		}
		if w.list == nil {
			err = w.meetOnDisk(e, list)
		} else {
			err = w.meet(e, list, toCome)
		}
		if err != nil {
			return err
		}
	}
	if w.states != nil {
		return nil
	}
	if len(list) < int(other.length) {
		list = nil // It holds only the last piece.
	}
	if err := w.strike(other, list, w.v); err != nil {
		return err
	}
	return w.strikeOwn(u)
}

// strikeOwn marks the arc to u in the group's list as removed. Nothing else reads that
// list before the group ends, so if it is in memory, one write serves the whole group.
func (w *worker) strikeOwn(u uint32) error {
	if w.list == nil {
		return w.strike(w.header, nil, u)
	}
	at := int64(below(w.list, u))
	w.list[at].Edge = struck
	if w.unsaved == (span{}) {
		w.unsaved.start = at
	}
	w.unsaved = span{min(w.unsaved.start, at), max(w.unsaved.end, at+1)}
	return nil
}

// meet intersects a list with that of the group's vertex.
func (w *worker) meet(e uint32, list []arc, toCome int) error {
	head := 0 // the arcs of list that the hub's row covers
	if w.row != nil {
		head = len(list)
		if list[head-1].To >= w.rows.columns {
			head = below(list, w.rows.columns)
		}
	}
	// The tail is marked once that costs less than searching it for the rest of the group.
	if !w.marked && w.marks != nil && len(w.tail)/searchArcs/toCome < len(list)-head {
		mark(w.marks, w.tail)
		w.marked = true
	}
	for at := 0; at < len(list); {
		end := min(at+piece, len(list))
		var n int
		switch {
		case at < head:
			end = min(end, head)
			n = probe(&w.found, list[at:end], w.row, w.list)
		case w.marked:
			n = probe(&w.found, list[at:end], w.marks, w.tail)
		default:
			n = search(&w.found, list[at:end], w.tail)
		}
		if err := w.lowerWings(e, n); err != nil {
			return err
		}
		at = end
	}
	return nil
}

// meetOnDisk is meet for a vertex whose list is too long to read.
func (w *worker) meetOnDisk(e uint32, list []arc) error {
	start, end := w.header.start, w.header.start+int64(w.header.length)
	for len(list) > 0 && start < end {
		// The more arcs there are to find, the more of the list is worth reading.
		buffer := w.ownBuffer[:min(len(w.ownBuffer), 2*piece*len(list))]
		part, at, err := w.lists.seek(buffer, start, end, list[0].To)
		if err != nil || len(part) == 0 {
			return err
		}
		covered := list[:below(list, part[len(part)-1].To+1)]
		for from := 0; from < len(covered); from += piece {
			if err := w.lowerWings(e, search(&w.found, covered[from:min(from+piece, len(covered))], part)); err != nil {
				return err
			}
		}
		list = list[len(covered):]
		start = at + int64(len(part))
	}
	return nil
}

// strike marks the arc to v as removed: on disk, and in list if that has been read.
func (w *worker) strike(r header, list []arc, v uint32) (err error) {
	start := r.start
	if list == nil {
		if list, start, err = w.lists.seek(raw.Cast[arc](w.found[:]), start, start+int64(r.length), v); err != nil {
			return err
		}
	}
	at := below(list, v)
	list[at].Edge = struck
	if len(list) == int(r.length) && !slices.ContainsFunc(list, func(a arc) bool { return a.Edge != struck }) {
		return nil // That was the vertex's last edge, so its list is never read again.
	}
	return w.lists.arcs.Write(list[at:at+1], start+int64(at))
}

// probe finds the arcs of a piece that lead where those of a marked list do. It first
// collects them in found, without a branch. Then it turns each into a pair of wings, by
// replacing its neighbour with the number of the marked list's edge to that neighbour.
func probe(found *[piece]wings, list []arc, cells []cell, marked []arc) int {
	n := 0
	hits := (*[piece]arc)(raw.Cast[arc](found[:]))
	for _, a := range list {
		hits[n%piece] = a
		n += int(cells[a.To/32].bits >> (a.To % 32) & 1)
	}
	for i, a := range hits[:n] {
		c := cells[a.To/32]
		hits[i].To = marked[c.place+uint32(bits.OnesCount32(c.bits&(1<<(a.To%32)-1)))].Edge
	}
	return n
}

// search is probe for a list without marks.
func search(found *[piece]wings, list, other []arc) int {
	n := 0
	if len(other) == 0 {
		return 0
	}
	for _, a := range list {
		b := other[min(below(other, a.To), len(other)-1)]
		found[n] = wings{a.Edge, b.Edge}
		n += one(a.To == b.To)
	}
	return n
}

// lowerWings lowers the wings of the first n triangles that were found on e.
func (w *worker) lowerWings(e uint32, n int) error {
	out := w.lowered[w.pending:]
	if w.states != nil {
		w.pending += survivors(out, w.found[:n], w.states, e)
	} else {
		for _, t := range w.found[:n] {
			if t.a != struck && t.b != struck {
				out[0], out[1] = t.a, t.b
				out = out[2:]
				w.pending += 2
			}
		}
	}
	if w.pending < len(w.lowered)-2*piece {
		return nil
	}
	return w.send()
}

// survivors puts in out the live wings of triangles that the removal of e breaks.
// Where two edges of one go in the same round, that with the lower number breaks it.
func survivors(out []uint32, found []wings, st states, e uint32) int {
	n := 0
	for _, t := range found {
		a, b := st.of(t.a), st.of(t.b)
		// A wing is lowered if it is alive, and the other has not broken the triangle:
		//	a == alive && (b == alive || b == dying && t.b > e)
		out[n] = t.a
		n += one(a|b&(2|(uint64(t.b)-uint64(e))>>63) == alive)
		out[n] = t.b
		n += one(b|a&(2|(uint64(t.a)-uint64(e))>>63) == alive)
	}
	return n
}

// send passes the pending decrements to the supports.
func (w *worker) send() error {
	edges := w.lowered[:w.pending]
	w.pending = 0
	w.waiting = true
	return w.supports.lower(w.id, edges)
}

// flush passes on all decrements.
func (w *worker) flush() error {
	if w.pending > 0 {
		if err := w.send(); err != nil {
			return err
		}
	}
	if !w.waiting {
		return nil
	}
	w.waiting = false
	return w.supports.flush(w.id)
}

// compact drops the dead arcs from the list of v.
func (w *worker) compact(v uint32) error {
	r := &w.lists.headers.Held[v]
	if r.live == 0 {
		return nil // nothing leads here again
	}
	end := r.start
	for done := int64(0); done < int64(r.length); {
		list, err := w.lists.read(w.ownBuffer, r.start+done, int64(r.length)-done)
		if err != nil {
			return err
		}
		n := 0
		st := w.states
		for _, a := range list {
			list[n] = a
			n += one(st.of(a.Edge) == alive)
		}
		if !w.placement.holdsLists {
			if err := w.lists.arcs.Write(list[:n], end); err != nil {
				return err
			}
		} else if v < w.rows.hubs {
			w.rows.set(v, list[:n])
		}
		done += int64(len(list))
		end += int64(n)
	}
	r.length = r.live
	return nil
}
