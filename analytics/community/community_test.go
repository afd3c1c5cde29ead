package community_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var (
	methods = []community.Method{community.Leiden, community.Louvain, community.LPA, community.Hybrid, community.Infomap}
	roomy   = extmem.Budget{Memory: 16 << 20}
)

func open(t *testing.T, g graphtest.Graph, name graphtest.Naming) *binfmt.Store {
	s, _ := graphtest.Import(t, g.Source(name), "", roomy)
	return s
}

// detect returns the labels of a graph whose ids are its vertices, and checks their order.
func detect(ctx context.Context, s *binfmt.Store, opts community.Options) (map[int]int, community.Result, error) {
	labels := map[int]int{}
	last := int64(-1)
	next := int64(0)
	result, err := community.Detect(ctx, s, opts, func(row community.Row) error {
		v, _ := row.Vertex.Int64()
		if v <= last || row.Community > next {
			return fmt.Errorf("the row %v is out of order", row)
		}
		labels[int(v)] = int(row.Community)
		last = v
		next = max(next, row.Community+1)
		return nil
	})
	return labels, result, err
}

func TestDetectAgreesWithItsTwins(t *testing.T) {
	graphtest.Seeds(t, 40, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1+r.IntN(4000)>>r.IntN(8))
		lists, s := g.Neighbors(), open(t, g, strconv.Itoa)
		opts := community.Options{
			Method: methods[r.IntN(6)%5], Seed: r.Uint64(), Resolution: []float64{0, 0.2, 3, 100}[r.IntN(4)],
			Iterations: r.IntN(3), Sparsify: []sparsify.Method{"global", "local", "jaccard", "", "", "", "", ""}[r.IntN(8)],
		}
		var labels map[int]int
		var result community.Result
		graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) (err error) {
			opts.Budget, opts.Progress = b, progress
			labels, result, err = detect(graphtest.Context(t), s, opts)
			return err
		})
		if len(labels) != len(lists) {
			t.Fatalf("%d rows for %d vertices", len(labels), len(lists))
		}
		checkScores(t, result, naiveScores(lists, labels, cmp.Or(opts.Resolution, 1)), labels)
		if opts.Method == community.Leiden && pieces(lists, labels) != result.Communities {
			t.Errorf("%d communities of Leiden have %d connected parts", result.Communities, pieces(lists, labels))
		}

		slices.Reverse(g)
		opts.Budget, opts.Progress = roomy, nil
		again, same, err := detect(graphtest.Context(t), open(t, g, strconv.Itoa), opts)
		if err != nil || !maps.Equal(again, labels) || same.Modularity != result.Modularity || same.Codelength != result.Codelength {
			t.Errorf("%+v gives another result in another budget and order: %v", opts, err)
		}
	})
}

// blocks returns groups of 32 vertices, with two of three edges inside a group.
func blocks(groups int) (g graphtest.Graph) {
	r := rand.New(rand.NewPCG(1, 2))
	for v := range 32 * groups {
		for i := range 12 {
			if i%3 == 0 {
				g = append(g, [2]int{v, r.IntN(32 * groups)})
			} else {
				g = append(g, [2]int{v, v/32*32 + r.IntN(32)})
			}
		}
	}
	return g
}

func TestPlantedBlocksAreFound(t *testing.T) {
	s := open(t, blocks(20), strconv.Itoa)
	for _, method := range methods {
		labels, _, err := detect(t.Context(), s, community.Options{Budget: roomy, Method: method})
		truth := map[int]int{}
		for v := range labels {
			truth[v] = v / 32
		}
		if got := naiveNMI(labels, truth); err != nil || got < 0.95 {
			t.Errorf("%s: the NMI is %g, %v", method, got, err)
		}
	}
}

// Replicas rely on every machine taking the same moves, so this holds on every
// architecture. A change of the search changes it, and what users' seeds give.
func TestResultsArePinned(t *testing.T) {
	s, sum := open(t, append(blocks(8), graphtest.Random(rand.New(rand.NewPCG(3, 4)), 8000)...), strconv.Itoa), fnv.New64a()
	for _, method := range methods {
		labels, result, err := detect(t.Context(), s, community.Options{Budget: roomy, Method: method, Resolution: 1.1})
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(sum, labels, result.Modularity, result.Codelength, result.Conductance)
	}
	if got := sum.Sum64(); got != 0xc273bdc21f1a2e66 {
		t.Errorf("the results hash to %#x", got)
	}
}

