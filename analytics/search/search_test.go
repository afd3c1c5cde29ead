package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

type edge = [2]int

// naive drops triangles until all their edges have k-2, and then walks over the
// rest from each edge of v. A community is its edges as text, sorted.
func naive(triangles [][3]int, ids map[int]string, v, k int) (communities [][]string) {
	sides := func(t [3]int) [3]edge { return [3]edge{{t[0], t[1]}, {t[0], t[2]}, {t[1], t[2]}} }
	var on map[edge][][3]int
	triangles = slices.Clone(triangles)
	for before := -1; before != len(triangles); {
		before, on = len(triangles), map[edge][][3]int{}
		for _, t := range triangles {
			for _, e := range sides(t) {
				on[e] = append(on[e], t)
			}
		}
		triangles = slices.DeleteFunc(triangles, func(t [3]int) bool {
			s := sides(t)
			return min(len(on[s[0]]), len(on[s[1]]), len(on[s[2]])) < k-2
		})
	}
	seen := map[edge]bool{}
	for first := range on {
		if seen[first] || first[0] != v && first[1] != v {
			continue
		}
		var community []string
		seen[first] = true
		for queue := []edge{first}; len(queue) > 0; queue = queue[1:] {
			community = append(community, text(ids[queue[0][0]], ids[queue[0][1]]))
			for _, t := range on[queue[0]] {
				for _, e := range sides(t) {
					if !seen[e] {
						seen[e], queue = true, append(queue, e)
					}
				}
			}
		}
		slices.Sort(community)
		communities = append(communities, community)
	}
	slices.SortFunc(communities, slices.Compare)
	return communities
}

func text(u, v string) string { return min(u, v) + " " + max(u, v) }

// collect returns an answer by community, each in the order of its rows.
func collect(t testing.TB, find func(func(Row) error) (Result, error)) (communities [][]string, err error) {
	edges := int64(0)
	result, err := find(func(row Row) error {
		if row.Community == int64(len(communities)) {
			communities = append(communities, nil)
		} else if row.Community != int64(len(communities))-1 {
			return fmt.Errorf("community %d follows %d others", row.Community, len(communities))
		}
		communities[row.Community], edges = append(communities[row.Community], text(row.U.String(), row.V.String())), edges+1
		return nil
	})
	if err == nil && (result.Communities != int64(len(communities)) || result.Edges != edges) {
		t.Errorf("%+v sums up %d communities of %d edges", result, len(communities), edges)
	}
	return communities, err
}

func eachSorted(communities [][]string) (sorted [][]string) {
	for _, c := range communities {
		sorted = append(sorted, slices.Sorted(slices.Values(c)))
	}
	return sorted
}

func same(a, b [][]string) bool { return slices.EqualFunc(a, b, slices.Equal) }

func sameSets(got, want [][]string) bool {
	return same(slices.SortedFunc(slices.Values(eachSorted(got)), slices.Compare), want)
}

// cliques returns small cliques that overlap in a vertex, an edge or more, so that
// communities are many and nest deeply. Vertex 0 is in a good share of them.
func cliques(r *rand.Rand, count int) (g graphtest.Graph) {
	for range count {
		first, members := r.IntN(4*count), []int{r.IntN(4*count) * r.IntN(3) / 2}
		for range 2 + r.IntN(10)>>r.IntN(3) {
			members = append(members, first+r.IntN(12))
		}
		for i, u := range members {
			for _, v := range members[:i] {
				g = append(g, edge{u, v})
			}
		}
	}
	return g
}

type finder func(context.Context, *binfmt.Store, string, int, Options, func(Row) error) (Result, error)

// ask returns an answer from the given budget, or else from the one that it is refused for.
func ask(t *testing.T, find finder, s *binfmt.Store, vertex string, k int, b extmem.Budget) (answer [][]string, refused bool) {
	t.Helper()
	refused = graphtest.WithinOrNamed(t, b, func(b extmem.Budget, progress func(extmem.Progress)) (err error) {
		answer, err = collect(t, func(visit func(Row) error) (Result, error) {
			return find(graphtest.Context(t), s, vertex, k, Options{Budget: b, Progress: progress}, visit)
		})
		return err
	})
	return answer, refused
}

