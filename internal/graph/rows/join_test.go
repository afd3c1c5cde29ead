package rows_test

import (
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// testJoin checks that each edge is visited once, with the values of its ends. It returns
// the highest worker that visited any.
func (f *fixture) testJoin(t *testing.T, j *job.Job, arrayBytes int64, opts rows.JoinOptions) int {
	values := newValues(t, j, len(f.ids), arrayBytes)
	leave(t, j, opts.Bytes)
	visitors := make([]atomic.Int32, len(f.edges))
	err := rows.Join(j, f.store, values, opts, func(e rows.Joined[uint64]) error {
		for i, u := range e.U {
			edge, v := e.First+int64(i), e.V[i]
			if f.edges[edge] != [2]uint32{u, v} || e.OfU[i] != valueOf(int(u)) || e.OfV[i] != valueOf(int(v)) {
				t.Errorf("edge %d is %d-%d with %d and %d", edge, u, v, e.OfU[i], e.OfV[i])
				return nil
			}
			if visitors[edge].Swap(int32(e.Worker)+1) != 0 {
				t.Errorf("edge %d came twice", edge)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	highest := 0
	for edge := range visitors {
		worker := int(visitors[edge].Load()) - 1
		if worker < 0 {
			t.Fatalf("edge %d is missing", edge)
		}
		highest = max(highest, worker)
	}
	return highest
}

func TestJoinMatchesIndexing(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g := append(graphtest.Random(r, 1<<r.IntN(12)), scattered(r.IntN(2)*r.IntN(40_000))...)
		f := newFixture(t, g, strconv.Itoa)
		j := start(t.Context(), t, extmem.Budget{Memory: 32 << 20, Threads: 4})
		opts := rows.JoinOptions{Workers: 1 + r.IntN(4), Bytes: rows.JoinBytes(f.store.Shape()) << (r.IntN(2) * r.IntN(7))}
		f.testJoin(t, j, r.Int64N(2)<<20, opts)
	})
}

func TestSeveralWorkersJoinOutOfCore(t *testing.T) {
	f := newFixture(t, scattered(300_000), strconv.Itoa)
	j := start(t.Context(), t, extmem.Budget{Memory: 8 << 20, Threads: 2})
	if highest := f.testJoin(t, j, 0, rows.JoinOptions{Workers: 2, Bytes: 2400 << 10}); highest != 1 {
		t.Errorf("%d workers took part", highest+1)
	}
}
