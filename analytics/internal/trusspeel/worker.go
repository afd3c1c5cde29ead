package trusspeel

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A worker finds the triangles that removed edges break.
type worker struct {
	*peeler
	id    int
	marks []cell // nil if they do not fit

	// Buffers for lists on disk: of a group's vertex, and of the other ends.
	ownBuffer, otherBuffer []arc

	// The vertex of the current group.
	v      uint32
	record record
	list   []arc // nil until it is read
	row    []cell
	tail   []arc // the part of list that row leaves out
	marked bool  // whether marks has tail

	found   [piece]wings
	lowered [4 * piece]uint32
	pending int    // of lowered
	waiting bool   // whether the supports hold some of its decrements
	touched uint32 // keeps loads that only warm the cache from being dropped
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

func newWorker(p *peeler, a *job.Arena, id int) *worker {
	a.Reserve(int64(raw.Size[worker]()))
	w := &worker{peeler: p, id: id}
	if p.plan.marks {
		w.marks = job.Make[cell](a, int(cellsFor(p.plan.vertices)))
	}
	if !p.plan.lists {
		w.ownBuffer, w.otherBuffer = job.Make[arc](a, p.plan.buffer), job.Make[arc](a, p.plan.buffer/4)
	}
	return w
}

// remove handles the edges of the round's keys from one place up to another.
func (w *worker) remove(from, to int) error {
	keys := w.grouped[from:to]
	if !w.plan.lists {
		if err := w.stage(w.hubEnds[from:to], func(i int) uint32 { return uint32(keys[i] >> 32) }); err != nil {
			return err
		}
	}
	defer w.leave()
	for i, end := 0, 0; i < len(keys); i++ {
		v, at := uint32(keys[i]>>32), uint32(keys[i])
		u := w.pairs[at].u
		var own, other record
		if w.plan.lists {
			if i%warmEdges == 0 {
				w.warm(keys[i:min(i+warmEdges, len(keys))])
			}
			own, other = w.records.Held[v], w.records.Held[u]
		} else {
			own, other = w.hubEnds[from+i], w.otherEnds[at]
		}
		if i == end {
			for end < len(keys) && uint32(keys[end]>>32) == v {
				end++
			}
			w.leave()
			w.v = v
			w.record = own
			w.list = nil
			w.row = nil
			w.tail = nil
		}
		if w.tracks && own.live == 0 && other.live == 0 {
			continue // all its triangles go whole, as when a clique falls
		}
		if err := w.removeEdge(w.edges[at], u, other, end-i); err != nil {
			return err
		}
	}
	return nil
}

// warm starts the loads of several lists, so that their misses overlap.
func (w *worker) warm(keys []uint64) {
	records := w.records.Held
	arcs := w.arcs.Held
	sum := w.touched
	for _, key := range keys {
		u, v := &records[w.pairs[uint32(key)].u], &records[key>>32]
		sum += arcs[u.start].to + arcs[u.start+int64(u.length/2)].to + arcs[u.start+int64(u.length-1)].to + arcs[v.start].to
	}
	w.touched = sum
}

// leave ends a group.
func (w *worker) leave() {
	if w.marked {
		unmark(w.marks, w.tail)
		w.marked = false
	}
}

// removeEdge handles the edge from u to the group's vertex, with so many to come,
// itself included.
func (w *worker) removeEdge(e, u uint32, other record, toCome int) (err error) {
	length := int64(w.record.length)
	if w.list == nil && (w.plan.lists || length <= int64(len(w.ownBuffer)) && length/seekArcs/int64(toCome) <= int64(other.length)) {
		if w.list, err = w.listOf(w.record, 0, w.ownBuffer); err != nil {
			return err
		}
		w.tail = w.list
		if w.v < w.rows.hubs {
			w.row = w.rows.of(w.v)
			w.tail = w.list[w.row[len(w.row)-1].place:]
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
		list = nil
	}
	if err := w.strike(other, list, w.v); err != nil {
		return err
	}
	return w.strike(w.record, w.list, u)
}

// meet intersects a list with that of the group's vertex.
func (w *worker) meet(e uint32, list []arc, toCome int) error {
	head := 0
	if w.row != nil {
		if head = len(list); list[head-1].to >= w.rows.columns {
			head = place(list, w.rows.columns)
		}
	}
	if !w.marked && w.marks != nil && len(w.tail)/searchArcs/toCome < len(list)-head {
		mark(w.marks, w.tail)
		w.marked = true
	}
	for at := 0; at < len(list); {
		end, n := min(at+piece, len(list)), 0
		switch {
		case at < head:
			end = min(end, head)
			n = probe(&w.found, list[at:end], w.row, w.list)
		case w.marked:
			n = probe(&w.found, list[at:end], w.marks, w.tail)
		default:
			n = search(&w.found, list[at:end], w.tail)
		}
		if err := w.settle(e, n); err != nil {
			return err
		}
		at = end
	}
	return nil
}

// meetOnDisk is meet for a vertex whose list is too long to read.
func (w *worker) meetOnDisk(e uint32, list []arc) error {
	start, end := w.record.start, w.record.start+int64(w.record.length)
	for len(list) > 0 && start < end {
		// The more arcs there are to find, the more of the list is worth reading.
		buffer := w.ownBuffer[:min(len(w.ownBuffer), 2*piece*len(list))]
		part, at, err := w.seek(buffer, start, end, list[0].to)
		if err != nil || len(part) == 0 {
			return err
		}
		covered := list[:place(list, part[len(part)-1].to+1)]
		for from := 0; from < len(covered); from += piece {
			if err := w.settle(e, search(&w.found, covered[from:min(from+piece, len(covered))], part)); err != nil {
				return err
			}
		}
		list, start = list[len(covered):], at+int64(len(part))
	}
	return nil
}

// strike marks the arc to v as removed: on disk, and in list if that has been read.
func (w *worker) strike(r record, list []arc, v uint32) (err error) {
	start := r.start
	if list == nil {
		if list, start, err = w.seek(raw.Cast[arc](w.found[:]), start, start+int64(r.length), v); err != nil {
			return err
		}
	}
	at := place(list, v)
	list[at].edge = struck
	return w.arcs.Write(list[at:at+1], start+int64(at))
}

// probe finds the arcs of a piece that lead where those of a marked list do.
func probe(found *[piece]wings, list []arc, cells []cell, marked []arc) int {
	n := 0
	hits := (*[piece]arc)(raw.Cast[arc](found[:]))
	for _, a := range list {
		hits[n%piece] = a
		n += int(cells[a.to/32].bits >> (a.to % 32) & 1)
	}
	for i, a := range hits[:n] {
		c := cells[a.to/32]
		hits[i].to = marked[c.place+uint32(bits.OnesCount32(c.bits&(1<<(a.to%32)-1)))].edge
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
		b := other[min(place(other, a.to), len(other)-1)]
		found[n] = wings{a.edge, b.edge}
		n += one(a.to == b.to)
	}
	return n
}

// settle lowers the wings of the first n triangles that were found on e.
func (w *worker) settle(e uint32, n int) error {
	out := w.lowered[w.pending:]
	if w.states != nil {
		w.pending += survivors(out, w.found[:n], w.states, e)
	} else {
		for _, t := range w.found[:n] {
			if t.a != struck && t.b != struck {
				out[0], out[1] = t.a, t.b
				out, w.pending = out[2:], w.pending+2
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
		out[n] = t.a
		n += one(a|b&(2|(uint64(t.b)-uint64(e))>>63) == alive)
		out[n] = t.b
		n += one(b|a&(2|(uint64(t.a)-uint64(e))>>63) == alive)
	}
	return n
}

func (w *worker) send() error {
	edges := w.lowered[:w.pending]
	w.pending, w.waiting = 0, true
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
	r := &w.records.Held[v]
	if r.live == 0 {
		return nil // nothing leads here again
	}
	end := r.start
	for done := int64(0); done < int64(r.length); {
		list, err := view(w.arcs, w.ownBuffer, r.start+done, int64(r.length)-done)
		if err != nil {
			return err
		}
		n, st := 0, w.states
		for _, a := range list {
			list[n] = a
			n += one(st.of(a.edge) == alive)
		}
		if !w.plan.lists {
			if err := w.arcs.Write(list[:n], end); err != nil {
				return err
			}
		} else if v < w.rows.hubs {
			w.rows.set(v, list[:n])
		}
		done, end = done+int64(len(list)), end+int64(n)
	}
	r.length = r.live
	return nil
}
