package bfs

import "math"

// The costs that choose between the methods are in about nanoseconds. Only their ratios matter.
const (
	sweepEntryCost  = 2
	sweepVertexCost = 8
	lookUpCost      = 150 // of one vertex's neighbours, at times from the disk

	// These are an eighth of what it takes to copy an arc and a vertex. Thin levels that have
	// stopped growing seldom end soon, so the copy is made well before it has been paid for.
	copyArcCost    = 4
	copyVertexCost = 6
	// Making the copy also takes this many sweeps.
	sweepsToCopy = 2
)

const (
	// maxHeldBytes is the largest copy that stays in memory.
	maxHeldBytes = 16 << 20
	// verticesPerWorker is the part of a frontier that repays waking another core.
	verticesPerWorker = 1024
)

// A chooser finds each level of a search by the cheaper method.
type chooser struct {
	search *search

	// These are kept up until the copy is made.
	openArcs     int64
	openVertices int64

	sweepCost int64 // of the latest sweep
	wasted    int64 // what sweeps of thin levels have cost beyond look-ups
}

func newChooser(s *search) *chooser {
	shape := s.store.Shape()
	return &chooser{search: s, openArcs: 2 * shape.Edges, openVertices: shape.Vertices}
}

// step finds the next level.
func (c *chooser) step() error {
	s := c.search
	copyCost := sweepsToCopy*c.sweepCost + copyArcCost*c.openArcs + copyVertexCost*c.openVertices
	if s.copy == nil && c.wasted > copyCost {
		if err := s.makeCopy(placeShift(c.openArcs, c.openVertices), maxHeldBytes); err != nil {
			return err
		}
	}
	size := s.frontier.size
	if s.copy != nil && size*lookUpCost <= c.sweepCost {
		return s.lookUp(int(1 + size/verticesPerWorker))
	}

	work, err := s.sweep()
	c.sweepCost = sweepEntryCost*work.entries + sweepVertexCost*work.vertices
	c.openArcs -= work.arcs
	c.openVertices -= size
	if s.next.size < 2*size { // The levels have stopped growing.
		c.wasted += max(0, c.sweepCost-size*lookUpCost)
	}
	return err
}

// placeShift returns the least shift with which the places of a copy fit 32 bits.
func placeShift(arcs, vertices int64) (shift uint) {
	for arcs>>shift+vertices > math.MaxUint32 {
		shift++
	}
	return shift
}
