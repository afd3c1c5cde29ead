package gen

import (
	"cmp"
	"math"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// cells is a Chung-Lu or BTER graph. Its pairs of vertices fall into cells, in each
// of which all have the same chance: a cell is two classes, and is either inside
// blocks or outside. Each cell gets its expected number of edges, rounded at random,
// and draws them without replacement. So no edge repeats, and any edge can be
// worked out from its number.
//
// Row i has the cells of class i with the classes up to i. Only the rows' starts
// are kept, because walking a row costs little beside a chunk.
type cells struct {
	classes []class
	density float64  // the chance that its block joins a pair; 0 for Chung-Lu
	scale   float64  // of the products of weights
	starts  []uint64 // the first edge of each row
	random  stream
	ids     shuffle
}

// Weights stay within these, so that some scale gives any number of edges.
const minWeight, maxWeight = 0x1p-64, 0x1p32

func newCells(j *job.Job, g Graph) (*cells, error) {
	classes, err := degreeClasses(j, g)
	if err != nil {
		return nil, err
	}
	c := &cells{
		classes: formBlocks(classes, uint64(g.Vertices), g.Model == BTER), scale: 1,
		random: newStream(g.Seed, forCells), ids: newShuffle(uint64(g.Vertices), newStream(g.Seed, forIDs)),
	}
	for i := range c.classes {
		c.classes[i].weight = max(minWeight, c.classes[i].degree/math.Sqrt(float64(2*g.Edges)))
	}
	c.starts = make([]uint64, len(c.classes))
	c.fit(64)
	if g.Model == BTER {
		if err := c.aim(cmp.Or(g.Clustering, defaultClustering), uint64(g.Edges)); err != nil {
			return nil, err
		}
	}
	c.meet(uint64(g.Edges), 48)
	return c, j.Err()
}

// chance returns that of an edge between vertices of a and b, apart from blocks.
func (c *cells) chance(a, b *class) float64 { return min(1, mul(mul(a.weight, b.weight), c.scale)) }

// chanceInside returns it for two vertices of one block.
func (c *cells) chanceInside(a, b *class) float64 {
	p := c.chance(a, b)
	return p + mul(1-p, c.density)
}

// partners returns how many vertices of b share a block with one of a, and how many
// others there are.
func partners(a, b *class) (inside, outside uint64) {
	switch {
	case a == b:
		inside = min(a.block, a.size)
		return inside - 1, a.size - inside
	case a.blockFirst == b.blockFirst:
		return b.size, 0
	}
	return 0, b.size
}

// fit moves the weights towards those that give each class its degree. Weights in
// proportion to degrees would leave hubs short, since no chance exceeds 1.
func (c *cells) fit(rounds int) {
	for range rounds {
		for i := range c.classes {
			a := &c.classes[i]
			got := 0.0
			for k := range c.classes {
				b := &c.classes[k]
				inside, outside := partners(a, b)
				got += mul(c.chance(a, b), mul(float64(inside), 1-c.density)+float64(outside))
			}
			// Blocks leave a trace of the degree, for the weight to grow back from.
			want := max(a.degree-mul(c.density, float64(a.block-1)), mul(a.degree, 1e-4))
			if got > 0 {
				a.weight = min(maxWeight, max(minWeight, mul(a.weight, math.Sqrt(want/got))))
			}
		}
	}
}

// A cell is a set of pairs, and how many of them are edges.
type cell struct {
	a, b         *class
	inside       bool
	pairs, edges uint64
	random       stream
}

// row yields the cells of row i that have pairs.
func (c *cells) row(i int) func(yield func(cell) bool) {
	return func(yield func(cell) bool) {
		a := &c.classes[i]
		for k := range i + 1 {
			b := &c.classes[k]
			inside, outside := partners(a, b)
			for side, each := range [2]uint64{outside, inside} {
				if each == 0 {
					continue
				}
				x := cell{a: a, b: b, inside: side == 1, pairs: a.size * each}
				if a == b {
					x.pairs /= 2
				}
				p := c.chance(a, b)
				if x.inside {
					p = c.chanceInside(a, b)
				}
				x.random = c.random.fork(uint64(i)<<32 | uint64(2*k+side))
				x.edges = min(x.pairs, uint64(mul(p, float64(x.pairs))+unit(x.random.next())))
				if !yield(x) {
					return
				}
			}
		}
	}
}

// meet searches for the least scale that gives the number of edges. The few that it
// may give too many are never asked for.
func (c *cells) meet(edges uint64, steps int) {
	c.layOut(bisect(-32, 96, steps, func(x float64) bool { return c.layOut(x) >= edges }))
}

// layOut numbers the edges under the scale e^x, and returns how many there are.
func (c *cells) layOut(x float64) (edges uint64) {
	c.scale = exp(x)
	for i := range c.classes {
		c.starts[i] = edges
		for x := range c.row(i) {
			edges += x.edges
		}
	}
	return edges
}

func (c *cells) fill(edges []uint64, first uint64) {
	i := sort.Search(len(c.starts), func(i int) bool { return c.starts[i] > first }) - 1
	skip := first - c.starts[i]
	for rest := edges; len(rest) > 0; i++ {
		for x := range c.row(i) {
			if skip >= x.edges {
				skip -= x.edges
				continue
			}
			n := min(x.edges-skip, uint64(len(rest)))
			x.draw(rest[:n], skip)
			rest = rest[n:]
			skip = 0
			if len(rest) == 0 {
				break
			}
		}
	}
	c.ids.rename(edges)
}

// draw fills edges with those of the cell from number first on.
func (x *cell) draw(edges []uint64, first uint64) {
	sample := newShuffle(x.pairs, x.random)
	block := min(x.a.block, x.a.size)
	for i := range edges {
		var u, v uint64
		pair := sample.at(first + uint64(i))
		switch {
		case x.a != x.b:
			u, v = pair/x.b.size, pair%x.b.size
		case x.inside:
			start := pair / pairs(block) * block
			u, v = pairAt(pair % pairs(block))
			u, v = start+u, start+v
		default: // two blocks, and a vertex of each
			u, v = pairAt(pair / (block * block))
			u, v = u*block+pair/block%block, v*block+pair%block
		}
		edges[i] = (x.a.first+u)<<32 | (x.b.first + v)
	}
}
