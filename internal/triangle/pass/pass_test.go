package pass_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// inJob runs work in a job, all of whose memory must come back.
func inJob(ctx context.Context, t *testing.T, b extmem.Budget, work func(*job.Job) error) error {
	t.Helper()
	j, err := call.Start(ctx, b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	free := j.Free()
	err = work(j)
	if j.Free() != free {
		t.Errorf("%d bytes were not given back", free-j.Free())
	}
	return err
}

func mustRun(t *testing.T, b extmem.Budget, work func(*job.Job) error) {
	t.Helper()
	if err := inJob(t.Context(), t, b, work); err != nil {
		t.Fatalf("with %+v: %v", b, err)
	}
}

// A graph is a store and a plain copy of its lists.
type graph struct {
	*store.Store
	lists  [][]uint32
	starts []int64 // by vertex: its first edge
}

func load(t *testing.T, g graphtest.Graph, dir string) *graph {
	s, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), dir, extmem.Budget{Memory: 16 << 20})
	out := &graph{Store: (*store.Store)(s), lists: make([][]uint32, s.Info().Vertices), starts: []int64{0}}
	mustRun(t, extmem.Budget{}, func(j *job.Job) error {
		return store.ScanEdges(j, out.Store, store.ScanOptions{}, 1000, func(e store.Edges) error {
			for i, u := range e.U {
				out.lists[u] = append(out.lists[u], e.V[i])
			}
			return nil
		})
	})
	for v, list := range out.lists {
		out.starts = append(out.starts, out.starts[v]+int64(len(list)))
	}
	return out
}

// An answer is all that passes can tell.
type answer struct {
	triangles, digest uint64 // the digest is a sum, so that order does not matter
	vertices, edges   []uint64
}

func digest(t [3]uint32) uint64 {
	return rand.NewPCG(uint64(t[0])<<32|uint64(t[1]), uint64(t[2])).Uint64()
}

func (g *graph) blank() answer {
	return answer{vertices: make([]uint64, g.Shape().Vertices), edges: make([]uint64, g.Shape().Edges)}
}

// naive finds the triangles of the given lists whose pivot edges are in a range.
func (g *graph) naive(cones, pivots [][]uint32, within pass.Range) answer {
	a := g.blank()
	for u, cone := range cones {
		for i, v := range cone {
			for k, w := range cone[:i] {
				place, found := slices.BinarySearch(pivots[v], w)
				if edge := g.starts[v] + int64(place); found && within.Start <= edge && edge < within.End {
					a.triangles, a.digest = a.triangles+1, a.digest+digest([3]uint32{uint32(u), v, w})
					for _, x := range []uint32{uint32(u), v, w} {
						a.vertices[x]++
					}
					for _, e := range []int64{g.starts[u] + int64(i), g.starts[u] + int64(k), edge} {
						a.edges[e]++
					}
				}
			}
		}
	}
	return a
}

func (g *graph) all() pass.Range { return pass.Range{End: g.Shape().Edges} }

