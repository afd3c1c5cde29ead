package tasks_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

func measure(t *testing.T, g graphtest.Graph, cores int) (*store.Store, *tasks.Model) {
	b := extmem.Budget{Memory: 16 << 20}
	imported, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", b)
	j, err := call.Start(t.Context(), b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	a := j.Arena("the test")
	t.Cleanup(func() { a.Free(); j.Finish() })
	m, err := tasks.Measure(j, a, (*store.Store)(imported), 0, cores)
	if err != nil {
		t.Fatal(err)
	}
	return (*store.Store)(imported), m
}

func TestTasksHoldEachTriangleOnce(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1+r.IntN(30_000)>>r.IntN(12))
		s, m := measure(t, g, 1+r.IntN(64))
		n := 1 + r.IntN(12)
		parts := m.Parts(n, []int{1, n, tasks.Rows(n)}[r.IntN(3)], r.IntN(2) == 0)
		if len(parts) != n {
			t.Fatalf("%d parts, want %d", len(parts), n)
		}
		opts := tasks.Options{Cores: 1 + r.IntN(8), ConeBytes: int64(r.IntN(2) * (8000 + r.IntN(20_000)))}
		budget, found := graphtest.Budget(t, r), uint64(0)
		for _, part := range parts {
			for _, task := range m.Tasks(part, opts) {
				j, err := call.Start(t.Context(), budget, nil, "")
				if err != nil {
					t.Fatal(err)
				}
				result, err := pass.Count(j, s, pass.Options{Tile: &task.Rect})
				j.Finish()
				if err != nil {
					t.Fatal(err)
				}
				found += result.Triangles
			}
		}
		if want := len(g.Triangles()); found != uint64(want) {
			t.Errorf("the tasks hold %d triangles, want %d", found, want)
		}
	})
}

func TestTasksShrinkAndPartsAreEven(t *testing.T) {
	var g graphtest.Graph
	for u := range 1500 {
		for v := range u {
			g = append(g, [2]int{u, v})
		}
	}
	const cores = 3
	s, m := measure(t, g, cores)
	all, total := m.Tasks(m.Whole(), tasks.Options{Cores: cores}), int64(0)
	for _, task := range all {
		total += task.Cost
	}
	first, last := all[0].Cost, all[len(all)-1].Cost
	if !slices.IsSortedFunc(all, func(a, b tasks.Task) int { return int(b.Cost - a.Cost) }) || first > total/cores/2 || last > first/5 {
		t.Errorf("%d tasks go from %d to %d of %d", len(all), first, last, total)
	}

	// In a clique, the cost of a part follows its triangles.
	j, _ := call.Start(t.Context(), extmem.Budget{Memory: 16 << 20}, nil, "")
	defer j.Finish()
	var counts []uint64
	for _, part := range m.Parts(6, 2, false) {
		result, err := pass.Count(j, s, pass.Options{Tile: &part})
		if err != nil {
			t.Fatal(err)
		}
		counts = append(counts, result.Triangles)
	}
	if slices.Max(counts) > slices.Min(counts)/2*3 {
		t.Errorf("the parts hold %v triangles", counts)
	}
}
