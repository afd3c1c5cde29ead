package multilevel

import (
	"errors"
	"math/bits"
)

// A Batch is some vertices whose moves are decided against one frozen state, in any
// order and anywhere, and then applied in a fixed order if they still gain.
type Batch struct {
	Number int64 // counts the batches of a call
	Work   int64 // about the arcs that deciding all of it reads

	engine    *engine
	parts     []part
	words     []uint64 // the proposals, each part's at its own place
	salt      uint64   // breaks ties between equal gains
	scattered bool     // most neighbours still have labels of their own
	outcome   Outcome
}

// A part is a block that has vertices to visit.
type part struct {
	block
	at, used int64 // where its proposals start in the batch's words, and how many they take
}

// An Outcome is all that a follower needs to replay a batch.
type Outcome struct {
	Changes []Change
	Gain    float64
}

// A Change gives a vertex a label. One that repeats the vertex's label stands for a
// proposal that was turned down, so that the vertex is visited again.
type Change struct{ Vertex, Label uint32 }

// A proposal is a move that gains in the frozen state. It is these words, followed by a
// word neighbour<<32|weight for each arc to a vertex of the same batch.
//
// Those neighbours may have moved by the time that the proposal is applied. So they are
// left out of the two weights, and added by their labels then. That makes the gain that
// is checked exact.
const (
	moveWord   = iota // vertex<<32|to
	volumeWord        // this and the next three are the fields of a move
	outerWord
	leftWord
	joinedWord
	neighboursWord // how many words follow
	proposalWords
)

// ErrForeign reports proposals or changes that are not those of the batch.
var ErrForeign = errors.New("the moves belong to another graph or batch")

// Parts returns into how many parts the batch can be split. They are of like cost.
func (b *Batch) Parts() int { return len(b.parts) }

// Decide finds the proposals of the parts from first up to end. It changes nothing
// else, so any part may be decided again, or by several machines.
func (b *Batch) Decide(first, end int) error {
	return b.engine.each(end-first, b.Work, func(w *worker, i int) { b.decide(w, &b.parts[first+i]) })
}

func (b *Batch) decide(w *worker, p *part) {
	e := b.engine
	out := b.words[p.at:p.at]
	var group [64]uint32 // the vertices to visit in one word of the set
	for i, mask := range p.words() {
		n := 0
		for due := e.due[i] & mask; due != 0; due &= due - 1 {
			v := 64*i + uint32(bits.TrailingZeros64(due))
			if !e.refining() || e.alone(v, w.header(v).volume) {
				group[n] = v
				n++
			}
		}
		for rest := group[:n]; len(rest) > 0; {
			warmed := e.warm(w, rest, b.scattered)
			for _, v := range rest[:warmed] {
				out = b.decideVertex(w, out, v)
			}
			rest = rest[warmed:]
		}
	}
	p.used = int64(len(out))
}

// decideVertex appends to out the proposal of v, if some move of it gains.
func (b *Batch) decideVertex(w *worker, out []uint64, v uint32) []uint64 {
	e := b.engine
	list := w.header(v)
	if list.arcs == 0 {
		return out
	}
	m := move{vertex: v, from: e.labels[v], volume: list.volume}
	if e.objective.flow {
		m.outer = w.outer(list)
	}
	t := e.table(w, list.arcs, e.graph.vertices)
	w.sum(t, list, e.labels)
	gains := e.choose(&m, t, b.salt+uint64(v)<<32)
	e.release(t)
	if !gains {
		return out
	}
	return b.propose(w, out, &m, list)
}

// alone reports whether a vertex has its community to itself. Only such
// a vertex moves during refinement, and only to a neighbour, so that every refined
// community is connected.
func (s *state) alone(v uint32, volume int64) bool { return s.labels[v] == v && s.volumes[v] == volume }

// propose appends the proposal of a move to out.
func (b *Batch) propose(w *worker, out []uint64, m *move, list header) []uint64 {
	due := b.engine.due
	labels := b.engine.labels
	at := len(out)
	stride := int(w.stride)
	out = out[:at+proposalWords]
	for list.arcs > 0 {
		piece := w.next(&list)
		for i := 0; i < len(piece); i += stride {
			if u := piece[i]; due.has(u) {
				weight := w.weight(piece, i)
				m.count(labels[u], -weight)
				out = append(out, uint64(u)<<32|uint64(weight))
			}
		}
	}
	*(*[proposalWords]uint64)(out[at:]) = [...]uint64{
		moveWord:       uint64(m.vertex)<<32 | uint64(m.to),
		volumeWord:     uint64(m.volume),
		outerWord:      uint64(m.outer),
		leftWord:       uint64(m.left),
		joinedWord:     uint64(m.joined),
		neighboursWord: uint64(len(out) - at - proposalWords),
	}
	return out
}

