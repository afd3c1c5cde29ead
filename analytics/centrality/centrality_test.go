package centrality

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

type namedRow struct {
	id         string
	centrality float64
}

func byCentrality(a, b namedRow) int { return cmp.Compare(b.centrality, a.centrality) }

func naiveRows(g graphtest.Graph, name graphtest.Naming) (rows []namedRow, total uint64) {
	lists := g.Neighbors()
	at := map[int]int{}
	shared := map[[2]int]bool{}
	for _, t := range g.Triangles() {
		total++
		for _, u := range t {
			at[u]++
			for _, v := range t {
				shared[[2]int{u, v}] = true
			}
		}
	}
	order, _ := g.Printed(name)
	for _, v := range order {
		inner, outer := at[v], 0
		for _, u := range lists[v] {
			if shared[[2]int{u, v}] {
				inner += at[u]
			} else {
				outer += at[u]
			}
		}
		rows = append(rows, namedRow{name(v), float64(inner+3*outer) / float64(3*max(1, total))})
	}
	return rows, total
}

func collect(ctx context.Context, s *binfmt.Store, opts Options) (rows []namedRow, result Result, err error) {
	result, err = Measure(ctx, s, opts, func(r Row) error {
		rows = append(rows, namedRow{r.Vertex.String(), r.Centrality})
		return nil
	})
	return rows, result, err
}

func TestMatchesNaive(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1<<r.IntN(16)-1), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 8 << 20})
		want, total := naiveRows(g, name)
		check := func(opts Options) {
			got, result, err := collect(t.Context(), s, opts)
			if err != nil || result.Triangles != total || !slices.Equal(got, want) {
				t.Fatalf("%+v: %d triangles and %d rows differ from the naive %d and %d: %v", opts, result.Triangles, len(got), total, len(want), err)
			}
		}
		check(Options{Budget: graphtest.Budget(t, r)})
		check(Options{Budget: extmem.Budget{Memory: extmem.MinMemory << r.IntN(3), Threads: 64}})

		top := 1 + r.IntN(2*len(want)+1)>>r.IntN(8)
		slices.SortStableFunc(want, byCentrality)
		want = want[:min(top, len(want))]
		check(Options{Budget: graphtest.Budget(t, r), Top: int64(top)})

		if result, err := Measure(t.Context(), s, Options{Budget: graphtest.Budget(t, r)}, nil); err != nil || result.Triangles != total {
			t.Errorf("without rows got %d triangles and %v, want %d", result.Triangles, err, total)
		}
	})
}

// band returns a graph in which each vertex has triangles, and a far neighbour.
func band(n int) (g graphtest.Graph) {
	for v := range n {
		g = append(g, [2]int{v, v + 1}, [2]int{v, v + 2}, [2]int{v, v * 7919 % n})
	}
	return g
}

func TestSeveralWorkersGatherOutOfCore(t *testing.T) {
	g := band(400_000)
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	want, roomy, err := collect(t.Context(), s, Options{Budget: extmem.Budget{Memory: 256 << 20}})
	if err != nil || roomy.Usage.BytesWritten > 0 {
		t.Fatalf("wrote %d bytes with memory to spare: %v", roomy.Usage.BytesWritten, err)
	}
	got, _, err := collect(t.Context(), s, Options{Budget: extmem.Budget{Memory: 4 << 20, Threads: 4}})
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("the rows depend on the budget: %v", err)
	}
}

func TestFailedScratchSpaceIsAnError(t *testing.T) {
	g := band(6000)
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	opts := Options{Top: 5000, Budget: extmem.Budget{Memory: extmem.MinMemory, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}}
	want, _ := naiveRows(g, strconv.Itoa)
	slices.SortStableFunc(want, byCentrality)
	graphtest.EachFault(t, func(ctx context.Context) error {
		got, _, err := collect(ctx, s, opts)
		if err == nil && !slices.Equal(got, want[:opts.Top]) {
			t.Error("a fault changed the rows")
		}
		return err
	})
}

func TestSumsPass32Bits(t *testing.T) {
	j, err := call.Start(t.Context(), extmem.Budget{Memory: extmem.MinMemory}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	tally, err := spill.NewTally[uint64](j, 2, 1, 16, 16)
	if err != nil {
		t.Fatal(err)
	}
	const large = 1<<42 + 5
	amounts := slices.Repeat([]uint32{1 << 31}, large>>31)
	amounts = append(amounts, large%(1<<31))
	if err := add(tally, 0, slices.Repeat([]uint32{1}, len(amounts)), amounts); err != nil {
		t.Fatal(err)
	}
	sums, err := tally.Finish()
	if err != nil || !slices.Equal(sums.Held, []uint64{0, large}) {
		t.Fatalf("got %v and %v", sums, err)
	}
	sums.Close()
}

func TestRefusals(t *testing.T) {
	s, _ := graphtest.Import(t, band(3).Source(strconv.Itoa), "", extmem.Budget{})
	if _, err := Measure(t.Context(), s, Options{Top: -1}, nil); err == nil {
		t.Error("a negative top was accepted")
	}
	if _, err := Measure(t.Context(), nil, Options{}, nil); err == nil {
		t.Error("a nil store was accepted")
	}
	stop := errors.New("stop")
	if _, err := Measure(t.Context(), s, Options{}, func(Row) error { return stop }); err != stop {
		t.Errorf("got %v from a visit that fails", err)
	}
}
