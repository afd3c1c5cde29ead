package update_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// A twin is a graph that is changed naively. A vertex is a loop.
type twin map[[2]int]bool

func ordered(e [2]int) [2]int { return [2]int{min(e[0], e[1]), max(e[0], e[1])} }

func (g twin) change(remove, add graphtest.Graph) (removed, added int64) {
	for _, e := range remove {
		if e = ordered(e); g[e] && e[0] != e[1] {
			delete(g, e)
			removed++
		}
	}
	for _, e := range add {
		if e = ordered(e); !g[e] && e[0] != e[1] {
			added++
		}
		g[e] = true
		g[[2]int{e[0], e[0]}] = true
		g[[2]int{e[1], e[1]}] = true
	}
	return removed, added
}

func (g twin) graph() graphtest.Graph {
	return slices.SortedFunc(maps.Keys(g), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
}

// newStore imports a graph, and returns the store's directory.
func newStore(t *testing.T, g graphtest.Graph, name graphtest.Naming) string {
	dir := filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, g.Source(name), dir, extmem.Budget{Memory: 4 << 20, Threads: 1})
	s.Close()
	return dir
}

// identity tells stores with different contents apart.
func identity(s *binfmt.Store) string {
	return fmt.Sprint((*store.Store)(s).Shape(), must((*store.Store)(s).Digest()))
}

// identityOf opens and verifies a store.
func identityOf(t *testing.T, dir string, b extmem.Budget) string {
	t.Helper()
	s, err := binfmt.Open(graphtest.Context(t), dir, binfmt.Options{Budget: b})
	if err == nil {
		defer s.Close()
		err = s.Verify(t.Context(), binfmt.Options{Budget: b})
	}
	if err != nil {
		t.Fatal(err)
	}
	return identity(s)
}

// randomBatch returns edges of g, edges that close its wedges, and edges to new vertices.
func randomBatch(r *rand.Rand, g graphtest.Graph, size int) (batch graphtest.Graph) {
	if len(g) == 0 {
		return graphtest.Random(r, size)
	}
	hub, style := g[r.IntN(len(g))][0], r.IntN(6)
	for range size {
		i := r.IntN(len(g))
		next := g[min(len(g)-1, i+r.IntN(4))]
		switch kind := []int{style, r.IntN(6)}[r.IntN(2)]; kind {
		case 0, 1:
			batch = append(batch, g[i], next)
		case 2:
			batch = append(batch, [2]int{g[i][1], next[1]})
		case 3:
			batch = append(batch, [2]int{g[i][0], hub}, [2]int{hub, g[i][1]})
		case 4:
			fresh := 1<<20 + r.IntN(size)
			batch = append(batch, [2]int{fresh, g[i][0]}, [2]int{fresh, g[i][1]})
		default:
			batch = append(batch, [2]int{r.IntN(2 * size), r.IntN(2 * size)})
		}
	}
	return batch
}

// Namings whose kind changes when the vertices from 1<<20 on arrive.
var changing = []graphtest.Naming{
	func(v int) string { return fmt.Sprint(strings.Repeat("v", v>>20), v) },
	func(v int) string { return fmt.Sprint(uint64(v) + uint64(v>>20)<<63) },
	func(v int) string { return fmt.Sprint(strings.Repeat("-", v>>20), 1<<62+uint64(v)+uint64(1-v>>20)<<63) },
}

func TestUpdatesMatchAnImportOfTheChangedGraph(t *testing.T) {
	namings := slices.Concat(graphtest.Namings, changing)
	graphtest.Seeds(t, 22, func(t *testing.T, r *rand.Rand) {
		name := namings[r.IntN(len(namings))]
		g := twin{}
		size := 12000 >> r.IntN(15)
		g.change(nil, graphtest.Random(r, size))
		dir, budget := newStore(t, g.graph(), name), graphtest.Budget(t, r)
		budget.Memory += 12 << 20
		var last graphtest.Graph
		for round := range 5 {
			edges, size := g.graph(), 1+size>>(2+r.IntN(10))
			remove, add := randomBatch(r, edges, size*r.IntN(2)), randomBatch(r, edges, size*r.IntN(3))
			if r.IntN(4) == 0 {
				remove = append(remove, last...)
			}
			last = add
			opts := update.Options{Budget: budget, Fold: r.IntN(6) == 0}
			apply := update.Apply
			if r.IntN(6) == 0 {
				apply = update.Rebuild
			}
			got := must(apply(graphtest.Context(t), dir, update.Batch{Remove: remove.Source(name), Add: add.Source(name)}, opts))
			removed, added := g.change(remove, add)
			edges = g.graph()
			want, imported := graphtest.Import(t, edges.Source(name), "", budget)
			if got.Triangles != uint64(len(edges.Triangles())) || got.RemovedEdges != removed || got.AddedEdges != added ||
				got.Vertices != imported.Vertices || got.Edges != imported.Edges || opts.Fold && got.LoggedEdges > 0 {
				t.Fatalf("round %d: %+v; want %d triangles, -%d +%d, %+v", round, got, len(edges.Triangles()), removed, added, imported)
			}
			if got := identityOf(t, dir, budget); got != identity(want) {
				t.Fatalf("round %d: the store is %s, want %s", round, got, identity(want))
			}
			want.Close()
		}
	})
}

// wheel returns a hub and a ring of n vertices, which make n triangles.
func wheel(n int) (g graphtest.Graph) {
	for v := 1; v <= n; v++ {
		g = append(g, [2]int{0, v}, [2]int{v, v%n + 1})
	}
	return g
}

var plain = graphtest.Namings[0]

