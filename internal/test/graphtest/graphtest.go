// Package graphtest makes random graphs and naive answers for tests. It shares
// no code with the algorithms that it checks.
package graphtest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/orient"
)

// A Graph is edges as an input has them, with loops and duplicates.
type Graph [][2]int

// Random returns a graph of about the given number of edges, of a random shape.
func Random(r *rand.Rand, edges int) (g Graph) {
	n := 2 + r.IntN(edges+1)>>r.IntN(7)
	for len(g) < edges {
		size := 1 + r.IntN(edges/2+1)
		switch r.IntN(6) {
		case 0: // no structure
			for range size {
				g = append(g, [2]int{r.IntN(n), r.IntN(n)})
			}
		case 1: // hubs
			popular := func() int { return int(math.Pow(r.Float64(), 4) * float64(n)) }
			for range size {
				g = append(g, [2]int{popular(), popular()})
			}
		case 2: // a dense group
			first, k := r.IntN(n), 2+int(math.Sqrt(float64(size)))
			for u := range k {
				for v := range u {
					if r.IntN(8) > 0 {
						g = append(g, [2]int{first + u, first + v})
					}
				}
			}
		case 3: // a fan
			hub, first := r.IntN(n), r.IntN(n)
			for v := first; v < first+size/2; v++ {
				g = append(g, [2]int{hub, v}, [2]int{v + 1, v})
			}
		case 4: // many vertices, each on one edge
			for v := range size {
				g = append(g, [2]int{n + 2*v, n + 2*v + 1})
			}
		case 5: // one edge, over and over
			e := [2]int{r.IntN(n), r.IntN(n)}
			for range size {
				e[0], e[1] = e[1], e[0]
				g = append(g, e)
			}
		}
	}
	r.Shuffle(len(g), func(i, j int) { g[i], g[j] = g[j], g[i] })
	return g
}

// Neighbors returns each vertex's neighbours, sorted.
func (g Graph) Neighbors() map[int][]int {
	lists := map[int][]int{}
	for _, e := range g {
		lists[e[0]] = append(lists[e[0]], e[1])
		lists[e[1]] = append(lists[e[1]], e[0])
	}
	for v, list := range lists {
		slices.Sort(list)
		lists[v] = slices.DeleteFunc(slices.Compact(list), func(w int) bool { return w == v })
	}
	return lists
}

// Triangles returns the triangles, each ascending, in order.
func (g Graph) Triangles() (triangles [][3]int) {
	lists := g.Neighbors()
	for u, around := range lists {
		for _, v := range around {
			if v < u {
				continue
			}
			few, many := around, lists[v]
			if len(few) > len(many) {
				few, many = many, few
			}
			for _, w := range few {
				if _, found := slices.BinarySearch(many, w); found && w > v {
					triangles = append(triangles, [3]int{u, v, w})
				}
			}
		}
	}
	Sort(triangles)
	return triangles
}

// Sort puts triangles in the order of Graph.Triangles.
func Sort(triangles [][3]int) {
	for i := range triangles {
		slices.Sort(triangles[i][:])
	}
	slices.SortFunc(triangles, func(a, b [3]int) int { return slices.Compare(a[:], b[:]) })
}

// A Naming gives each vertex an id of its own.
type Naming func(v int) string

// Namings has one naming for each way that ids take through an import.
var Namings = []Naming{
	strconv.Itoa,
	func(v int) string { return strconv.Itoa(math.MaxUint32 - 3*v) },
	func(v int) string { return fmt.Sprint(uint32(v) * 2654435761) },
	func(v int) string { return fmt.Sprint(int64(uint64(v) * 0x9e3779b97f4a7c15)) },
	func(v int) string { return fmt.Sprint(uint64(v) * 0x9e3779b97f4a7c15) },
	func(v int) string {
		return []string{fmt.Sprint(-v - 1), fmt.Sprint(math.MaxUint64 - uint64(v)), fmt.Sprint(v)}[v%3]
	},
	func(v int) string { return []string{fmt.Sprint(v), fmt.Sprint("v", v), fmt.Sprint("0", v)}[v%3] },
	func(v int) string { // the first vertices, which are often hubs, have very long ids
		return fmt.Sprint(strings.Repeat("x", 4000*max(0, 40-v)/40+1), v)
	},
}

// Source returns the graph under a naming.
func (g Graph) Source(name Naming) *graphio.Source {
	return graphio.FromEdges(func(yield func(string, string) bool) {
		for _, e := range g {
			if !yield(name(e[0]), name(e[1])) {
				return
			}
		}
	})
}

// Budget returns a random budget, mostly one so small that everything spills. When
// the test ends, its scratch directories must be empty.
func Budget(t testing.TB, r *rand.Rand) extmem.Budget {
	b := extmem.Budget{Memory: extmem.MinMemory << max(0, r.IntN(10)-2), Threads: 1 + r.IntN(6)}
	b.Memory += r.Int64N(b.Memory / 4)
	for range 1 + r.IntN(3) {
		b.TempDirs = append(b.TempDirs, ScratchDir(t))
	}
	return b
}

// ScratchDir returns a directory that must be empty when the test ends.
func ScratchDir(t testing.TB) string {
	dir := t.TempDir()
	t.Cleanup(func() {
		if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
			t.Errorf("scratch space holds %v, %v", left, err)
		}
	})
	return dir
}

// Context returns a context under which nothing waits for the disk to sync.
func Context(t testing.TB) context.Context { return settings.WithFS(t.Context(), vfstest.FS{}) }

// Import builds and verifies a store, which is closed when the test ends.
func Import(t testing.TB, src *graphio.Source, dir string, b extmem.Budget) (*binfmt.Store, orient.Result) {
	t.Helper()
	s, result, err := orient.Import(Context(t), src, dir, orient.Options{Budget: b})
	if err != nil {
		t.Fatalf("import with %+v: %v", b, err)
	}
	t.Cleanup(func() { s.Close() })
	if err := s.Verify(t.Context(), binfmt.Options{Budget: b}); err != nil {
		t.Fatal(err)
	}
	return s, result
}

// Stride is the step of a test that tries each file operation in turn. Short mode,
// which serves the race detector, samples them.
func Stride() int64 {
	if testing.Short() {
		return 5
	}
	return 1
}

// Seeds runs a property for n seeds, or a few in short mode, as parallel subtests.
func Seeds(t *testing.T, n int, property func(t *testing.T, r *rand.Rand)) {
	if testing.Short() {
		n = (n + 7) / 8
	}
	if more, err := strconv.Atoi(os.Getenv("DMGT_TEST_SEEDS")); err == nil {
		n = more
	}
	for seed := range n {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			property(t, rand.New(rand.NewPCG(uint64(seed), 0)))
		})
	}
}
