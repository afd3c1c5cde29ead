package sparsify_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/estimate"
	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var roomy = extmem.Budget{Memory: 32 << 20, Threads: 3}

func TestRowsMatchTwinsInAnyBudget(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, r.IntN(30_000>>r.IntN(8))), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", roomy)
		ctx := graphtest.Context(t)
		seed := r.Uint64()
		vertex := map[string]int{}
		for v := range g.Neighbors() {
			vertex[name(v)] = v
		}
		keep := func(method sparsify.Method) graphtest.Graph {
			var runs [2]graphtest.Graph
			for i, b := range []extmem.Budget{graphtest.Budget(t, r), roomy} {
				result, err := sparsify.Edges(ctx, s, sparsify.Options{Budget: b, Method: method, Seed: seed}, func(row sparsify.Row) error {
					runs[i] = append(runs[i], graphtest.Pair(vertex[row.U.String()], vertex[row.V.String()]))
					return nil
				})
				if err != nil || int(result.Edges) != len(runs[i]) {
					t.Fatalf("%s in %+v: %d rows and %+v, %v", method, b, len(runs[i]), result, err)
				}
			}
			if !slices.Equal(runs[0], runs[1]) {
				t.Errorf("the rows of %s depend on the budget", method)
			}
			return runs[0]
		}

		overlaps := g.EdgeOverlaps()
		global, half := keep(sparsify.Global), float64(len(overlaps))/2
		sample, err := estimate.CountSource(ctx, g.Source(name), estimate.Options{Budget: roomy, Keep: 0.5, Seed: seed})
		if err != nil || int(sample.SampleEdges) != len(global) || int(sample.SampleTriangles) != len(global.Triangles()) ||
			math.Abs(float64(len(global))-half) > 3*math.Sqrt(half) {
			t.Errorf("kept %d of %d edges, and the estimate has %+v, %v", len(global), len(overlaps), sample, err)
		}
		local := keep(sparsify.Local).Neighbors()
		for e := range overlaps {
			if len(local[e[0]]) == 0 || len(local[e[1]]) == 0 {
				t.Fatalf("an end of %v lost all its edges", e)
			}
		}
		strong := map[[2]int]bool{}
		for _, e := range keep(sparsify.Jaccard) {
			strong[e] = true
		}
		for e, o := range overlaps {
			if strong[e] != o.Reaches(10) {
				t.Fatalf("%v has %+v, and kept is %v", e, o, strong[e])
			}
		}
	})
}

func TestErrors(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{0, 1}}.Source(strconv.Itoa), "", roomy)
	for _, opts := range []sparsify.Options{{Method: "best"}, {Keep: 2}, {Keep: math.NaN()}, {Method: sparsify.Jaccard, Min: -1}} {
		if _, err := sparsify.Edges(t.Context(), s, opts, nil); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
	stop := errors.New("stop")
	if _, err := sparsify.Edges(t.Context(), s, sparsify.Options{Keep: 1}, func(sparsify.Row) error { return stop }); err != stop {
		t.Errorf("the callback's error became %v", err)
	}
}
