package mgt_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// numbered returns the edges of a store as pairs of vertex numbers, in their own order.
func numbered(t *testing.T, s *binfmt.Store) (g graphtest.Graph) {
	j := must(call.Start(t.Context(), extmem.Budget{Threads: 1}, nil, ""))
	defer j.Finish()
	must(0, store.ScanEdges(j, (*store.Store)(s), store.ScanOptions{}, 1000, func(e store.Edges) error {
		for i, u := range e.U {
			g = append(g, [2]int{int(u), int(e.V[i])})
		}
		return nil
	}))
	if !slices.IsSortedFunc(g, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		t.Fatal("edges are not numbered by their higher end and then by their lower end")
	}
	return g
}

func readAll[T any](a *extmem.Array[T]) []T {
	all := make([]T, a.Len())
	must(0, a.Read(all, 0))
	return all
}

// checkNumbers compares the three steps, all in one job, with a naive listing.
func checkNumbers(t *testing.T, j *extmem.Job, s *binfmt.Store, memory int64) {
	t.Helper()
	g := numbered(t, s)
	want := g.Triangles()
	atVertex, onEdge := make([]uint64, s.Info().Vertices), map[[2]int]uint32{}
	for _, triangle := range want {
		for i, v := range triangle {
			atVertex[v]++
			onEdge[graphtest.Pair(v, triangle[(i+1)%3])]++
		}
	}

	vertices, byVertex, err := mgt.VertexCounts(j, s, memory)
	must(0, err)
	var got [][3]int
	var mu sync.Mutex
	listed := must(mgt.ListNumbers(j, s, func(_ int, triangles [][3]uint32) error {
		mu.Lock()
		defer mu.Unlock()
		for _, triangle := range triangles {
			if triangle[0] <= triangle[1] || triangle[1] <= triangle[2] {
				return fmt.Errorf("%v does not descend", triangle)
			}
			got = append(got, [3]int{int(triangle[0]), int(triangle[1]), int(triangle[2])})
		}
		clear(triangles)
		return nil
	}))
	edges, byEdge, err := mgt.EdgeCounts(j, s, memory)
	must(0, err)

	graphtest.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("listed %d triangles that are not the %d wanted", len(got), len(want))
	}
	if !slices.Equal(readAll(vertices), atVertex) {
		t.Error("wrong counts for the vertices")
	}
	if !slices.EqualFunc(readAll(edges), g, func(n uint32, e [2]int) bool { return n == onEdge[graphtest.Pair(e[0], e[1])] }) {
		t.Error("wrong counts for the edges")
	}
	for _, result := range []mgt.Result{byVertex, listed, byEdge} {
		if result.Triangles != uint64(len(want)) {
			t.Errorf("got %+v, want %d triangles", result, len(want))
		}
	}
}

func TestNumbersMatchANaiveListing(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 20000>>max(0, r.IntN(24)-10))
		s, _ := graphtest.Import(t, g.Source(pick(r, graphtest.Namings...)), "", extmem.Budget{})
		budget := graphtest.Budget(t, r)
		j := must(extmem.Start(t.Context(), budget, nil))
		defer j.Close()
		checkNumbers(t, j, s, pick(r, 0, budget.Memory/8, math.MaxInt64))
	})
}

func TestCountsLieInMemoryIfTheyMay(t *testing.T) {
	s, _ := graphtest.Import(t, clique(100).Source(graphtest.Namings[0]), "", extmem.Budget{})
	size := 4 * s.Info().Edges
	for memory, spilled := range map[int64]bool{size: false, size - 1: true} {
		j := must(extmem.Start(t.Context(), extmem.Budget{Memory: 8 << 20}, nil))
		counts, result, err := mgt.EdgeCounts(j, s, memory)
		if err != nil || spilled != (result.Usage.BytesWritten > 0) {
			t.Errorf("in %d of %d bytes: %+v, %v", memory, size, result, err)
		}
		must(0, j.Close())
		if err := counts.Read(make([]uint32, 1), 0); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("reading after the job was closed gave %v", err)
		}
	}
}

func TestStepsRefuseWhatCannotWork(t *testing.T) {
	s, _ := graphtest.Import(t, clique(3).Source(graphtest.Namings[0]), "", extmem.Budget{})
	open, closed := must(extmem.Start(t.Context(), extmem.Budget{}, nil)), must(extmem.Start(t.Context(), extmem.Budget{}, nil))
	defer open.Close()
	must(0, closed.Close())
	for j, s := range map[*extmem.Job]*binfmt.Store{nil: s, closed: s, open: nil} {
		_, listErr := mgt.ListNumbers(j, s, func(int, [][3]uint32) error { return nil })
		_, _, vertexErr := mgt.VertexCounts(j, s, 0)
		_, _, edgeErr := mgt.EdgeCounts(j, s, 0)
		if listErr == nil || vertexErr == nil || edgeErr == nil {
			t.Errorf("got %v, %v and %v", listErr, vertexErr, edgeErr)
		}
	}
	if _, err := mgt.ListNumbers(open, s, nil); err == nil {
		t.Error("a nil callback was taken")
	}
}

// listIDs keeps the ids of a whole listing, and only then reads them.
func listIDs(ctx context.Context, t *testing.T, g graphtest.Graph, name graphtest.Naming, opts mgt.Options) {
	t.Helper()
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
	kept := make([][]mgt.Triangle, opts.Budget.Threads)
	result := must(mgt.List(ctx, s, opts, func(b *mgt.Batch) error {
		kept[b.Worker] = slices.AppendSeq(kept[b.Worker], b.All())
		return nil
	}))
	vertex := map[string]int{}
	for v := range g.Neighbors() {
		vertex[name(v)] = v + 1
	}
	var got [][3]int
	for _, ids := range slices.Concat(kept...) {
		got = append(got, [3]int{vertex[ids[0].String()] - 1, vertex[ids[1].String()] - 1, vertex[ids[2].String()] - 1})
	}
	graphtest.Sort(got)
	if want := g.Triangles(); !slices.Equal(got, want) || result.Triangles != uint64(len(want)) {
		t.Errorf("listed %d triangles and counted %d, which differ from the %d expected", len(got), result.Triangles, len(want))
	}
}

func TestIDsMatchANaiveListing(t *testing.T) {
	g := graphtest.Random(rand.New(rand.NewPCG(1, 1)), 3000)
	for _, name := range graphtest.Namings {
		listIDs(t.Context(), t, g, name, mgt.Options{Budget: extmem.Budget{Memory: 2 << 20, Threads: 3}, Concurrent: true})
	}
}
