package gen

import "math"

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
				start, end = at, at+max(1, (stop-at)/block)*block
			}
			size := min(stop, end) - at
			split = append(split, class{first: at, size: size, degree: c.degree, block: block, blockFirst: start})
			at += size
		}
	}
	return split
}

// aim sets the density at which the expected average clustering is the given one.
func (c *cells) aim(clustering float64) error {
	try := func(density float64, rounds int) float64 {
		c.density = density
		c.fit(rounds)
		return c.clustering()
	}
	least, most := c.clustering(), try(1, 32)
	least, most = min(least, most), max(least, most)
	if clustering < least-clusteringSlack || clustering > most+clusteringSlack {
		return impossible("with these degrees the clustering must be from %.2f to %.2f, not %v", max(least, 0.01), max(most, 0.01), clustering)
	}
	try(bisect(0, 1, 12, func(density float64) bool { return try(density, 12) >= clustering }), 16)
	return nil
}

// clustering returns the expected average clustering.
func (c *cells) clustering() float64 {
	// near[i] is the chance that a vertex of class i is joined to a typical neighbour
	// outside a block, and far that two such neighbours are joined.
	near, ends := make([]float64, len(c.classes)), make([]float64, len(c.classes))
	var allEnds, far, sum, vertices float64
	for i := range c.classes {
		a := &c.classes[i]
		for k := range c.classes {
			_, outside := partners(a, &c.classes[k])
			ends[i] += mul(c.chance(a, &c.classes[k]), float64(outside))
		}
		allEnds += mul(ends[i], float64(a.size))
	}
	share := func(i int) float64 { return mul(ends[i], float64(c.classes[i].size)) / max(allEnds, minWeight) }
	for i := range c.classes {
		for k := range c.classes {
			near[i] += mul(c.chance(&c.classes[i], &c.classes[k]), share(k))
		}
		far += mul(near[i], share(i))
	}
	for i := range c.classes {
		a := &c.classes[i]
		dense := c.density + mul(1-c.density, c.chance(a, a))
		sum += mul(vertexClustering(a.block-1, dense, ends[i], near[i], far), float64(a.size))
		vertices += float64(a.size)
	}
	return sum / vertices
}

// vertexClustering returns the expected clustering of a vertex that is joined to each
// of its block's other vertices with the chance dense, and to a Poisson number outside.
// Two neighbours are joined with the chance dense, near or far, as both, one or
// neither is in the block.
func vertexClustering(others uint64, dense, outside, near, far float64) float64 {
	given := func(x, y float64) float64 {
		closed := mul(dense, mul(x, x-1)) + mul(near, mul(2*x, y)) + mul(far, mul(y, y-1))
		return closed / mul(x+y, x+y-1)
	}
	if inside := mul(dense, float64(others)); inside+outside >= steadyDegree || others > 2*steadyDegree {
		if inside+outside < 2 {
			return 0
		}
		return max(0, given(inside, outside))
	}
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