// check makes a pass for each goal, each with a budget, kernel and method of its own.
func (g *graph) check(t *testing.T, r *rand.Rand, s *store.Store, opts pass.Options, budget func() extmem.Budget, want answer) {
	t.Helper()
	var method pass.Method
	run := func(name string, work func(*job.Job) (pass.Result, error)) {
		t.Helper()
		opts.Kernel, method = pick(r, kernel.Available()...).Name, pick(r, pass.Rescan, pass.Route, "")
		mustRun(t, budget(), func(j *job.Job) error {
			result, err := work(j)
			if err == nil && result.Triangles != want.triangles {
				t.Errorf("%s by %q with %+v gave %+v, want %d triangles", name, method, opts, result, want.triangles)
			}
			return err
		})
	}
	run("Count", func(j *job.Job) (pass.Result, error) { return method.Count(j, s, opts) })
	var sum atomic.Uint64
	run("Triangles", func(j *job.Job) (pass.Result, error) {
		return method.Triangles(j, s, opts, func(_ int, triangles [][3]uint32) error {
			part := uint64(0)
			for _, triangle := range triangles {
				part += digest(triangle)
			}
			sum.Add(part)
			return nil
		})
	})
	if sum.Load() != want.digest {
		t.Errorf("other triangles were given with %+v", opts)
	}
	for unit, want := range [][]uint64{pass.Vertices: want.vertices, pass.Edges: want.edges} {
		if pass.Unit(unit) == pass.Edges && opts.Pieces != nil && !opts.Pieces.Numbered {
			continue
		}
		got := make([]uint64, len(want))
		var mu sync.Mutex
		run("Credits", func(j *job.Job) (pass.Result, error) {
			return method.Credits(j, s, opts, pass.Unit(unit), func(worker int, keys []uint64, counts []uint32) error {
				if worker >= j.Threads || len(keys) == 0 || len(keys) != len(counts) || slices.Contains(counts, 0) {
					t.Errorf("worker %d gave %v to %v", worker, counts, keys)
				}
				mu.Lock()
				defer mu.Unlock()
				for i, key := range keys {
					got[key] += uint64(counts[i])
				}
				return nil
			})
		})
		if !slices.Equal(got, want) {
			t.Errorf("wrong credits for unit %d with %+v", unit, opts)
		}
	}
}

func randomGraph(t *testing.T, r *rand.Rand) *graph {
	return load(t, graphtest.Random(r, 80000>>max(0, r.IntN(26)-12)), "")
}

func TestPassesMatchANaiveOne(t *testing.T) {
	graphtest.Seeds(t, 18, func(t *testing.T, r *rand.Rand) {
		g := randomGraph(t, r)
		budget := func() extmem.Budget { return graphtest.Budget(t, r) }
		g.check(t, r, g.Store, pass.Options{}, budget, g.naive(g.lists, g.lists, g.all()))
		a, b := r.Int64N(g.Shape().Edges+1), r.Int64N(g.Shape().Edges+1)
		part := pass.Range{Start: min(a, b), End: max(a, b)}
		g.check(t, r, g.Store, pass.Options{Pivots: &part}, budget, g.naive(g.lists, g.lists, part))
	})
}

func TestTilesMatchANaivePass(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g := randomGraph(t, r)
		n := g.Shape().Vertices
		some := func() (tasks.Span, [][]uint32) {
			s := tasks.Span{First: r.Int64N(n/8 + 1), End: n - r.Int64N(n/2+1)}
			lists := make([][]uint32, n)
			copy(lists[s.First:s.End], g.lists[s.First:s.End])
			return s, lists
		}
		pivotSpan, pivots := some()
		coneSpan, cones := some()
		opts := pass.Options{Tile: &tasks.Rect{Pivots: pivotSpan, Cones: coneSpan}}
		g.check(t, r, g.Store, opts, func() extmem.Budget { return graphtest.Budget(t, r) }, g.naive(cones, pivots, g.all()))
	})
}

func TestRoutedListingMatchesANaiveOne(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 20000>>max(0, r.IntN(20)-12)), pick(r, graphtest.Namings...)
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 16 << 20})
		vertex := map[string]int{}
		for v := range g.Neighbors() {
			vertex[name(v)] = v + 1
		}
		var got [][3]int
		var id []byte
		mustRun(t, graphtest.Budget(t, r), func(j *job.Job) error {
			_, err := pass.Route.List(j, (*store.Store)(s), pass.Options{}, func(b *pass.Batch) error {
				for _, labels := range b.Triangles {
					got = append(got, [3]int{})
					for i, label := range labels {
						if kind := (*store.Store)(s).Shape().Kind; kind.Inline() {
							id = ident.AppendInline(id[:0], kind, label)
						} else {
							id = append(id[:0], b.Text(label)...)
						}
						got[len(got)-1][i] = vertex[string(id)] - 1
					}
				}
				return nil
			})
			return err
		})
		graphtest.Sort(got)
		if !slices.Equal(got, g.Triangles()) {
			t.Error("other triangles were listed")
		}
	})
}

