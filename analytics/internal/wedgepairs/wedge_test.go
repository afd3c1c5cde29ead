package wedgepairs

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// check joins a graph, compares the pairs with the twin's unless that is nil, and
// returns the steps taken.
func check(t *testing.T, g graphtest.Graph, b extmem.Budget, hundredths int, twin map[[2]int]graphtest.Overlap) (pairs []Pair, steps int64) {
	t.Helper()
	imported, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{Memory: 16 << 20})
	s := (*store.Store)(imported)
	j, err := call.Start(graphtest.Context(t), b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	a := j.Arena("naming")
	ids := make([]int64, s.Shape().Vertices)
	err = store.NewNamer(s, j, a).Read(ids, 0)
	a.Free()
	if err != nil {
		t.Fatal(err)
	}
	x, err := New(j, s, float64(hundredths)/100)
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	if err = x.Prepare(0); err == nil {
		steps, err = x.Each(j.Threads, true, func(_ int, batch []Pair) error {
			pairs = append(pairs, batch...)
			return nil
		})
	}
	if err != nil || uint64(len(pairs)) > x.Bound() {
		t.Fatalf("%d pairs under a bound of %d: %v", len(pairs), x.Bound(), err)
	}
	if !slices.IsSortedFunc(pairs, func(a, b Pair) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) }) {
		t.Error("the pairs are out of order")
	}
	if twin == nil {
		return pairs, steps
	}
	for _, p := range pairs {
		pair := graphtest.Pair(int(ids[p.U]), int(ids[p.V]))
		if want := twin[pair]; want != (graphtest.Overlap{Common: int(p.Common), Union: int(p.Union)}) || !want.Reaches(hundredths) {
			t.Fatalf("%v has %+v, want %+v", pair, p, want)
		}
		delete(twin, pair)
	}
	for pair, o := range twin {
		if o.Reaches(hundredths) {
			t.Fatalf("%v is missing, with %+v", pair, o)
		}
	}
	return pairs, steps
}

// The graphs have more vertices than a small budget's tally has cells, and more
// edges than it holds.
func TestLargeSparseGraphsMatchTwin(t *testing.T) {
	graphtest.Seeds(t, 8, func(t *testing.T, r *rand.Rand) {
		const n = 12_000
		g := graphtest.Random(r, 500)
		for v := range n {
			g = append(g, [2]int{v, r.IntN(n)}, [2]int{v, v + 1}, [2]int{v, v + 2})
		}
		for range 400 { // twin hubs, with a dense middle between them
			v := r.IntN(n)
			g = append(g, [2]int{n + 5, v}, [2]int{n + 6, v}, [2]int{n + 7 + r.IntN(3), v})
		}
		b := extmem.Budget{Memory: extmem.MinMemory << (3 * r.IntN(3) * r.IntN(2)), Threads: 4}
		check(t, g, b, r.IntN(2)*r.IntN(70), g.PairOverlaps())
	})
}

func TestFiltersSkipTheWedgesOfHubs(t *testing.T) {
	const n = 50_000
	var wheel graphtest.Graph
	for v := range n {
		wheel = append(wheel, [2]int{n, v}, [2]int{v, (v + 1) % n})
	}
	// Vertices two apart on the rim share the hub and one more of their four neighbours.
	pairs, steps := check(t, wheel, extmem.Budget{Memory: 1 << 20}, 50, nil)
	if len(pairs) != n || steps > 20*n {
		t.Errorf("%d pairs took %d steps", len(pairs), steps)
	}
}

func TestTallyCountsAnyRange(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	tally := tally{cells: make([]uint32, 256), found: make([]uint64, 257)}
	for range 2000 {
		from := r.Uint32N(1 << 31)
		span := 1 + r.Uint32N(1<<r.IntN(20))
		least := 1 + r.Uint32N(2)
		counts, list := map[uint32]uint32{}, []uint32{from + span}
		for range r.IntN(200) {
			v := from + r.Uint32N(span)
			list, counts[v] = append(list, v), counts[v]+1
		}
		slices.Sort(list)
		var want []uint64
		for v, n := range counts {
			if n >= least {
				want = append(want, uint64(v)<<32|uint64(n))
			}
		}
		slices.Sort(want)
		tally.start(from, span, int64(len(list)))
		n, fits := tally.add(list)
		got := tally.take(least, true)
		if fits != (span <= 256 || int64(len(counts)) <= tally.capacity()) || fits && (n != len(list)-1 || !slices.Equal(got, want)) {
			t.Fatalf("%d of %d vertices: fits %v, took %d, got %x, want %x", len(counts), span, fits, n, got, want)
		}
	}
}
