package edgefilter

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// thinned returns the edges of the store that Store makes, by their ends' names.
func thinned(t *testing.T, s *store.Store, b extmem.Budget, opts Options, vertex map[string]int) map[[2]int]bool {
	t.Helper()
	j, err := call.Start(graphtest.Context(t), b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	thin, err := Store(j, s, opts)
	if err != nil {
		t.Fatalf("%+v in %+v: %v", opts, b, err)
	}
	defer thin.Close()
	a := j.Arena("naming")
	defer a.Free()
	namer, named := store.NewNamer(s, j, a), make([]int, thin.Shape().Vertices)
	for v := range named {
		id, err := namer.Append(nil, uint32(v))
		if err != nil {
			t.Fatal(err)
		}
		named[v] = vertex[string(id)]
	}
	edges := map[[2]int]bool{}
	err = store.ScanEdges(j, thin, store.ScanOptions{}, 256, func(e store.Edges) error {
		for i, u := range e.U {
			edges[graphtest.Pair(named[u], named[e.V[i]])] = true
		}
		return nil
	})
	if err != nil || len(named) != len(vertex) {
		t.Fatalf("%d of %d vertices: %v", len(named), len(vertex), err)
	}
	return edges
}

func TestStoreKeepsWhatEachMethodSays(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1+r.IntN(40_000>>r.IntN(10))), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		if r.IntN(4) == 0 { // more vertices than a small budget's window holds
			for v := range 40_000 {
				g = append(g, [2]int{100_000 + v, 100_000 + r.IntN(40_000)})
			}
		}
		imported, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 16 << 20})
		s, vertex := (*store.Store)(imported), map[string]int{}
		for v := range g.Neighbors() {
			vertex[name(v)] = v
		}
		hundredths := r.IntN(101) >> r.IntN(4)
		opts := Options{Keep: float64(r.IntN(11)) / 10, Min: float64(hundredths) / 100, Seed: r.Uint64()}
		coin := NewCoin(opts.Keep, opts.Seed)
		sample := map[[2]int]bool{}
		similar := map[[2]int]bool{}
		covered := map[int]bool{}
		overlaps := g.EdgeOverlaps()
		for e, o := range overlaps {
			u, _, _ := keysOf([]byte(name(e[0])))
			if v, _, _ := keysOf([]byte(name(e[1]))); coin.toss(u, v) == 1 {
				sample[e] = true
				covered[e[0]] = true
				covered[e[1]] = true
			}
			if o.Reaches(hundredths) {
				similar[e] = true
			}
		}
		for _, want := range []struct {
			method string
			edges  map[[2]int]bool
		}{{Global, sample}, {Jaccard, similar}} {
			opts.Method = want.method
			if got := thinned(t, s, graphtest.Budget(t, r), opts, vertex); !maps.Equal(got, want.edges) {
				t.Errorf("%+v: got %d edges, want %d", opts, len(got), len(want.edges))
			}
		}

		opts.Method = Local
		local := thinned(t, s, extmem.Budget{Memory: extmem.MinMemory, Threads: 1}, opts, vertex)
		if !maps.Equal(local, thinned(t, s, extmem.Budget{Memory: 64 << 20, Threads: 5}, opts, vertex)) {
			t.Error("the local sample depends on the budget")
		}
		stranded, touched := 0, map[int]bool{}
		for e := range local {
			_, isEdge := overlaps[e]
			touched[e[0]], touched[e[1]] = true, true
			if !isEdge || !sample[e] && covered[e[0]] && covered[e[1]] {
				t.Fatalf("nothing calls for the edge %v", e)
			}
		}
		for v, list := range g.Neighbors() {
			if len(list) > 0 && !touched[v] {
				t.Fatalf("vertex %d lost all its edges", v)
			} else if len(list) > 0 && !covered[v] {
				stranded++
			}
		}
		for e := range sample {
			if !local[e] {
				t.Fatalf("the edge %v of the global sample is missing", e)
			}
		}
		if len(local) > len(sample)+stranded {
			t.Errorf("%d edges were added for %d vertices", len(local)-len(sample), stranded)
		}
	})
}

// Consecutive ids and seeds are the inputs on which a weak hash shows.
func TestCoinIsFairOnTriangles(t *testing.T) {
	const n, share = 200_000, 0.3
	for name, toss := range map[string]func(i, u, v uint64) uint64{
		"ids":   func(i, u, v uint64) uint64 { return NewCoin(share, 0).toss(3*i+u, 3*i+v) },
		"seeds": func(i, u, v uint64) uint64 { return NewCoin(share, i).toss(u, v) },
	} {
		var outcomes [8]float64
		for i := range uint64(n) {
			outcomes[toss(i, 0, 1)|toss(i, 1, 2)<<1|toss(i, 2, 0)<<2]++
		}
		for outcome, got := range outcomes {
			kept := float64(outcome&1 + outcome>>1&1 + outcome>>2)
			if want := n * math.Pow(share, kept) * math.Pow(1-share, 3-kept); math.Abs(got-want) > 4*math.Sqrt(want) {
				t.Errorf("over %s, outcome %03b came %v times instead of %.0f", name, outcome, got, want)
			}
		}
	}
}

func TestKeysTellSpellingsApart(t *testing.T) {
	var keys []uint64
	for _, c := range []struct{ id, number string }{
		{"0", "0"}, {"-0", "0"}, {"0.0", "0"}, {"20", "20"}, {"+20", "20"}, {"20.00", "20"}, {"020", ""}, {"20.", ""},
		{"-1", "-1"}, {"-1.0", "-1"}, {"1", "1"}, {"-", ""}, {strconv.FormatUint(math.MaxUint64, 10), "18446744073709551615"},
	} {
		text, number, integer := keysOf([]byte(c.id))
		if slices.Contains(keys, text) {
			t.Errorf("%s has the key of another text", c.id)
		}
		keys = append(keys, text)
		if want, _, _ := keysOf([]byte(c.number)); integer != (c.number != "") || integer && number != want {
			t.Errorf("%s is not the number %q", c.id, c.number)
		}
	}
}

func TestReachesIsExactAtDecimalBounds(t *testing.T) {
	for thousandths := range uint32(1001) {
		least, _ := strconv.ParseFloat(strconv.Itoa(int(thousandths))+"e-3", 64)
		for union := uint32(1); union <= 2000; union++ {
			at := thousandths * union / 1000
			for common := at; common <= at+1; common++ {
				if got := (Overlap{common, union}).Reaches(least); got != (1000*common >= thousandths*union) {
					t.Fatalf("%d/%d reaches %v: %v", common, union, least, got)
				}
			}
		}
	}
}
