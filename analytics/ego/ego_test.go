package ego_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/ego"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleTriangles() {
	ctx := context.Background()
	src, err := graphio.FromReader("friends", strings.NewReader("1 2\n2 3\n3 1\n3 4\n"), graphio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := ego.Triangles(ctx, store, "3", ego.Options{}, func(t ego.Row) error {
		fmt.Println(t.Vertex, t.U, t.V)
		return nil
	})
	fmt.Println(result.Triangles, result.Degree, err)
	// Output:
	// 3 1 2
	// 1 3 <nil>
}

// within runs Triangles in a budget, or else in the one that its error names.
func within(t *testing.T, s *binfmt.Store, id string, b extmem.Budget, visit func(ego.Row) error) (ego.Result, error) {
	result, err := ego.Triangles(graphtest.Context(t), s, id, ego.Options{Budget: b}, visit)
	if small, ok := errors.AsType[*extmem.BudgetError](err); ok {
		b.Memory = small.Need
		return ego.Triangles(graphtest.Context(t), s, id, ego.Options{Budget: b}, visit)
	}
	return result, err
}

func TestTrianglesMatchANaiveListing(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 20000>>r.IntN(12)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		budget, lists := graphtest.Budget(t, r), g.Neighbors()
		s, _ := graphtest.Import(t, g.Source(name), "", budget)
		pair := func(u, v string) string { return min(u, v) + " " + max(u, v) }
		for range 6 {
			vertex := g[r.IntN(len(g))][0]
			var want, got []string
			for _, u := range lists[vertex] {
				for _, v := range lists[u] {
					if _, found := slices.BinarySearch(lists[vertex], v); found && v < u {
						want = append(want, name(vertex)+" "+pair(name(u), name(v)))
					}
				}
			}
			listed, err := within(t, s, name(vertex), budget, func(t ego.Row) error {
				got = append(got, t.Vertex.String()+" "+pair(t.U.String(), t.V.String()))
				return nil
			})
			counted, countErr := within(t, s, name(vertex), budget, nil)
			slices.Sort(want)
			slices.Sort(got)
			if err := errors.Join(err, countErr); err != nil || !slices.Equal(got, want) ||
				int(listed.Triangles) != len(want) || counted.Triangles != listed.Triangles || int(listed.Degree) != len(lists[vertex]) {
				t.Fatalf("vertex %d: %d rows, %+v and %+v, want %d; %v", vertex, len(got), listed, counted, len(want), err)
			}
		}
	})
}

func TestAHubWhoseNeighboursDoNotFit(t *testing.T) {
	const n = 150000
	var wheel graphtest.Graph
	for v := 1; v <= n; v++ {
		wheel = append(wheel, [2]int{0, v}, [2]int{v, v%n + 1})
	}
	budget := extmem.Budget{Memory: extmem.MinMemory}
	s, _ := graphtest.Import(t, wheel.Source(graphtest.Namings[0]), "", extmem.Budget{})
	if got, err := within(t, s, "0", budget, func(ego.Row) error { return nil }); got.Triangles != n || err != nil {
		t.Errorf("the hub: %+v, %v", got, err)
	}
	if got, err := within(t, s, "77", budget, nil); got.Triangles != 2 || got.Usage.BytesRead > s.Info().Bytes/8 || err != nil {
		t.Errorf("the rim: %+v, %v", got, err)
	}
	stop := errors.New("enough")
	if _, err := within(t, s, "0", budget, func(ego.Row) error { return stop }); err != stop {
		t.Errorf("an error from visit: %v", err)
	}
	if _, err := within(t, s, "nobody", budget, nil); !errors.Is(err, binfmt.ErrNoVertex) || !strings.Contains(err.Error(), "nobody") {
		t.Errorf("an unknown id: %v", err)
	}
}
