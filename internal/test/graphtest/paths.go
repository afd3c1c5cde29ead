package graphtest

import (
	"math/rand/v2"
	"slices"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// Deep returns a mesh of about the given number of vertices, as narrow as a path
// or as wide as it is long, with a few edges missing and its vertices shuffled.
func Deep(r *rand.Rand, vertices int) (g Graph) {
	name, width := r.Perm(vertices+1), 1+r.IntN(3)*r.IntN(60)
	for v := range vertices {
		g = append(g, [2]int{name[v], name[v+1]})
		if v+width <= vertices && r.IntN(4) > 0 {
			g = append(g, [2]int{name[v], name[v+width]})
		}
	}
	return g
}

// Depths returns the distance from source of each vertex that it reaches, given
// Graph.Neighbors.
func Depths(neighbors map[int][]int, source int) map[int]int {
	depths := map[int]int{source: 0}
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		for _, v := range neighbors[queue[0]] {
			if _, seen := depths[v]; !seen {
				depths[v], queue = depths[queue[0]]+1, append(queue, v)
			}
		}
	}
	return depths
}

// Printed returns the vertices in the order of their ids, and those ids as they
// are printed.
func (g Graph) Printed(name Naming) (order []int, ids map[int]string) {
	ids, kind := map[int]string{}, ident.Wide
	for v := range g.Neighbors() {
		order, ids[v] = append(order, v), name(v)
		if _, _, ok := ident.ParseInt([]byte(ids[v])); !ok {
			kind = ident.Text
		}
	}
	slices.SortFunc(order, func(u, v int) int { return ident.Compare(kind, []byte(ids[u]), []byte(ids[v])) })
	return order, ids
}
