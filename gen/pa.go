package gen

// An attachment is a preferential-attachment graph. To pick a vertex by degree is
// to pick an end of an earlier edge. One end follows from the edge's number; the
// other was picked in the same way by a hash of that number, and is worked out
// again instead of being looked up (Sanders and Schulz). That takes two steps on
// average.
//
// The graph starts as a clique of the final average degree, because from a smaller
// start the first vertices could only repeat their edges.
type attachment struct {
	clique, cliqueEdges uint64
	later, laterEdges   uint64 // the other vertices, which share their edges evenly
	random              stream
}

func newAttachment(n, m, seed uint64) *attachment {
	k := 2*m/n + 1
	return &attachment{
		clique: k, cliqueEdges: pairs(k), later: n - k, laterEdges: m - pairs(k),
		random: newStream(seed, forEdges),
	}
}

// owner returns the vertex that adds an edge outside the clique, and its first edge.
func (a *attachment) owner(edge uint64) (v, first uint64) {
	i := mulDiv(edge-a.cliqueEdges+1, a.later, a.laterEdges)
	if mulDiv(i, a.laterEdges, a.later) > edge-a.cliqueEdges {
		i--
	}
	return a.clique + i, a.cliqueEdges + mulDiv(i, a.laterEdges, a.later)
}

func (a *attachment) edge(e uint64) (u, v uint64) {
	if e < a.cliqueEdges {
		return pairAt(e)
	}
	u, first := a.owner(e)
	for {
		end := below(a.random.at(e), 2*first)
		if e = end / 2; e < a.cliqueEdges {
			x, y := pairAt(e)
			return u, [2]uint64{x, y}[end%2]
		}
		v, first = a.owner(e)
		if end%2 == 0 {
			return u, v
		}
	}
}

func (a *attachment) fill(edges []uint64, first uint64) {
	for i := range edges {
		u, v := a.edge(first + uint64(i))
		edges[i] = u<<32 | v
	}
}