// unevenGraph has hubs, lists longer than a batch, and pairs that call for galloping.
func unevenGraph(n int) (g graphtest.Graph) {
	for u := range n {
		for v := range u {
			if u%16 == 0 || v%16 == 0 || (u+v)%7 == 0 {
				g = append(g, [2]int{u, v})
			}
		}
		g = append(g, [2]int{n + u, u}, [2]int{n + u, u / 16 * 16})
	}
	return g
}

func TestLongAndUnevenLists(t *testing.T) {
	g, r := load(t, unevenGraph(1400), ""), rand.New(rand.NewPCG(1, 1))
	want := g.naive(g.lists, g.lists, g.all())
	for _, b := range []extmem.Budget{{Memory: extmem.MinMemory}, {Memory: 3 << 20, Threads: 64}, {Memory: 40 << 20, Threads: 5}} {
		if testing.Short() && b.Threads != 64 {
			continue
		}
		g.check(t, r, g.Store, pass.Options{}, func() extmem.Budget { return b }, want)
	}
}

// hubGraph has a dense core, whose vertices get rows, and then hubs with too few neighbours
// for rows, whose pairs fill the pool several times.
func hubGraph(r *rand.Rand) (g graphtest.Graph) {
	const core, vertices = 700, 5000
	for u := range vertices {
		for range 100 {
			g = append(g, [2]int{u, r.IntN(vertices)}, [2]int{u, r.IntN(core) * r.IntN(2)})
		}
	}
	return g
}

func TestHubsAreCountedByRowsAndInThePool(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	g := load(t, hubGraph(r), "")
	// This is the number of triangles before each pivot edge.
	before := make([]uint64, g.Shape().Edges+1)
	for _, cone := range g.lists {
		inCone := make([]bool, len(g.lists))
		for _, v := range cone {
			for place, w := range g.lists[v] {
				if inCone[w] {
					before[g.starts[v]+int64(place)+1]++
				}
			}
			inCone[v] = true
		}
	}
	for i := range before[1:] {
		before[i+1] += before[i]
	}
	for _, k := range kernel.Available() {
		for _, b := range []extmem.Budget{{Memory: 3 << 20, Threads: 1}, {Memory: 4 << 20, Threads: 64}, {Memory: 64 << 20, Threads: 2}} {
			split := r.Int64N(g.Shape().Edges / 8)
			for _, part := range []pass.Range{{End: split}, {Start: split, End: g.Shape().Edges}} {
				mustRun(t, b, func(j *job.Job) error {
					got, err := pick(r, pass.Rescan, pass.Route).Count(j, g.Store, pass.Options{Kernel: k.Name, Pivots: &part})
					if want := before[part.End] - before[part.Start]; got.Triangles != want {
						t.Errorf("got %+v for %+v with %+v, want %d triangles", got, part, b, want)
					}
					return err
				})
			}
		}
	}
}

// compare closes an array, which must hold what is wanted, where it is wanted.
func compare[T spill.Key](t *testing.T, a *array.Array[T], want []uint64, held bool) error {
	got := make([]T, a.Len())
	err := a.Read(got, 0)
	if !slices.EqualFunc(got, want, func(x T, y uint64) bool { return uint64(x) == y }) {
		t.Errorf("wrong counts of %T", got)
	}
	if len(got) > 0 && held != (a.Held != nil) {
		t.Errorf("%d counts of %T should be in memory: %v", len(got), got, held)
	}
	return errors.Join(err, a.Close())
}

