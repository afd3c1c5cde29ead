package truss_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/truss"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// naive finds each truss from the one before, by dropping weak edges until none is.
func naive(g graphtest.Graph) map[[2]int]int {
	trussness := map[[2]int]int{}
	g = slices.Collect(maps.Keys(g.EdgeOverlaps()))
	for k := 2; len(g) > 0; {
		overlaps, before := g.EdgeOverlaps(), len(g)
		if g = slices.DeleteFunc(g, func(e [2]int) bool { return overlaps[e].Common < k-2 }); len(g) == before {
			for _, e := range g {
				trussness[e] = k
			}
			k++
		}
	}
	return trussness
}

var ample = extmem.Budget{Memory: 16 << 20, Threads: 2}

func TestRowsMatchTheDefinition(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1+r.IntN(1000)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", ample)
		_, ids := g.Printed(name)
		all, highest := naive(g), 0
		for _, k := range all {
			highest = max(highest, k)
		}
		// compare runs a call that should give the k-truss, with or without trussness.
		compare := func(k int, exact bool, call func(truss.Options, func(truss.Row) error) (int, int64, error)) {
			t.Helper()
			graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) error {
				got, want := map[[2]string]int{}, map[[2]string]int{}
				key := func(u, v string) [2]string { return [2]string{min(u, v), max(u, v)} }
				for e, trussness := range all {
					if trussness >= k && exact {
						want[key(ids[e[0]], ids[e[1]])] = trussness
					} else if trussness >= k {
						want[key(ids[e[0]], ids[e[1]])] = k
					}
				}
				gotK, edges, err := call(truss.Options{Budget: b, Progress: progress}, func(e truss.Row) error {
					got[key(e.U.String(), e.V.String())] += e.Truss
					return nil
				})
				if err == nil && (gotK != k || edges != int64(len(want)) || !maps.Equal(got, want)) {
					t.Errorf("got %d rows and a %d-truss of %d edges, want a %d-truss of %d", len(got), gotK, edges, k, len(want))
				}
				return err
			})
		}
		ctx := graphtest.Context(t)
		compare(2, true, func(opts truss.Options, visit func(truss.Row) error) (int, int64, error) {
			result, err := truss.Decompose(ctx, s, opts, visit)
			if err == nil && result.MaxTruss != highest {
				t.Errorf("the highest trussness is %d, want %d", result.MaxTruss, highest)
			}
			return 2, result.Edges, err
		})
		compare(highest, true, func(opts truss.Options, visit func(truss.Row) error) (int, int64, error) {
			top, err := truss.Max(ctx, s, opts, visit)
			return top.K, top.Edges, err
		})
		for _, k := range []int{2, 3, 2 + r.IntN(highest+1), math.MaxInt} {
			compare(k, false, func(opts truss.Options, visit func(truss.Row) error) (int, int64, error) {
				found, err := truss.Extract(ctx, s, k, opts, visit)
				return found.K, found.Edges, err
			})
		}
	})
}

// tight returns a graph that does not fit the budget that comes with it.
func tight(t *testing.T) (*binfmt.Store, truss.Options) {
	r := rand.New(rand.NewPCG(1, 2))
	var g graphtest.Graph
	for range 9000 {
		g = append(g, [2]int{r.IntN(1 + r.IntN(300)), r.IntN(300)})
	}
	s, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", ample)
	return s, truss.Options{Budget: extmem.Budget{Memory: 320 << 10, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}}
}

func TestFaultsGiveAnErrorOrTheAnswer(t *testing.T) {
	s, opts := tight(t)
	want, err := truss.Decompose(t.Context(), s, opts, nil)
	if err != nil || want.Method != truss.OnDisk {
		t.Fatalf("got %+v, %v", want, err)
	}
	graphtest.EachFault(t, func(ctx context.Context) error {
		got, err := truss.Decompose(ctx, s, opts, nil)
		if err == nil && !slices.Equal(got.Profile, want.Profile) {
			t.Errorf("got the profile %v, want %v", got.Profile, want.Profile)
		}
		return err
	})
	graphtest.EachFault(t, func(ctx context.Context) error {
		got, err := truss.Max(ctx, s, opts, nil)
		if err == nil && (got.K != want.MaxTruss || got.Edges != want.Profile[want.MaxTruss]) {
			t.Errorf("got %+v, want the top of %v", got, want.Profile)
		}
		return err
	})
}

func TestCallsStop(t *testing.T) {
	s, opts := tight(t)
	stop := errors.New("enough")
	if _, err := truss.Decompose(t.Context(), s, opts, func(truss.Row) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("the callback's error became %v", err)
	}
	if _, err := truss.Extract(t.Context(), s, 1, opts, nil); err == nil {
		t.Error("there is a 1-truss")
	}
	for _, phase := range []string{"count", "lists", "peel", "subgraph"} {
		ctx, cancel := context.WithCancel(t.Context())
		opts.Progress = func(p extmem.Progress) {
			if p.Phase == phase {
				cancel()
			}
		}
		if _, err := truss.Decompose(ctx, s, opts, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelling in the phase %s gave %v", phase, err)
		}
		cancel()
	}
}