func TestLongListsAndABatchBeyondTheBudget(t *testing.T) {
	const n = 40000
	g, ctx := wheel(n), graphtest.Context(t)
	for v := 3; v <= n; v += 3 { // a second hub
		g = append(g, [2]int{n + 1, v})
	}
	dir := newStore(t, g, plain)
	for i, c := range []struct {
		remove, add graphtest.Graph
		triangles   uint64
		logged      int64
	}{
		{nil, graphtest.Graph{{0, n + 1}}, n + n/3, 1},
		{graphtest.Graph{{0, 30000}}, graphtest.Graph{{n + 1, n}}, n + n/3 - 3 + 2, 3},
		{wheel(n), graphtest.Graph{{3, 6}}, 1, 0},
	} {
		opts := update.Options{Budget: extmem.Budget{Memory: 12 << 20}}
		got := must(update.Apply(ctx, dir, update.Batch{Remove: c.remove.Source(plain), Add: c.add.Source(plain)}, opts))
		if got.Triangles != c.triangles || got.LoggedEdges != c.logged || got.Usage.PeakMemory > opts.Budget.Memory {
			t.Errorf("batch %d: %+v, want %d triangles", i, got, c.triangles)
		}
		if i == 1 && got.Usage.BytesRead > 1<<20 {
			t.Errorf("two edges took %d bytes", got.Usage.BytesRead)
		}
	}
}

func TestAFoldedStoreHasTheFilesOfAnImport(t *testing.T) {
	ctx := graphtest.Context(t)
	name := graphtest.Namings[6]
	extra := graphtest.Graph{{1, 3}, {2, 99}}
	dir, want := newStore(t, wheel(50), name), newStore(t, append(wheel(50), extra...), name)
	must(0, os.Chmod(dir, 0o700))
	mode := must(os.Stat(dir)).Mode()
	must(update.Apply(ctx, dir, update.Batch{Add: extra.Source(name)}, update.Options{}))
	identityOf(t, dir, extmem.Budget{})
	if got := must(update.Apply(ctx, dir, update.Batch{}, update.Options{Fold: true})); got.Triangles != 52 || got.LoggedEdges != 0 {
		t.Errorf("got %+v", got)
	}
	files := must(os.ReadDir(want))
	for _, f := range files {
		if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, f.Name()))), must(os.ReadFile(filepath.Join(want, f.Name())))) {
			t.Errorf("%s differs", f.Name())
		}
	}
	derived := must(os.ReadDir(filepath.Join(dir, "derived")))
	if got := must(os.ReadDir(dir)); len(got) != len(files)+1 || len(derived) != 1 || len(must(os.ReadDir(filepath.Dir(dir)))) != 1 {
		t.Errorf("the store holds %v and %v", got, derived)
	}
	if got := must(os.Stat(dir)).Mode(); got != mode {
		t.Errorf("the mode changed from %v to %v", mode, got)
	}
}

func text(edges string) *graphio.Source {
	return must(graphio.FromReader("text", strings.NewReader(edges), graphio.Options{Header: graphio.HeaderNo}))
}

func TestIDsAreReadAsTheStoresAre(t *testing.T) {
	for _, c := range []struct {
		store, remove, add string
		vertices, edges    int64
	}{
		{"1 2\n2 3\n", "", "1.0 +3\n", 3, 3},
		{"1 2\n2 3\n", "2.0 1\na b\n02 3\n", "", 3, 1},
		{"1 2\n2 x\n", "", "1.0 2\n", 4, 3},
		{"1.0 2\n2 x\n1 2\n", "1.0 2\n", "", 4, 2},
		{"1 2\n2 3\n", "", "007 7\n", 5, 3},
		{"", "", "a b\n", 2, 1},
	} {
		for _, apply := range []func(context.Context, string, update.Batch, update.Options) (update.Result, error){update.Apply, update.Rebuild} {
			dir := filepath.Join(t.TempDir(), "store")
			s, _ := graphtest.Import(t, text(c.store), dir, extmem.Budget{})
			s.Close()
			got, err := apply(graphtest.Context(t), dir, update.Batch{Remove: text(c.remove), Add: text(c.add)}, update.Options{})
			if err != nil || got.Vertices != c.vertices || got.Edges != c.edges {
				t.Errorf("%+v: %+v, %v", c, got, err)
			}
		}
	}
}

func TestARefusedBudgetNamesOneThatWorks(t *testing.T) {
	ctx, dir := graphtest.Context(t), newStore(t, wheel(20000), plain)
	var chords graphtest.Graph
	for v := 1; v <= 8000; v++ {
		chords = append(chords, [2]int{2 * v, 2*v + 2})
	}
	opts := update.Options{Budget: extmem.Budget{Memory: 1 << 20}}
	_, err := update.Apply(ctx, dir, update.Batch{}, opts)
	opts.Budget.Memory = need(t, err)
	got := must(update.Apply(ctx, dir, update.Batch{Add: chords.Source(plain)}, opts))
	_, err = binfmt.Open(ctx, dir, binfmt.Options{Budget: extmem.Budget{Memory: extmem.MinMemory}})
	s := must(binfmt.Open(ctx, dir, binfmt.Options{Budget: extmem.Budget{Memory: need(t, err)}}))
	defer s.Close()
	if counted := must(mgt.Count(ctx, s, mgt.Options{})); counted.Triangles != got.Triangles || got.Triangles != 36000 {
		t.Errorf("counted %d, and the update %d", counted.Triangles, got.Triangles)
	}
}

func need(t *testing.T, err error) int64 {
	t.Helper()
	budget, ok := errors.AsType[*extmem.BudgetError](err)
	if !ok {
		t.Fatalf("got %v, want a budget error", err)
	}
	return budget.Need
}
