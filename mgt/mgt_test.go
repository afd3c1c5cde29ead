package mgt_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// eachPass runs a pass for each part of a random cut of the pivots, each with a
// budget and kernel of its own, and adds up their triangles.
func eachPass(t *testing.T, r *rand.Rand, s *binfmt.Store, visit func(*mgt.Batch) error) (triangles int) {
	cuts := []int64{0, s.Info().Edges}
	for range r.IntN(2) * r.IntN(6) {
		cuts = append(cuts, r.Int64N(s.Info().Edges+1))
	}
	slices.Sort(cuts)
	for i := range cuts[1:] {
		opts := mgt.Options{
			Budget: graphtest.Budget(t, r), Kernel: pick(r, mgt.Kernels()...),
			Pivots: &mgt.Range{Start: cuts[i], End: cuts[i+1]}, Concurrent: r.IntN(2) == 0,
		}
		var result mgt.Result
		var err error
		if visit == nil {
			result, err = mgt.Count(t.Context(), s, opts)
		} else {
			result, err = mgt.List(t.Context(), s, opts, visit)
		}
		if err != nil || result.Usage.PeakMemory > opts.Budget.Memory {
			t.Fatalf("%+v gave %+v, %v", opts, result, err)
		}
		triangles += int(result.Triangles)
	}
	return triangles
}

func TestCountMatchesANaiveOne(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 120000>>max(0, r.IntN(24)-10))
		s, _ := graphtest.Import(t, g.Source(pick(r, graphtest.Namings[:7]...)), "", graphtest.Budget(t, r))
		want := len(g.Triangles())
		for range 6 {
			if got := eachPass(t, r, s, nil); got != want {
				t.Fatalf("counted %d, want %d", got, want)
			}
		}
	})
}

func TestListMatchesANaiveOne(t *testing.T) {
	graphtest.Seeds(t, 32, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 20000>>max(0, r.IntN(20)-10)), pick(r, graphtest.Namings...)
		s, _ := graphtest.Import(t, g.Source(name), "", graphtest.Budget(t, r))
		vertex := map[string]int{}
		for v := range g.Neighbors() {
			vertex[name(v)] = v + 1
		}
		want := g.Triangles()
		for range 2 {
			var got [][3]int
			var mu sync.Mutex
			var id []byte
			count := eachPass(t, r, s, func(b *mgt.Batch) error {
				mu.Lock()
				defer mu.Unlock()
				for _, labels := range b.Triangles {
					var triangle [3]int
					for i, label := range labels {
						id = b.AppendID(id[:0], label)
						triangle[i] = vertex[string(id)] - 1
					}
					got = append(got, triangle)
				}
				return nil
			})
			graphtest.Sort(got)
			if !slices.Equal(got, want) || count != len(want) {
				t.Fatalf("listed %d triangles and counted %d, which differ from the %d expected", len(got), count, len(want))
			}
		}
	})
}

func clique(n int) (g graphtest.Graph) {
	for u := range n {
		for v := range u {
			g = append(g, [2]int{u, v})
		}
	}
	return g
}

// A clique has lists longer than a batch. Vertices that hang on two of its members
// have prefixes far shorter than their pivots' lists, which calls for galloping.
func TestLongAndUnevenLists(t *testing.T) {
	const n, outside = 700, 300
	g := clique(n)
	for i := range outside {
		g = append(g, [2]int{n + i, 2 * i}, [2]int{n + i, 2*i + 1})
	}
	s, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", extmem.Budget{})
	const want = n*(n-1)*(n-2)/6 + outside
	for _, kernel := range mgt.Kernels() {
		for _, memory := range []int64{extmem.MinMemory, 8 << 20} {
			result, err := mgt.Count(t.Context(), s, mgt.Options{Kernel: kernel, Budget: extmem.Budget{Memory: memory}})
			if err != nil || result.Triangles != want || result.Kernel != kernel {
				t.Errorf("%s in %d bytes: %+v, %v; want %d", kernel, memory, result, err, want)
			}
		}
	}
	hanging := map[[3]int64]bool{}
	result, err := mgt.List(t.Context(), s, mgt.Options{Pivots: &mgt.Range{Start: n * n / 8, End: s.Info().Edges}}, func(b *mgt.Batch) error {
		for _, triangle := range b.Triangles {
			if i := triangle[0] - n; i >= 0 {
				hanging[triangle] = true
				if triangle[1]/2 != i || triangle[2]/2 != i {
					t.Errorf("listed %v", triangle)
				}
			}
		}
		return nil
	})
	if err != nil || len(hanging) == 0 {
		t.Errorf("%d triangles outside the clique; %+v, %v", len(hanging), result, err)
	}
}

