package store_test

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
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
