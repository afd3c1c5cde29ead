package components_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/components"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// naive searches from each vertex that no earlier search has reached.
func naive(g graphtest.Graph, name graphtest.Naming) (rows []string, count, largest int64) {
	order, ids := g.Printed(name)
	neighbors, component := g.Neighbors(), map[int]int64{}
	for _, v := range order {
		if _, known := component[v]; !known {
			members := graphtest.Depths(neighbors, v)
			for w := range members {
				component[w] = count
			}
			count, largest = count+1, max(largest, int64(len(members)))
		}
		rows = append(rows, fmt.Sprint(ids[v], " ", component[v]))
	}
	return rows, count, largest
}

// check compares Find with its twin, unless it fails.
func check(ctx context.Context, t *testing.T, s *binfmt.Store, g graphtest.Graph, name graphtest.Naming, opts components.Options) error {
	var got []string
	result, err := components.Find(ctx, s, opts, func(row components.Row) error {
		got = append(got, fmt.Sprint(row.Vertex, " ", row.Component))
		return nil
	})
	if err != nil {
		return err
	}
	want, count, largest := naive(g, name)
	if !slices.Equal(got, want) || result.Components != count || result.Largest != largest {
		t.Errorf("got %d rows and %+v; want %d rows, %d components and %d in the largest", len(got), result, len(want), count, largest)
	}
	return nil
}

func TestMatchesNaiveTwin(t *testing.T) {
	graphtest.Seeds(t, 40, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, r.IntN(30000)>>r.IntN(12))
		if r.IntN(3) == 0 {
			g = append(g[:len(g)/8], graphtest.Deep(r, len(g))...)
		}
		name := graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
		graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) error {
			return check(t.Context(), t, s, g, name, components.Options{Budget: b, Progress: progress})
		})
	})
}

func TestRefusalNamesABudgetThatWorks(t *testing.T) {
	g := graphtest.Deep(rand.New(rand.NewPCG(1, 0)), 70000)
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	if !graphtest.WithinOrNamed(t, extmem.Budget{Memory: extmem.MinMemory, Threads: 64}, func(b extmem.Budget, progress func(extmem.Progress)) error {
		return check(t.Context(), t, s, g, strconv.Itoa, components.Options{Budget: b, Progress: progress})
	}) {
		t.Error("the vertices took less than 4 bytes each")
	}
}

func TestEmptyGraph(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{}.Source(strconv.Itoa), "", extmem.Budget{})
	if err := check(t.Context(), t, s, nil, strconv.Itoa, components.Options{}); err != nil {
		t.Error(err)
	}
}

func TestStopsWhenTold(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{1, 2}}.Source(strconv.Itoa), "", extmem.Budget{})
	stop := errors.New("stop")
	if _, err := components.Find(t.Context(), s, components.Options{}, func(components.Row) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("a failing callback gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := components.Find(ctx, s, components.Options{Progress: func(extmem.Progress) { cancel() }}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}
