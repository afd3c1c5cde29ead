package pagerank_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/pagerank"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// naive returns the ranks after some iterations, and how much the last two changed them.
func naive(neighbors map[int][]int, order []int, damping float64, iterations int) (ranks map[int]float64, before, last float64) {
	n := float64(len(order))
	ranks = map[int]float64{}
	for _, v := range order {
		ranks[v] = 1 / n
	}
	last = 2
	for range iterations {
		dead, next := 0.0, map[int]float64{}
		for _, u := range order {
			if len(neighbors[u]) == 0 {
				dead += ranks[u]
			}
			for _, v := range neighbors[u] {
				next[v] += damping * ranks[u] / float64(len(neighbors[u]))
			}
		}
		before, last = last, 0
		for _, v := range order {
			next[v] += (1-damping)/n + damping*dead/n
			last += math.Abs(next[v] - ranks[v])
		}
		ranks = next
	}
	return ranks, before, last
}

func TestRanksMatchTheNaiveOnesInAnyBudget(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		opts, edges := pagerank.Options{Damping: 0.1 + 0.8*r.Float64(), Iterations: r.IntN(4)}, 60_000
		if opts.Iterations == 0 {
			edges = 1000
		}
		g, name := graphtest.Random(r, r.IntN(edges)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
		rank := func(budget extmem.Budget, top int64) (rows []pagerank.Row, result pagerank.Result) {
			graphtest.WithinOrNamed(t, budget, func(budget extmem.Budget, progress func(extmem.Progress)) (err error) {
				opts := pagerank.Options{Budget: budget, Progress: progress, Damping: opts.Damping, Iterations: opts.Iterations, Top: top}
				result, err = pagerank.Rank(t.Context(), s, opts, func(row pagerank.Row) error {
					rows = append(rows, row)
					return nil
				})
				return err
			})
			return rows, result
		}

		rows, result := rank(graphtest.Budget(t, r), 0)
		order, ids := g.Printed(name)
		want, before, last := naive(g.Neighbors(), order, opts.Damping, result.Iterations)
		if len(rows) != len(order) {
			t.Fatalf("%d rows for %d vertices", len(rows), len(order))
		}
		for i, v := range order {
			if rows[i].Vertex.String() != ids[v] || math.Abs(rows[i].Rank-want[v]) > 1e-9*want[v] {
				t.Fatalf("row %d is %v, want %s and %v", i, rows[i], ids[v], want[v])
			}
		}
		if len(order) > 0 {
			settled := last < 1.01e-10 && before > 0.99e-10
			if opts.Iterations == 0 && !settled || opts.Iterations > 0 && result.Iterations != opts.Iterations || math.Abs(result.Change-last) > 1e-11 {
				t.Errorf("stopped with %+v, where the last changes are %v and %v", result, before, last)
			}
		}

		top := 1 + r.IntN(50)
		slices.SortStableFunc(rows, func(a, b pagerank.Row) int { return cmp.Compare(b.Rank, a.Rank) })
		if got, _ := rank(extmem.Budget{Threads: 3}, int64(top)); !slices.Equal(got, rows[:min(top, len(rows))]) {
			t.Errorf("in ample memory the top rows are %v", got)
		}
	})
}

func TestBadOptionsAreRefused(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{1, 2}}.Source(strconv.Itoa), "", extmem.Budget{})
	for _, opts := range []pagerank.Options{{Damping: -0.1}, {Damping: math.NaN()}, {Damping: 1}, {Iterations: -1}, {Top: -1}} {
		if _, err := pagerank.Rank(t.Context(), s, opts, nil); err == nil {
			t.Errorf("took %+v", opts)
		}
	}
}