func TestMatchesNaiveTwin(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g := append(graphtest.Random(r, r.IntN(3000)>>r.IntN(10)), cliques(r, 1+r.IntN(1500)>>r.IntN(8))...)
		name := graphtest.Namings[r.IntN(len(graphtest.Namings))]
		_, ids := g.Printed(name)
		triangles := g.Triangles()
		s, _ := graphtest.Import(t, g.Source(name), filepath.Join(t.TempDir(), "store"), extmem.Budget{})
		other, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
		for range 5 {
			v, k := g[r.IntN(len(g))][r.IntN(2)], 3+r.IntN(10)>>r.IntN(3)
			got, _ := ask(t, Find, s, ids[v], k, graphtest.Budget(t, r))
			if want := naive(triangles, ids, v, k); !sameSets(got, want) {
				t.Fatalf("vertex %d, k %d: got %d communities that are not the twin's %d", v, k, len(got), len(want))
			}
			if again, _ := ask(t, Find, other, ids[v], k, graphtest.Budget(t, r)); !same(again, got) {
				t.Fatalf("vertex %d, k %d: the rows depend on the budget", v, k)
			}
			if plain, _ := ask(t, FindWithoutIndex, s, ids[v], k, graphtest.Budget(t, r)); !same(eachSorted(plain), eachSorted(got)) {
				t.Fatalf("vertex %d, k %d: the answer differs without the index", v, k)
			}
		}
	})
}

// A windmill has the most supernodes that its edges allow, all at one vertex, and
// a fan is one long community.
func TestRefusalNamesABudgetThatWorks(t *testing.T) {
	const triangles = 12000
	var windmill, fan graphtest.Graph
	for i := 1; i <= triangles; i++ {
		windmill, fan = append(windmill, edge{0, 2 * i}, edge{0, 2*i + 1}, edge{2 * i, 2*i + 1}), append(fan, edge{0, i}, edge{i, i + 1})
	}
	for communities, g := range map[int]graphtest.Graph{triangles: windmill, 1: fan} {
		s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
		for _, find := range []finder{Find, FindWithoutIndex} {
			got, refused := ask(t, find, s, "0", 3, extmem.Budget{Memory: extmem.MinMemory, Threads: 64})
			if edges := len(slices.Concat(got...)); !refused || len(got) != communities || edges < len(g)-1 {
				t.Errorf("refused: %v; got %d communities of %d edges", refused, len(got), edges)
			}
		}
	}
}

func TestIndexServesManyCallersAtOnce(t *testing.T) {
	g := cliques(rand.New(rand.NewPCG(1, 0)), 150)
	name := graphtest.Namings[6]
	order, ids := g.Printed(name)
	triangles := g.Triangles()
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
	for _, memory := range []int64{0, extmem.MinMemory, 4 << 20} {
		x, err := Open(t.Context(), s, Options{Budget: extmem.Budget{Memory: memory}})
		if err != nil {
			t.Fatal(err)
		}
		var group sync.WaitGroup
		for i, v := range order[:24] {
			group.Go(func() {
				k := 3 + i%4
				got, err := collect(t, func(visit func(Row) error) (Result, error) { return x.Find(t.Context(), ids[v], k, visit) })
				if err != nil || !sameSets(got, naive(triangles, ids, v, k)) {
					t.Errorf("vertex %d, k %d: got %d communities, %v", v, k, len(got), err)
				}
			})
		}
		group.Wait()
		if err := cmp.Or(x.Close(), x.Close()); err != nil {
			t.Error(err)
		}
		if _, err := x.Find(t.Context(), ids[order[0]], 3, nil); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("a closed index gave %v", err)
		}
	}
}