func sparseStore(t *testing.T, edges int) *binfmt.Store {
	r := rand.New(rand.NewPCG(5, 5))
	var g graphtest.Graph
	for len(g) < edges {
		u := r.IntN(edges / 2)
		v := r.IntN(edges / 2)
		w := r.IntN(edges / 2)
		g = append(g, [2]int{u, v}, [2]int{v, w}, [2]int{w, u})
	}
	s, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", extmem.Budget{})
	return s
}

func TestPlanForetellsTheCount(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a graph many times the least budget")
	}
	s := sparseStore(t, 2_000_000)
	tiny := extmem.Budget{Memory: extmem.MinMemory, TempDirs: []string{graphtest.ScratchDir(t)}}
	var triangles uint64
	for _, c := range []struct {
		budget extmem.Budget
		disk   int64
		method mgt.Method
	}{{extmem.Budget{Memory: 64 << 20}, 0, mgt.Rescan}, {tiny, 0, mgt.Route}, {tiny, 1000, mgt.Rescan}} {
		ctx, opts := settings.WithFS(t.Context(), vfstest.FS{Free: c.disk}), mgt.Options{Budget: c.budget}
		plan, err := mgt.PlanCount(ctx, s, opts)
		if err != nil {
			t.Fatal(err)
		}
		result, err := mgt.Count(ctx, s, opts)
		if triangles == 0 {
			triangles = result.Triangles
		}
		near := func(planned, real int64) bool { return planned <= 2*real && real <= 2*planned }
		if err != nil || plan.Method != c.method || result.Method != c.method || plan.Windows != result.Windows || result.Triangles != triangles ||
			!near(plan.BytesRead, result.Usage.BytesRead) || !near(plan.BytesWritten, result.Usage.BytesWritten) || !near(plan.ScratchBytes, result.Usage.PeakScratch) {
			t.Errorf("planned %+v, did %+v, %v; want %s", plan, result, err, c.method)
		}
	}
}

func TestACountWithACheckpointTellsItsMethod(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a graph many times the least budget that can cut tasks")
	}
	s := sparseStore(t, 6_000_000)
	want := must(mgt.Count(t.Context(), s, mgt.Options{})).Triangles
	for memory, method := range map[int64]mgt.Method{1700 << 10: mgt.Route, 64 << 20: mgt.Rescan} {
		budget := extmem.Budget{Memory: memory, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}
		result, err := mgt.Count(t.Context(), s, mgt.Options{Budget: budget, Checkpoint: filepath.Join(t.TempDir(), "checkpoint")})
		if err != nil || result.Method != method || result.Triangles != want {
			t.Errorf("in %d bytes: %+v, %v; want %s and %d triangles", memory, result, err, method, want)
		}
	}
}

func TestListStops(t *testing.T) {
	s, _ := graphtest.Import(t, clique(100).Source(graphtest.Namings[0]), "", extmem.Budget{})
	failure := errors.New("failure")
	for given, want := range map[error]error{mgt.ErrStop: nil, failure: failure, nil: context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		calls, seen := 0, 0
		result, err := mgt.List(ctx, s, mgt.Options{Budget: extmem.Budget{Threads: 4}}, func(b *mgt.Batch) error {
			calls, seen = calls+1, seen+len(b.Triangles)
			if given == nil {
				cancel()
			}
			return given
		})
		cancel()
		if err != want || calls != 1 || int(result.Triangles) != seen {
			t.Errorf("after %v: %d calls, %+v, %v", given, calls, result, err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	s, _ := graphtest.Import(t, clique(3).Source(graphtest.Namings[0]), "", extmem.Budget{})
	for _, opts := range []mgt.Options{
		{Pivots: &mgt.Range{Start: -1, End: 1}}, {Pivots: &mgt.Range{Start: 2, End: 1}}, {Pivots: &mgt.Range{End: 4}},
		{Kernel: "mmx"}, {Budget: extmem.Budget{Memory: 1}}, {Budget: extmem.Budget{Threads: -1}},
	} {
		if result, err := mgt.Count(t.Context(), s, opts); err == nil {
			t.Errorf("%+v gave %+v", opts, result)
		}
	}
	t.Setenv("DMGT_KERNEL", "portable")
	if result, err := mgt.Count(t.Context(), s, mgt.Options{}); err != nil || result.Kernel != "portable" || result.Triangles != 1 {
		t.Errorf("with DMGT_KERNEL: %+v, %v", result, err)
	}
}

func TestTheLongestIDsLeaveRoomForAWindow(t *testing.T) {
	name := func(v int) string { return fmt.Sprintf("%4096d.", v)[1:] }
	s, _ := graphtest.Import(t, clique(60).Source(name), "", extmem.Budget{})
	result, err := mgt.List(t.Context(), s, mgt.Options{Budget: extmem.Budget{Memory: extmem.MinMemory}}, func(*mgt.Batch) error { return nil })
	if err != nil || result.Triangles != 60*59*58/6 {
		t.Errorf("got %+v, %v", result, err)
	}
}
