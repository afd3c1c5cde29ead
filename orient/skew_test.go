package orient_test

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func clique(first, n int) (g graphtest.Graph) {
	for u := range n {
		for v := range u {
			g = append(g, [2]int{first + u, first + v})
		}
	}
	return g
}

// Each of these graphs breaks an assumption that makes the usual ones fast.
func skewedGraphs() map[string]graphtest.Graph {
	r := rand.New(rand.NewPCG(1, 1))
	var lastHub, path, thin graphtest.Graph
	for v := range 60_000 {
		lastHub = append(lastHub, [2]int{v, 60_000}, [2]int{v, r.IntN(50)})
		path = append(path, [2]int{v, v + 1})
		thin = append(thin, [2]int{r.IntN(500_000), r.IntN(500_000)})
	}
	return map[string]graphtest.Graph{
		"one edge many times":       append(slices.Repeat(graphtest.Graph{{1, 2}, {2, 1}, {2, 2}}, 30_000), clique(0, 20)...),
		"a hub that owns its edges": lastHub,
		"a clique in one page":      clique(0, 500),
		"a path":                    path,
		"many unused positions":     thin,
	}
}

func TestSkewedGraphs(t *testing.T) {
	for name, g := range skewedGraphs() {
		// The second offset widens the keys on the way, and the third ends on the last id.
		greatest := slices.Max(slices.Collect(func(yield func(int) bool) {
			for _, e := range g {
				yield(max(e[0], e[1]))
			}
		}))
		for i, offset := range []int{0, 1<<25 - greatest/2, math.MaxUint32 - greatest} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				naming := func(v int) string { return strconv.Itoa(v + offset) }
				budget := extmem.Budget{Memory: extmem.MinMemory << (i % 2 * 3), Threads: 1 + 3*i}
				dir := filepath.Join(t.TempDir(), "store")
				s, _ := graphtest.Import(t, g.Source(naming), dir, budget)
				checkStore(t, dir, s, g.Neighbors(), naming)
			})
		}
	}
}

func TestSkewedPairs(t *testing.T) {
	for name, g := range skewedGraphs() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			lists, vertices := g.Neighbors(), 0
			for v := range lists {
				vertices = max(vertices, v+1)
			}
			var deg, adj []byte
			for v := range vertices {
				lists[v] = lists[v][:len(lists[v]):len(lists[v])] // A pair declares every vertex.
				deg, _ = binary.Append(deg, binary.LittleEndian, [2]uint32{uint32(v), uint32(len(lists[v]))})
				for _, w := range lists[v] {
					adj = binary.LittleEndian.AppendUint32(adj, uint32(w))
				}
			}
			for _, memory := range []int64{extmem.MinMemory, 600 << 10} {
				dir := filepath.Join(t.TempDir(), "store")
				s, _ := graphtest.Import(t, openPair(t, deg, adj), dir, extmem.Budget{Memory: memory, Threads: 3})
				checkStore(t, dir, s, lists, strconv.Itoa)
			}
		})
	}
}

func TestMoreThreadsWriteNoMore(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	g := make(graphtest.Graph, 400_000)
	for i := range g {
		g[i] = [2]int{r.IntN(50_000), r.IntN(50_000)}
	}
	var first int64
	for _, threads := range []int{2, 64, 256} {
		_, result := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{Memory: 900 << 10, Threads: threads})
		if first == 0 {
			first = result.Usage.BytesWritten
		}
		if written := result.Usage.BytesWritten; written > first*105/100 || written > 20*int64(len(g)) {
			t.Errorf("%d threads wrote %d bytes, and 2 wrote %d", threads, written, first)
		}
	}
}