func TestIndexIsKeptAndReadsLittle(t *testing.T) {
	g := append(cliques(rand.New(rand.NewPCG(1, 0)), 8000), edge{-1, -2}, edge{-2, -3}, edge{-3, -1})
	dir := filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), dir, extmem.Budget{})
	before, _ := os.ReadDir(dir)
	ask(t, FindWithoutIndex, s, "-1", 3, extmem.Budget{})
	if after, _ := os.ReadDir(dir); len(after) != len(before) {
		t.Errorf("without an index the store grew to %v", after)
	}
	ask(t, Find, s, "-1", 3, extmem.Budget{})
	again, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer again.Close()
	opts := Options{Budget: extmem.Budget{Memory: extmem.MinMemory}}
	result, err := Find(t.Context(), again, "-1", 3, opts, func(Row) error { return nil })
	if err != nil || result.Edges != 3 || result.Usage.BytesWritten > 0 || result.Usage.BytesRead > 256<<10 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestCorners(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{1, 2}, {2, 3}, {3, 1}, {3, 4}, {5, 5}}.Source(strconv.Itoa), "", extmem.Budget{})
	square, _ := graphtest.Import(t, graphtest.Graph{{1, 2}, {2, 3}, {3, 4}, {4, 1}}.Source(strconv.Itoa), "", extmem.Budget{})
	for _, find := range []finder{Find, FindWithoutIndex} {
		for _, c := range []struct {
			s      *binfmt.Store
			vertex string
			k      int
		}{{s, "4", 3}, {s, "5", 3}, {s, "3", 4}, {s, "3", math.MaxInt}, {square, "1", 3}} {
			if got, _ := ask(t, find, c.s, c.vertex, c.k, extmem.Budget{}); len(got) > 0 {
				t.Errorf("vertex %s, k %d: got %v", c.vertex, c.k, got)
			}
		}
		if _, err := find(t.Context(), s, "6", 3, Options{}, nil); !errors.Is(err, binfmt.ErrNoVertex) {
			t.Errorf("an unknown vertex gave %v", err)
		}
		if _, err := find(t.Context(), s, "1", 2, Options{}, nil); err == nil {
			t.Error("k 2 gave no error")
		}
		stop := errors.New("stop")
		if _, err := find(t.Context(), s, "1", 3, Options{}, func(Row) error { return stop }); !errors.Is(err, stop) {
			t.Errorf("a failing callback gave %v", err)
		}
	}
}

func TestFaultsAndCancellationLeaveNoBadIndex(t *testing.T) {
	g := cliques(rand.New(rand.NewPCG(1, 0)), 60)
	_, ids := g.Printed(strconv.Itoa)
	want := naive(g.Triangles(), ids, 0, 4)
	dir := filepath.Join(t.TempDir(), "store")
	graphtest.Import(t, g.Source(strconv.Itoa), dir, extmem.Budget{})
	opts := Options{Budget: extmem.Budget{TempDirs: []string{graphtest.ScratchDir(t)}}}
	try := func(ctx context.Context, opts Options) error {
		s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		got, err := collect(t, func(visit func(Row) error) (Result, error) { return Find(ctx, s, "0", 4, opts, visit) })
		if err == nil && !sameSets(got, want) {
			t.Errorf("got %v", got)
		}
		return err
	}
	for _, phase := range []string{"load", "place", "index"} {
		ctx, cancel := context.WithCancel(graphtest.Context(t))
		err := try(ctx, Options{Budget: opts.Budget, Progress: func(p extmem.Progress) {
			if p.Phase == phase {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("cancelling in the phase %s gave %v", phase, err)
		}
	}
	graphtest.EachFault(t, func(ctx context.Context) error {
		failure := try(ctx, opts)
		if err := errors.Join(try(graphtest.Context(t), opts), os.RemoveAll(filepath.Join(dir, "derived"))); err != nil {
			t.Fatalf("after %v: %v", failure, err)
		}
		return failure
	})
}