// cutProposal splits words into the first proposal's fixed words, its arcs, and the rest.
func cutProposal(words []uint64) (fixed *[proposalWords]uint64, arcs, rest []uint64) {
	fixed = (*[proposalWords]uint64)(words)
	rest = words[proposalWords:]
	return fixed, rest[:fixed[neighboursWord]], rest[fixed[neighboursWord]:]
}

// count adds the weight of an arc into the community with the given label.
func (m *move) count(label uint32, weight int64) {
	switch label {
	case m.from:
		m.left += weight
	case m.to:
		m.joined += weight
	}
}

// Proposals returns what Decide found for a part, for the Put of another machine.
func (b *Batch) Proposals(part int) []uint64 {
	p := &b.parts[part]
	return b.words[p.at : p.at+p.used]
}

// Space returns an empty slice with room for any proposals of a part, which Put
// then need not copy.
func (b *Batch) Space(part int) []uint64 {
	p := &b.parts[part]
	return b.words[p.at:p.at:min(p.at+p.cost, int64(len(b.words)))]
}

// ChangeSpace is Space for the changes that Replay takes.
func (b *Batch) ChangeSpace() []Change { return b.outcome.Changes[:0] }

// Put takes the proposals of a part in place of deciding it.
func (b *Batch) Put(part int, proposals []uint64) error {
	p := &b.parts[part]
	vertices := uint64(b.engine.graph.vertices)
	if len(proposals) > cap(b.Space(part)) {
		return ErrForeign
	}
	next := uint64(p.first) // The vertices must ascend.
	for rest := proposals; len(rest) > 0; {
		if len(rest) < proposalWords || rest[neighboursWord] > uint64(len(rest)-proposalWords) {
			return ErrForeign
		}
		fixed, arcs, after := cutProposal(rest)
		v, to := fixed[moveWord]>>32, uint32(fixed[moveWord])
		if v < next || v >= uint64(p.end) || uint64(to) >= vertices || to == b.engine.labels[v] {
			return ErrForeign
		}
		for _, arc := range arcs {
			if arc>>32 >= vertices {
				return ErrForeign
			}
		}
		next = v + 1
		rest = after
	}
	p.used = int64(copy(b.words[p.at:], proposals))
	return nil
}

// Commit applies the proposals that still gain. The outcome is valid until Settle
// returns.
func (b *Batch) Commit() Outcome {
	e, s := b.engine, &b.engine.state
	changes := b.outcome.Changes[:0]
	total := 0.0
	for part := range b.parts {
		b.warmTargets(part)
		for rest := b.Proposals(part); len(rest) > 0; {
			fixed, arcs, after := cutProposal(rest)
			rest = after
			v := uint32(fixed[moveWord] >> 32)
			m := move{
				vertex: v,
				from:   s.labels[v],
				to:     uint32(fixed[moveWord]),
				volume: int64(fixed[volumeWord]),
				outer:  int64(fixed[outerWord]),
				left:   int64(fixed[leftWord]),
				joined: int64(fixed[joinedWord]),
			}
			for _, arc := range arcs {
				m.count(s.labels[arc>>32], int64(uint32(arc)))
			}
			allowed := !s.refining() || m.joined > 0 && s.alone(v, m.volume)
			if gain := s.gain(&m); allowed && gain >= leastGain {
				s.apply(&m)
				total += gain
			} else {
				e.waiting.add(v)
				m.to = m.from
			}
			changes = append(changes, Change{v, m.to})
		}
	}
	b.outcome = Outcome{changes, total}
	return b.outcome
}

// Replay applies what Commit returned on another machine.
func (b *Batch) Replay(o Outcome) error {
	e := b.engine
	s := &b.engine.state
	w := b.engine.workers[0]
	if len(o.Changes) > cap(b.outcome.Changes) {
		return ErrForeign
	}
	for _, c := range o.Changes {
		if int(max(c.Vertex, c.Label)) >= e.graph.vertices || !e.due.has(c.Vertex) {
			return ErrForeign
		}
		list := w.header(c.Vertex)
		m := move{vertex: c.Vertex, from: s.labels[c.Vertex], to: c.Label, volume: list.volume}
		if m.to == m.from {
			e.waiting.add(m.vertex)
			continue
		}
		if s.objective.flow {
			w.weigh(&m, list, s.labels)
		}
		s.apply(&m)
	}
	b.outcome = Outcome{append(b.outcome.Changes[:0], o.Changes...), o.Gain}
	return w.err()
}

// weigh sets the weights of a move from the list of its vertex.
func (r *reader) weigh(m *move, list header, labels []uint32) {
	for list.arcs > 0 {
		piece := r.next(&list)
		for i := 0; i < len(piece); i += int(r.stride) {
			weight := r.weight(piece, i)
			m.outer += weight
			m.count(labels[piece[i]], weight)
		}
	}
}
