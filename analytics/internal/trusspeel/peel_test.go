package trusspeel

import (
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// naive finds each edge's trussness by the definition, one edge at a time.
func naive(edges [][2]uint32) []uint32 {
	near := map[uint32]map[uint32]int{}
	for i, e := range edges {
		for side, v := range e {
			if near[v] == nil {
				near[v] = map[uint32]int{}
			}
			near[v][e[1-side]] = i
		}
	}
	wings := func(i int) (found []int) {
		few, many := near[edges[i][0]], near[edges[i][1]]
		if len(few) > len(many) {
			few, many = many, few
		}
		for w, a := range few {
			if b, ok := many[w]; ok {
				found = append(found, a, b)
			}
		}
		return found
	}
	truss, triangles := make([]uint32, len(edges)), make([]int, len(edges))
	for i := range edges {
		triangles[i] = len(wings(i)) / 2
	}
	var remove func(i, k int)
	remove = func(i, k int) {
		if truss[i] != 0 || triangles[i] > k-2 {
			return
		}
		truss[i] = uint32(k)
		broken := wings(i)
		delete(near[edges[i][0]], edges[i][1])
		delete(near[edges[i][1]], edges[i][0])
		for _, other := range broken {
			triangles[other]--
		}
		for _, other := range broken {
			remove(other, k)
		}
	}
	for k := 2; slices.Contains(truss, 0); k++ {
		for i := range edges {
			remove(i, k)
		}
	}
	return truss
}

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// load imports a graph, and returns the trussness of its edges in the store's order.
func load(t *testing.T, g graphtest.Graph) (*store.Store, []uint32) {
	imported, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), filepath.Join(t.TempDir(), "s"), extmem.Budget{Memory: 16 << 20, Threads: 1})
	s := (*store.Store)(imported)
	j := must(call.Start(t.Context(), extmem.Budget{}, nil, ""))
	defer j.Finish()
	var edges [][2]uint32
	err := store.ScanEdges(j, s, store.ScanOptions{}, 1024, func(e store.Edges) error {
		for i, u := range e.U {
			edges = append(edges, [2]uint32{u, e.V[i]})
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return s, naive(edges)
}

// check compares all three calls with the true trussness.
func check(t *testing.T, s *store.Store, want []uint32, k uint32, budget extmem.Budget) (whole Summary) {
	t.Helper()
	j := must(call.Start(graphtest.Context(t), budget, nil, ""))
	defer j.Finish()
	free := j.Free()
	got := func(values *array.Array[uint32], sum Summary, err error) ([]uint32, Summary) {
		t.Helper()
		if err != nil {
			t.Fatalf("with %+v: %v", budget, err)
		}
		all := make([]uint32, values.Len())
		if err := values.Read(all, 0); err != nil || values.Close() != nil || j.Free() != free {
			t.Fatalf("%v, with %d of %d bytes free", err, j.Free(), free)
		}
		return all, sum
	}
	all, whole := got(Decompose(j, s, free/4))
	if !slices.Equal(all, want) {
		t.Fatalf("the decomposition differs, with %+v", budget)
	}
	highest := slices.Max(append([]uint32{0}, want...))
	profile := make([]int64, highest+1)
	for _, truss := range want {
		profile[truss]++
	}
	if whole.Truss != highest || !slices.Equal(whole.Profile, profile) {
		t.Errorf("got %+v, want the profile %v", whole, profile)
	}
	single := func(k uint32, values []uint32, sum Summary) {
		t.Helper()
		edges := int64(0)
		for e, truss := range want {
			edges += int64(one(truss >= k))
			if values[e]+2 >= k != (truss >= k) {
				t.Fatalf("the %d-truss is wrong about edge %d of trussness %d, with %+v", k, e, truss, budget)
			}
		}
		if sum.Truss != k || sum.Edges != edges {
			t.Errorf("got %+v, want the %d-truss of %d edges", sum, k, edges)
		}
	}
	values, sum := got(Truss(j, s, k))
	single(k, values, sum)
	values, sum = got(Max(j, s))
	single(highest, values, sum)
	return whole
}

// somePlacement returns a placement with random parts of the state out of memory.
func somePlacement(r *rand.Rand, z size, threads int) placement {
	p, _ := z.inMemory(threads)
	p.workers = threads
	p.batch = min(p.batch, 1+r.IntN(1000))
	p.holdsMarks = r.IntN(4) > 0
	if r.IntN(4) == 0 {
		p.support = 1 << 20 // wide counts
		return p
	}
	p.holdsLists = false
	p.buffer = 4 << r.IntN(8)
	p.pool = r.IntN(2) * r.IntN(4000)
	p.holdsHeaders = r.IntN(4) > 0
	p.holdsSupports = r.IntN(2) > 0
	if r.IntN(4) == 0 {
		p.holdsStates = false
		p.holdsSupports = false
		p.workers = 1
	}
	return p
}

func someK(r *rand.Rand, truss []uint32) uint32 {
	return max(3, append(truss, 0)[r.IntN(len(truss)+1)]+uint32(r.IntN(2)))
}

func TestEveryPlacementMatchesTheDefinition(t *testing.T) {
	graphtest.Seeds(t, 32, func(t *testing.T, r *rand.Rand) {
		s, want := load(t, append(graphtest.Random(r, 1+r.IntN(3000)), clique(0, 3)...))
		budget := extmem.Budget{Memory: 8 << 20, Threads: 1 + r.IntN(4), TempDirs: []string{graphtest.ScratchDir(t)}}
		k := someK(r, want)
		check(t, s, want, k, budget)

		o := &solver{job: must(call.Start(graphtest.Context(t), budget, nil, ""))}
		defer o.job.Finish()
		// These are the levels of a decomposition, of one truss, and of a search for the highest.
		for _, wanted := range []levels{allLevels, {k - 3, k - 3}, {k - 3, allLevels.last}} {
			values, z, err := o.count(s)
			if err != nil {
				t.Fatal(err)
			}
			p := somePlacement(r, z, budget.Threads)
			few := r.Int64N(2) * r.Int64N(z.live)
			got := make([]uint32, len(want))
			if err := errors.Join(o.peelAs(p, s, values, wanted, few), values.Read(got, 0), values.Close()); err != nil {
				t.Fatalf("with %+v: %v", p, err)
			}
			clamp := func(level uint32) int64 { return min(max(int64(level), int64(wanted.first)), int64(wanted.last)+1) }
			for e, truss := range want {
				if clamp(got[e]) != clamp(truss-2) {
					t.Fatalf("edge %d of trussness %d has the level %d, with %+v and %+v", e, truss, got[e], wanted, p)
				}
			}
		}
	})
}

func TestEveryBudgetMatchesTheDefinition(t *testing.T) {
	graphtest.Seeds(t, 10, func(t *testing.T, r *rand.Rand) {
		s, want := load(t, graphtest.Random(r, 1+r.IntN(20000)))
		budget := graphtest.Budget(t, r)
		sum := check(t, s, want, someK(r, want), budget)
		budget.Memory = sum.Wanted
		if check(t, s, want, 3, budget).OnDisk {
			t.Errorf("the wanted %d bytes do not hold everything", sum.Wanted)
		}
	})
}

// chain returns cliques of four that overlap, with an end so weak that they fall one
// after another: a round for every few edges. A hub joins all their vertices.
func chain(n int) (g graphtest.Graph) {
	for v := 1; v <= n; v++ {
		g = append(g, [2]int{0, v})
		for w := v + 1; w <= v+3; w++ {
			g = append(g, [2]int{v, w})
		}
	}
	return g
}

func clique(first, n int) (g graphtest.Graph) {
	for u := range n {
		for v := range u {
			g = append(g, [2]int{first + u, first + v})
		}
	}
	return g
}

// book returns triangles that share one edge.
func book(pages int) graphtest.Graph {
	g := graphtest.Graph{{0, 1}}
	for v := range pages {
		g = append(g, [2]int{0, v + 2}, [2]int{1, v + 2})
	}
	return g
}

// skewed returns a dense core of hubs with a fringe that reaches past their rows.
func skewed(r *rand.Rand) (g graphtest.Graph) {
	for v := range maxColumns + 2000 {
		g = append(g, [2]int{v, r.IntN(8)}, [2]int{v, r.IntN(80)}, [2]int{v, v + 1})
	}
	for range 2000 {
		g = append(g, [2]int{r.IntN(80), r.IntN(80)})
	}
	return g
}

func TestExtremeShapes(t *testing.T) {
	for name, g := range map[string]graphtest.Graph{
		"no edges":      {{1, 1}},
		"no triangles":  {{1, 2}, {2, 3}, {2, 4}},
		"cliques":       slices.Concat(clique(0, 90), clique(85, 40), clique(200, 3)),
		"one triangle":  {{1, 2}, {2, 3}, {3, 1}},
		"chain":         chain(3000),
		"wide supports": slices.Concat(book(66000), clique(0, 6)),
		"skewed":        skewed(rand.New(rand.NewPCG(1, 1))),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, want := load(t, g)
			dirs := []string{graphtest.ScratchDir(t)}
			if check(t, s, want, 4, extmem.Budget{Memory: 64 << 20, Threads: 64, TempDirs: dirs}).OnDisk {
				t.Error("ample memory was not used")
			}
			// Each page of the book would search a list on disk, as those of the chain do.
			memory := int64(extmem.MinMemory) << (3 * one(name == "wide supports"))
			sum := check(t, s, want, 3+uint32(one(len(g) > 3)), extmem.Budget{Memory: memory, Threads: 64, TempDirs: dirs})
			if len(g) > 10000 && !sum.OnDisk {
				t.Error("a tiny budget held everything")
			}
		})
	}
}