func TestPropagationEndsWithEveryVertexInAMajority(t *testing.T) {
	var cycle, complete graphtest.Graph // on which synchronous updates oscillate
	for v := range 400 {
		cycle, complete = append(cycle, [2]int{v, (v + 1) % 400}), append(complete, [2]int{v / 20, 20 + v%20})
	}
	for _, g := range []graphtest.Graph{cycle, complete, blocks(10)} {
		labels, _, err := detect(t.Context(), open(t, g, strconv.Itoa), community.Options{Budget: roomy, Method: community.LPA})
		if err != nil {
			t.Fatal(err)
		}
		for v, list := range g.Neighbors() {
			votes := map[int]int{}
			for _, u := range list {
				votes[labels[u]]++
			}
			if votes[labels[v]] != slices.Max(slices.Collect(maps.Values(votes))) {
				t.Fatalf("vertex %d has the label %d among %v", v, labels[v], votes)
			}
		}
	}
}

func TestInfomapIsNeverWorseThanOneCommunity(t *testing.T) {
	graphtest.Seeds(t, 8, func(t *testing.T, r *rand.Rand) {
		var g graphtest.Graph
		for range 1200 + r.IntN(1200) {
			g = append(g, [2]int{r.IntN(400), r.IntN(400)})
		}
		labels, result, err := detect(t.Context(), open(t, g, strconv.Itoa), community.Options{Budget: roomy, Method: community.Infomap})
		for v := range labels {
			labels[v] = 0
		}
		if one := naiveScores(g.Neighbors(), labels, 1); err != nil || result.Codelength > one.Codelength+1e-10 {
			t.Errorf("%g bits, and %g for one community; %v", result.Codelength, one.Codelength, err)
		}
	})
}

func TestHubInTheLeastBudget(t *testing.T) {
	var star graphtest.Graph
	for v := range 40_000 {
		star = append(star, [2]int{0, v + 1})
	}
	s := open(t, star, strconv.Itoa)
	for _, method := range []community.Method{community.Leiden, community.Infomap} {
		refused := graphtest.WithinOrNamed(t, extmem.Budget{Memory: 1 << 20, Threads: 64}, func(b extmem.Budget, progress func(extmem.Progress)) error {
			result, err := community.Detect(graphtest.Context(t), s, community.Options{Budget: b, Progress: progress, Method: method}, nil)
			if err == nil && result.Communities != 1 {
				t.Errorf("%s finds %d communities in a star", method, result.Communities)
			}
			return err
		})
		if !refused {
			t.Errorf("%s was not refused", method)
		}
	}
}

func TestFaultsGiveNoWrongAnswer(t *testing.T) {
	s := open(t, blocks(12), strconv.Itoa)
	opts := community.Options{Budget: extmem.Budget{Memory: extmem.MinMemory, TempDirs: []string{graphtest.ScratchDir(t)}}, Iterations: 1}
	_, _, err := detect(t.Context(), s, opts)
	short, refused := errors.AsType[*extmem.BudgetError](err)
	if !refused {
		t.Fatal(err)
	}
	opts.Budget.Memory = short.Need
	want, _, _ := detect(graphtest.Context(t), s, opts)
	graphtest.EachFault(t, func(ctx context.Context) error {
		got, _, err := detect(ctx, s, opts)
		if err == nil && !maps.Equal(got, want) {
			t.Error("a fault changed the result")
		}
		return err
	})
}

func TestErrorsEndTheCall(t *testing.T) {
	s, stop := open(t, blocks(4), strconv.Itoa), errors.New("stop")
	if _, err := community.Detect(t.Context(), s, community.Options{}, func(community.Row) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("from the callback: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := community.Detect(ctx, s, community.Options{Progress: func(p extmem.Progress) {
		if p.Phase == "communities" {
			cancel()
		}
	}}, nil)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("from cancelling: %v", err)
	}
	for _, opts := range []community.Options{
		{Method: "walktrap"}, {Resolution: -1}, {Resolution: math.NaN()}, {Iterations: -1}, {Sparsify: "half"}, {Sparsify: "global", Keep: 2},
	} {
		if _, err := community.Detect(t.Context(), s, opts, nil); err == nil {
			t.Errorf("%+v is accepted", opts)
		}
	}
}
