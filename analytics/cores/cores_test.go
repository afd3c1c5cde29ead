package cores_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/cores"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// naive finds each k-core by its definition.
func naive(neighbors map[int][]int) map[int]int64 {
	core := map[int]int64{}
	for k, found := int64(1), true; found; k++ {
		for v := range neighbors {
			if core[v] == k-1 {
				core[v] = k
			}
		}
		for changed := true; changed; {
			changed, found = false, false
			for v, list := range neighbors {
				if core[v] != k {
					continue
				}
				var inside int64
				for _, w := range list {
					if core[w] == k {
						inside++
					}
				}
				found = true
				if inside < k {
					core[v], changed = k-1, true
				}
			}
		}
	}
	return core
}

func TestCoresMatchTheNaiveOnesInAnyBudget(t *testing.T) {
	graphtest.Seeds(t, 20, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, r.IntN(20_000)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		if r.IntN(4) == 0 {
			g = graphtest.Deep(r, 1000)
		}
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
		core := naive(g.Neighbors())
		order, ids := g.Printed(name)
		var sizes []int64
		for _, v := range order {
			sizes = append(sizes, make([]int64, max(0, int(core[v])+1-len(sizes)))...)
			sizes[core[v]]++
		}
		top := r.IntN(2) * r.IntN(100)
		if top > 0 {
			slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(core[b], core[a]) })
			order = order[:min(top, len(order))]
		}

		graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(budget extmem.Budget, progress func(extmem.Progress)) error {
			rows := 0
			result, err := cores.Decompose(t.Context(), s, cores.Options{Budget: budget, Progress: progress, Top: int64(top)}, func(row cores.Row) error {
				if v := order[rows]; row.Vertex.String() != ids[v] || row.Core != core[v] {
					t.Fatalf("row %d is %v, want %s and %d", rows, row, ids[v], core[v])
				}
				rows++
				return nil
			})
			if err == nil && (rows != len(order) || !slices.Equal(result.Sizes, sizes) || result.MaxCore != int64(max(0, len(sizes)-1))) {
				t.Errorf("%d of %d rows, and %+v for the sizes %v", rows, len(order), result, sizes)
			}
			return err
		})
	})
}