func (g *graph) checkCounts(t *testing.T, j *job.Job, keep int64, want answer) error {
	vertices, _, err := pass.VertexCounts(j, g.Store, keep)
	if err == nil {
		err = compare(t, vertices, want.vertices, 8*g.Shape().Vertices <= keep)
	}
	if err != nil {
		return err
	}
	edges, result, err := pass.EdgeCounts(j, g.Store, keep)
	if err != nil {
		return err
	}
	if result.Triangles != want.triangles {
		t.Errorf("got %+v, want %d triangles", result, want.triangles)
	}
	return compare(t, edges, want.edges, 4*g.Shape().Edges <= keep)
}

func TestCountsMatchNaiveOnes(t *testing.T) {
	graphtest.Seeds(t, 18, func(t *testing.T, r *rand.Rand) {
		g := randomGraph(t, r)
		want := g.naive(g.lists, g.lists, g.all())
		for range 2 {
			mustRun(t, graphtest.Budget(t, r), func(j *job.Job) error { return g.checkCounts(t, j, pick(r, 0, j.Free()/8, j.Free()), want) })
		}
	})
}

func TestFailingScratchSpaceIsAnError(t *testing.T) {
	g := load(t, graphtest.Random(rand.New(rand.NewPCG(5, 5)), 60000), "")
	want := g.naive(g.lists, g.lists, g.all())
	b := extmem.Budget{Memory: extmem.MinMemory, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}
	for name, work := range map[string]func(j *job.Job) error{
		"routing": func(j *job.Job) error {
			result, err := pass.Route.Count(j, g.Store, pass.Options{})
			if err == nil && result.Triangles != want.triangles {
				t.Errorf("got %+v, want %d triangles", result, want.triangles)
			}
			return err
		},
		"summing": func(j *job.Job) error {
			sums, _, err := pass.EdgeCounts(j, g.Store, 0)
			if err != nil {
				return err
			}
			return sums.Close()
		},
	} {
		for step := int64(1); ; step += 1 + step/8 {
			fsys, tripped := vfstest.Nth(step, func() error { return syscall.EIO })
			err := inJob(settings.WithFS(t.Context(), fsys), t, b, work)
			if !tripped() {
				if err != nil || step == 1 {
					t.Errorf("%s after %d steps: %v", name, step, err)
				}
				break
			}
			if !errors.Is(err, syscall.EIO) {
				t.Fatalf("%s at step %d: %v", name, step, err)
			}
		}
	}
}

func TestAnErrorFromVisitEndsThePass(t *testing.T) {
	g, failure := load(t, unevenGraph(200), ""), errors.New("failure")
	for _, work := range []func(*job.Job) (pass.Result, error){
		func(j *job.Job) (pass.Result, error) {
			return pass.Triangles(j, g.Store, pass.Options{}, func(int, [][3]uint32) error { return failure })
		},
		func(j *job.Job) (pass.Result, error) {
			return pass.Credits(j, g.Store, pass.Options{}, pass.Vertices, func(int, []uint64, []uint32) error { return failure })
		},
		func(j *job.Job) (pass.Result, error) {
			return pass.Credits(j, g.Store, pass.Options{}, pass.Edges, func(int, []uint64, []uint32) error { return failure })
		},
	} {
		if err := inJob(t.Context(), t, extmem.Budget{}, func(j *job.Job) error { _, err := work(j); return err }); err != failure {
			t.Errorf("got %v", err)
		}
	}
}

func TestPassesReadNoIDs(t *testing.T) {
	dir, r := filepath.Join(t.TempDir(), "store"), rand.New(rand.NewPCG(2, 2))
	g := load(t, unevenGraph(300), dir)
	for _, name := range []string{"ids", "ids.order"} {
		if err := os.Truncate(filepath.Join(dir, name), 0); err != nil {
			t.Skip("this system keeps an open file as it is:", err)
		}
	}
	g.check(t, r, g.Store, pass.Options{}, func() extmem.Budget { return extmem.Budget{} }, g.naive(g.lists, g.lists, g.all()))
}
