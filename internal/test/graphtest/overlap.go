package graphtest

// An Overlap is the sizes of the intersection and the union of two sets of neighbours.
type Overlap struct{ Common, Union int }

// Reaches reports, by exact arithmetic, whether the Jaccard index is at least the
// given hundredths.
func (o Overlap) Reaches(hundredths int) bool { return 100*o.Common >= hundredths*o.Union }

// Pair returns two vertices in ascending order.
func Pair(u, v int) [2]int { return [2]int{min(u, v), max(u, v)} }

// EdgeOverlaps returns the overlap of each edge, by Pair.
func (g Graph) EdgeOverlaps() map[[2]int]Overlap {
	common := map[[2]int]int{}
	for _, t := range g.Triangles() {
		for i := range t {
			common[Pair(t[i], t[(i+1)%3])]++
		}
	}
	lists, overlaps := g.Neighbors(), map[[2]int]Overlap{}
	for u, list := range lists {
		for _, v := range list {
			c := common[Pair(u, v)]
			overlaps[Pair(u, v)] = Overlap{c, len(list) + len(lists[v]) - c}
		}
	}
	return overlaps
}

// PairOverlaps returns the overlap of each Pair with a common neighbour.
func (g Graph) PairOverlaps() map[[2]int]Overlap {
	lists, overlaps := g.Neighbors(), map[[2]int]Overlap{}
	for _, list := range lists {
		for i, u := range list {
			for _, v := range list[:i] {
				c := overlaps[Pair(u, v)].Common + 1
				overlaps[Pair(u, v)] = Overlap{c, len(lists[u]) + len(lists[v]) - c}
			}
		}
	}
	return overlaps
}
