package multilevel

import "github.com/dmgt-go/dmgt/internal/sys/hashes"

// An objective is what moves improve: modularity, or else the map equation. With a
// resolution of 0, modularity counts the edges inside communities, and its moves
// are those of label propagation.
type objective struct {
	resolution float64
	flow       bool // the map equation
}

// A state is a partition of a level's vertices, and the sums from which the gain
// of a move follows. A label is the number of some vertex of the level.
//
// Gains are in units of edges: m times the rise in modularity, or 2m times the fall
// in codelength.
type state struct {
	objective objective
	labels    []uint32
	volumes   []int64  // by label
	cuts      []int64  // by label: the edges that leave. Kept for the map equation alone
	allCuts   int64    // their sum
	within    []uint32 // while refining, the communities that no move may leave
	penalty   float64  // resolution / 2m
	logs      *logTable
}

// refining reports whether communities are being split into connected parts.
func (s *state) refining() bool { return s.within != nil }

// mayJoin reports whether a vertex may move to the given label.
func (s *state) mayJoin(v, label uint32) bool { return !s.refining() || s.within[label] == s.within[v] }

// A move takes a vertex from one community to another.
type move struct {
	vertex, from, to uint32
	volume           int64
	outer            int64 // the weight of all of the vertex's arcs
	left, joined     int64 // of those into the two communities
}

// leastGain keeps rounding errors from passing for gains.
const leastGain = 1e-7

// gain returns what a move would win now.
func (s *state) gain(m *move) float64 {
	if s.objective.flow {
		return s.flowLeaving(m) + s.flowJoining(m, m.to, m.joined)
	}
	price := float64(s.penalty * float64(m.volume))
	return float64(m.joined-m.left) - float64(price*float64(s.volumes[m.to]-s.volumes[m.from]+m.volume))
}

func (s *state) apply(m *move) {
	s.labels[m.vertex] = m.to
	s.volumes[m.from] -= m.volume
	s.volumes[m.to] += m.volume
	if s.objective.flow {
		s.cuts[m.from] += 2*m.left - m.outer
		s.cuts[m.to] += m.outer - 2*m.joined
		s.allCuts += 2 * (m.left - m.joined)
	}
}

// moduleBits is one community's part of the map equation, times 2m.
func (t *logTable) moduleBits(volume, cut int64) float64 {
	exits := t.xlogx(cut)
	return t.xlogx(volume+cut) - (exits + exits)
}

// flowLeaving is the part of a gain that is the same wherever the vertex goes.
func (s *state) flowLeaving(m *move) float64 {
	volume, cut := s.volumes[m.from], s.cuts[m.from]
	return s.logs.xlogx(s.allCuts) + s.logs.moduleBits(volume, cut) - s.logs.moduleBits(volume-m.volume, cut+2*m.left-m.outer)
}

// flowJoining is the part of a gain that depends on where the vertex goes.
func (s *state) flowJoining(m *move, to uint32, joined int64) float64 {
	volume, cut := s.volumes[to], s.cuts[to]
	return s.logs.moduleBits(volume, cut) - s.logs.moduleBits(volume+m.volume, cut+m.outer-2*joined) -
		s.logs.xlogx(s.allCuts+2*(m.left-joined))
}

// A choice is the best community found so far for a move. Equal gains are told
// apart by a seeded hash, so that the order of the offers does not matter.
type choice struct {
	gain float64
	salt uint64
}

// offer considers a community whose gain is at least the best so far.
func (c *choice) offer(s *state, m *move, to uint32, joined int64, gain float64) {
	losesTie := gain == c.gain && hashes.Mix(c.salt^uint64(to)) < hashes.Mix(c.salt^uint64(m.to))
	if losesTie || !s.mayJoin(m.vertex, to) {
		return
	}
	c.gain = gain
	m.to = to
	m.joined = joined
}

// choose sets the best target of a move, given the weights to each community in t,
// which it empties. It reports whether the move gains anything.
func (s *state) choose(m *move, t *table, salt uint64) bool {
	m.to = m.from
	m.left = t.take(m.from)
	c := choice{gain: leastGain, salt: salt}
	if s.objective.flow {
		s.chooseByFlow(m, t, &c)
	} else {
		s.chooseByModularity(m, t, &c)
	}
	// A vertex may also be better off alone, if the label of its own number is free.
	if !s.refining() && m.from != m.vertex && s.volumes[m.vertex] == 0 {
		alone := *m
		alone.to = m.vertex
		alone.joined = 0
		if s.gain(&alone) > c.gain {
			*m = alone
		}
	}
	return m.to != m.from
}

func (s *state) chooseByModularity(m *move, t *table, c *choice) {
	price := float64(s.penalty * float64(m.volume))
	leaving := float64(price*float64(s.volumes[m.from]-m.volume)) - float64(m.left)
	sums, volumes := t.sums, s.volumes
	for _, slot := range t.drain() {
		joined := sums[slot]
		sums[slot] = 0
		// Most communities are ruled out without fetching their volume.
		if most := leaving + float64(joined); most >= c.gain && joined > 0 {
			to := t.key(slot)
			if gain := most - float64(price*float64(volumes[to])); gain >= c.gain {
				c.offer(s, m, to, joined, gain)
			}
		}
	}
}

func (s *state) chooseByFlow(m *move, t *table, c *choice) {
	leaving := s.flowLeaving(m)
	for _, slot := range t.drain() {
		joined, to := t.sums[slot], t.key(slot)
		t.sums[slot] = 0
		if joined == 0 || !s.mayJoin(m.vertex, to) {
			continue
		}
		if gain := leaving + s.flowJoining(m, to, joined); gain >= c.gain {
			c.offer(s, m, to, joined, gain)
		}
	}
}
