package gen

import (
	"math"
	"slices"
)

// BTER (Seshadhri, Kolda and Pinar) puts vertices of degree d into blocks of d+1,
// joins the pairs of a block with some density, and leaves the rest of each degree
// to Chung-Lu. Here all blocks have one density, which is searched for.

const (
	defaultClustering = 0.3
	// An aim that is out of reach by no more than this gets the nearest graph.
	clusteringSlack = 0.01
	// From this degree on, the spread of a vertex's degree hardly moves its clustering.
	steadyDegree = 48
)

// formBlocks numbers the n vertices of ascending classes. With blocks, it splits the
// classes where a block takes vertices from several; otherwise each vertex is a block.
func formBlocks(classes []class, n uint64, blocks bool) (split []class) {
	var at, start, end uint64 // the next vertex, and the last block or run of blocks
	var block uint64
	for _, c := range classes {
		for stop := at + c.size; at < stop; {
			if at == end {
				block = 1
				if degree := uint64(c.degree + 0.05); blocks && degree >= 2 {
					block = min(degree+1, n-at)
				}
				start = at
				end = at + max(1, (stop-at)/block)*block
			}
			size := min(stop, end) - at
			split = append(split, class{first: at, size: size, degree: c.degree, block: block, blockFirst: start})
			at += size
		}
	}
	return split
}

// aim sets the density at which the expected average clustering is the given one.
func (c *cells) aim(clustering float64, edges uint64) error {
	start := slices.Clone(c.classes)
	try := func(density float64) float64 {
		// Each fit starts from the same weights, so that its result is a function of the density.
		copy(c.classes, start)
		c.density = density
		c.scale = 1
		c.fit(32)
		c.meet(edges, 20)
		return c.clustering()
	}
	least, most := try(0), try(1)
	least, most = min(least, most), max(least, most)
	if clustering < least-clusteringSlack || clustering > most+clusteringSlack {
		return impossible("with these degrees the clustering must be from %.2f to %.2f, not %v", max(least, 0.01), max(most, 0.01), clustering)
	}
	try(bisect(0, 1, 10, func(density float64) bool { return try(density) >= clustering }))
	return nil
}

// neighbours is the expected number of a vertex's neighbours of one kind, and the
// classes of a few that are evenly spread among them.
type neighbours struct {
	count   float64
	typical []*class
}

// neighbours describes those of a vertex of a, inside its block or outside.
func (c *cells) neighbours(a *class, inside bool, samples int) (n neighbours) {
	expected := func(b *class) float64 {
		in, out := partners(a, b)
		if inside {
			return mul(float64(in), c.chanceInside(a, b))
		}
		return mul(float64(out), c.chance(a, b))
	}
	for k := range c.classes {
		n.count += expected(&c.classes[k])
	}
	seen := 0.0
	for k := range c.classes {
		seen += expected(&c.classes[k])
		for mul(seen, float64(samples)) > mul(n.count, float64(len(n.typical))+0.5) {
			n.typical = append(n.typical, &c.classes[k])
		}
	}
	return n
}

// joined returns the chance of an edge between one of xs and one of ys.
func (c *cells) joined(xs, ys neighbours, sameBlock bool) float64 {
	var sum, count float64
	for _, a := range xs.typical {
		for _, b := range ys.typical {
			in, out := partners(a, b)
			if sameBlock {
				out = 0
			}
			if in+out > 0 {
				sum += (mul(float64(in), c.chanceInside(a, b)) + mul(float64(out), c.chance(a, b))) / float64(in+out)
				count++
			}
		}
	}
	return sum / max(count, 1)
}

// clustering returns the expected average clustering.
func (c *cells) clustering() float64 {
	var sum, vertices float64
	for i := range c.classes {
		a := &c.classes[i]
		in, out := c.neighbours(a, true, 8), c.neighbours(a, false, 48)
		closed := [3]float64{c.joined(in, in, true), c.joined(in, out, false), c.joined(out, out, false)}
		sum += mul(vertexClustering(a.block-1, in.count, out.count, closed), float64(a.size))
		vertices += float64(a.size)
	}
	return sum / vertices
}

// vertexClustering returns the expected clustering of a vertex that has a binomial
// number of neighbours among the others of its block, and a Poisson number outside,
// with the given means. Two neighbours are joined with the chance closed[k] if k of
// them are outside.
func vertexClustering(others uint64, inside, outside float64, closed [3]float64) float64 {
	given := func(x, y float64) float64 {
		triangles := mul(closed[0], mul(x, x-1)) + mul(closed[1], mul(2*x, y)) + mul(closed[2], mul(y, y-1))
		return triangles / mul(x+y, x+y-1)
	}
	if inside+outside >= steadyDegree || others > 2*steadyDegree {
		if inside+outside < 2 {
			return 0
		}
		return max(0, given(inside, outside))
	}
	dense := inside / float64(max(others, 1))
	var binomial [2*steadyDegree + 1]float64
	binomial[0] = 1
	for n := range others {
		for x := n + 1; x > 0; x-- {
			binomial[x] = mul(binomial[x], 1-dense) + mul(binomial[x-1], dense)
		}
		binomial[0] = mul(binomial[0], 1-dense)
	}
	sum, poisson := 0.0, exp(-outside)
	for y, last := 0.0, outside+mul(6, math.Sqrt(outside))+6; y <= last; y++ {
		for x, chance := range binomial[:others+1] {
			if float64(x)+y >= 2 {
				sum += mul(mul(chance, poisson), given(float64(x), y))
			}
		}
		poisson = mul(poisson, outside) / (y + 1)
	}
	return sum
}
