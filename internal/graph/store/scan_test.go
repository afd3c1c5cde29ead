package store_test

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// plainEdges reads the edges u<<32|v of a store one list at a time.
func plainEdges(j *job.Job, s *store.Store) (edges []uint64) {
	a := j.Arena("testing")
	defer a.Free()
	lists := store.NewLists(s, j, a, store.IndexStep)
	for u := range s.Shape().Vertices {
		for edge, end := must(lists.Start(u)), must(lists.Start(u+1)); edge < end; edge++ {
			edges = append(edges, uint64(u)<<32|uint64(must(lists.Adj.At(edge))))
		}
	}
	return edges
}

func TestScanEdgesGivesEveryEdgeItsNumber(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		budget := extmem.Budget{Memory: 32 << 20}
		imported, _ := graphtest.Import(t, graphtest.Random(r, 100_000>>r.IntN(12)).Source(graphtest.Namings[0]), "", budget)
		j := start(t, graphtest.Context(t), budget)
		s := (*store.Store)(imported)
		want := plainEdges(j, s)
		got := make([]uint64, len(want))
		opts := store.ScanOptions{Workers: 1 + r.IntN(3), Bytes: 8 << 20 >> r.IntN(8), OnHeap: r.IntN(2) == 0}
		size := 1 + r.IntN(5000)
		var visited atomic.Int64
		must(0, store.ScanEdges(j, s, opts, size, func(e store.Edges) error {
			end := visited.Add(int64(len(e.U)))
			if opts.Workers == 1 && (end != e.First+int64(len(e.U)) || len(e.U) != size && end != s.Shape().Edges) {
				t.Errorf("a lone worker got %d edges from %d on, and has seen %d", len(e.U), e.First, end)
			}
			for i, u := range e.U {
				got[e.First+int64(i)] = uint64(u)<<32 | uint64(e.V[i])
			}
			return nil
		}))
		if visited.Load() != int64(len(want)) || !slices.Equal(got, want) {
			t.Errorf("%+v: %d edges that differ from the %d of the lists", opts, visited.Load(), len(want))
		}
	})
}

// ladder returns reverse lists that are large enough to be mapped. Each vertex lists the next two.
func ladder(t *testing.T, j *job.Job) *store.Store {
	const vertices = 1_200_000
	degrees := make([]store.Degree, vertices)
	var entries []uint32
	for v := range uint32(vertices) {
		degrees[v].Vertex = v
		if v+2 < vertices {
			degrees[v].Len = 2
			entries = append(entries, v+1, v+2)
		}
	}
	w := must(store.Create(j, "", false))
	defer w.Abort()
	must(0, w.Begin(store.Shape{Vertices: vertices, Edges: int64(len(entries))}.Reversed(0)))
	must(0, w.WriteDegrees(degrees, 0))
	must(0, store.Write(w, store.Adj, entries, 0))
	s := must(w.Commit())
	t.Cleanup(func() { s.Close() })
	return s
}

func TestAMappedScanSurvivesItsFiles(t *testing.T) {
	for _, trouble := range []string{"none", "no mapping", "cut short"} {
		if trouble == "cut short" && runtime.GOOS == "windows" {
			continue // a mapped file cannot shrink
		}
		var mappings atomic.Int64
		fsys := vfstest.FS{Hook: func(op, _ string) error {
			if op != "map" {
				return nil
			}
			mappings.Add(1)
			if trouble == "no mapping" {
				return syscall.ENODEV
			}
			return nil
		}}
		j := start(t, settings.WithFS(t.Context(), fsys), extmem.Budget{Memory: 32 << 20, TempDirs: []string{t.TempDir()}})
		s := ladder(t, j)
		var edges int64
		err := store.ScanEdges(j, s, store.ScanOptions{Bytes: 16 << 20}, 4096, func(e store.Edges) error {
			if trouble == "cut short" && edges == 0 {
				must(0, os.Truncate(filepath.Join(s.Dir(), "graph.adj"), 0))
			}
			for i, u := range e.U {
				if int64(u) != edges/2 || int64(e.V[i]) != edges/2+1+edges%2 {
					t.Fatalf("%s: edge %d is %d %d", trouble, edges, u, e.V[i])
				}
				edges++
			}
			return nil
		})
		switch {
		case mappings.Load() == 0:
			t.Errorf("%s: nothing was mapped", trouble)
		case trouble == "cut short" && !errors.Is(err, store.ErrDamaged):
			t.Errorf("a file that was cut short gave %v", err)
		case trouble != "cut short" && (err != nil || edges != s.Shape().Edges):
			t.Errorf("%s: %d edges, %v", trouble, edges, err)
		}
	}
}
