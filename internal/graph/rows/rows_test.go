package rows_test

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// A fixture is a store, and what the format says that it holds.
type fixture struct {
	store   *store.Store
	ids     []string // by number
	degrees []int
	order   []uint32
	edges   [][2]uint32
}

func newFixture(t *testing.T, g graphtest.Graph, name graphtest.Naming) *fixture {
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 16 << 20, Threads: 1})
	f := &fixture{store: (*store.Store)(s)}
	lists := g.Neighbors()
	inOrder, _ := g.Printed(name)
	byNumber := slices.Clone(inOrder)
	slices.Reverse(byNumber)
	slices.SortStableFunc(byNumber, func(u, v int) int { return len(lists[v]) - len(lists[u]) })
	numbers := map[int]uint32{}
	for i, v := range byNumber {
		f.ids = append(f.ids, name(v))
		f.degrees = append(f.degrees, len(lists[v]))
		numbers[v] = uint32(i)
	}
	for _, v := range inOrder {
		f.order = append(f.order, numbers[v])
	}
	for u, around := range lists {
		for _, v := range around {
			if numbers[v] < numbers[u] {
				f.edges = append(f.edges, [2]uint32{numbers[u], numbers[v]})
			}
		}
	}
	slices.SortFunc(f.edges, func(a, b [2]uint32) int { return slices.Compare(a[:], b[:]) })
	return f
}

// start returns a job that must have given all its memory back when the test ends.
func start(ctx context.Context, t *testing.T, b extmem.Budget) *job.Job {
	j, err := call.Start(ctx, b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	free := j.Free()
	t.Cleanup(func() {
		j.Finish()
		if j.Free() != free {
			t.Errorf("%d bytes are still held", free-j.Free())
		}
	})
	return j
}

// leave takes all of the job's memory but the given bytes.
func leave(t *testing.T, j *job.Job, bytes int64) {
	a := j.Arena("the test")
	a.Reserve(max(0, j.Free()-bytes))
	t.Cleanup(a.Free)
}

func valueOf(i int) uint64 { return uint64(i) * 0x9e3779b97f4a7c15 }

func newValues(t *testing.T, j *job.Job, n int, bytes int64) *array.Array[uint64] {
	a, err := array.New[uint64](j, int64(n), bytes)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { a.Close() })
	values := make([]uint64, n)
	for i := range values {
		values[i] = valueOf(i)
	}
	if err := a.Write(values, 0); err != nil {
		t.Fatal(err)
	}
	return a
}

// A row is compared only after the call that gave it, since ids may be kept.
type row struct {
	ids   [3]ident.ID
	value uint64
}

func (f *fixture) check(t *testing.T, got []row, err error, n int, want func(i int) ([]uint32, uint64)) {
	t.Helper()
	if err != nil || len(got) != n {
		t.Fatalf("got %d rows and %v, want %d", len(got), err, n)
	}
	for i, r := range got {
		vertices, value := want(i)
		for c, v := range vertices {
			if r.ids[c].String() != f.ids[v] || r.value != value {
				t.Fatalf("row %d, column %d: got %.40s and %d, want %.40s and %d", i, c, r.ids[c], r.value, f.ids[v], value)
			}
		}
	}
}

func TestRowsMatchTheStore(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1<<r.IntN(15))
		for v := range r.IntN(2) * r.IntN(40000) { // isolated vertices make the ids outgrow the budget cheaply
			g = append(g, [2]int{v, v})
		}
		f := newFixture(t, g, graphtest.Namings[r.IntN(len(graphtest.Namings))])
		j := start(t.Context(), t, graphtest.Budget(t, r))
		keep := r.Int64N(j.Free()-rows.Bytes(f.store.Shape())) / 2
		byVertex, byEdge := newValues(t, j, len(f.ids), keep), newValues(t, j, len(f.edges), keep)
		if r.IntN(2) == 0 {
			leave(t, j, rows.Bytes(f.store.Shape()))
		}
		f.testDegrees(t, j)
		f.testTop(t, j, byVertex, 0, 0)
		for _, n := range []int{1 + r.IntN(20), 1 + r.IntN(len(f.ids)), len(f.ids) + 1} {
			f.testTop(t, j, byVertex, n, r.IntN(65))
		}
		f.testEdges(t, j, byEdge, 1+r.Uint64N(3))
		f.testLabeler(t, j, r, r.IntN(2*len(f.ids)), max(rows.LabelerBytes(f.store.Shape()), j.Free()>>r.IntN(6)))
	})
}

func (f *fixture) testDegrees(t *testing.T, j *job.Job) {
	d, err := rows.NewDegrees(j, f.store)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	for v, want := range f.degrees {
		if got := d.Of(uint32(v)); int(got) != want {
			t.Fatalf("vertex %d has degree %d, want %d", v, got, want)
		}
	}
}

// testTop drops some bits of the keys, so that there are ties.
func (f *fixture) testTop(t *testing.T, j *job.Job, values *array.Array[uint64], n, drop int) {
	want := slices.Clone(f.order)
	if n > 0 {
		slices.SortStableFunc(want, func(a, b uint32) int { return cmp.Compare(valueOf(int(b))>>drop, valueOf(int(a))>>drop) })
		want = want[:min(n, len(want))]
	}
	var got []row
	key := func(_ uint32, value uint64) uint64 { return value >> drop }
	err := rows.Top(j, f.store, values, int64(n), key, func(id ident.ID, v uint32, value uint64) error {
		got = append(got, row{[3]ident.ID{id}, value + uint64(v)})
		return nil
	})
	f.check(t, got, err, len(want), func(i int) ([]uint32, uint64) { return want[i : i+1], valueOf(int(want[i])) + uint64(want[i]) })
}

func (f *fixture) testEdges(t *testing.T, j *job.Job, values *array.Array[uint64], oneIn uint64) {
	var keep func(u, v uint32, value uint64) bool
	if oneIn > 1 {
		keep = func(u, v uint32, value uint64) bool { return (value+uint64(u-v))%oneIn == 0 }
	}
	var want []int
	for i, e := range f.edges {
		if keep == nil || keep(e[0], e[1], valueOf(i)) {
			want = append(want, i)
		}
	}
	var got []row
	err := rows.Edges(j, f.store, values, keep, func(u, v ident.ID, value uint64) error {
		got = append(got, row{[3]ident.ID{u, v}, value})
		return nil
	})
	f.check(t, got, err, len(want), func(i int) ([]uint32, uint64) { return f.edges[want[i]][:], valueOf(want[i]) })

	got = nil
	err = rows.Edges(j, f.store, nil, nil, func(u, v ident.ID, _ struct{}) error {
		got = append(got, row{ids: [3]ident.ID{u, v}})
		return nil
	})
	f.check(t, got, err, len(f.edges), func(i int) ([]uint32, uint64) { return f.edges[i][:], 0 })
}

func (f *fixture) testLabeler(t *testing.T, j *job.Job, r *rand.Rand, n int, bytes int64) {
	var got []row
	width, free := 1+r.IntN(3), j.Free()
	l, err := rows.NewLabeler(j, f.store, width, bytes, func(ids []ident.ID, value uint64) error {
		got = append(got, row{value: value})
		copy(got[len(got)-1].ids[:], ids)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if free-j.Free() > bytes {
		t.Errorf("the labeler takes %d bytes of %d", free-j.Free(), bytes)
	}
	vertices := make([]uint32, n*width)
	for i := range vertices {
		vertices[i] = uint32(r.IntN(len(f.ids)) >> (r.IntN(2) * r.IntN(16)))
	}
	for i, pause := 0, r.IntN(n+1); i < n && err == nil; i++ {
		if err = l.Add(valueOf(i), vertices[i*width:][:width]...); i == pause && err == nil {
			err = l.Flush()
			if len(got) != i+1 {
				t.Fatalf("a flush gave %d of %d rows", len(got), i+1)
			}
		}
	}
	err = cmp.Or(err, l.Flush())
	f.check(t, got, err, n, func(i int) ([]uint32, uint64) { return vertices[i*width:][:width], valueOf(i) })
}

// scattered returns a graph whose edges join vertices far apart in any order.
func scattered(n int) (g graphtest.Graph) {
	r := rand.New(rand.NewPCG(1, 2))
	for v := range n {
		g = append(g, [2]int{v, r.IntN(n)})
	}
	return g
}

func TestManyVerticesInLittleMemory(t *testing.T) {
	for i, name := range []graphtest.Naming{graphtest.Namings[3], graphtest.Namings[7]} {
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			t.Parallel()
			const n = 100_000
			f := newFixture(t, scattered(n), name)
			j := start(t.Context(), t, extmem.Budget{Memory: extmem.MinMemory, TempDirs: []string{graphtest.ScratchDir(t)}})
			f.testLabeler(t, j, rand.New(rand.NewPCG(uint64(i), 0)), 2*n, rows.LabelerBytes(f.store.Shape()))
			f.testEdges(t, j, newValues(t, j, len(f.edges), 0), 2)

			// A sweep for each batch would read the ids some fifty times.
			j = start(t.Context(), t, extmem.Budget{Memory: extmem.MinMemory})
			err := rows.Edges(j, f.store, nil, nil, func(_, _ ident.ID, _ struct{}) error { return nil })
			if read, size := call.Finish(j).BytesRead, f.store.Shape().Bytes(); err != nil || read > 8*size {
				t.Errorf("read %d bytes for a store of %d: %v", read, size, err)
			}
		})
	}
}

func TestErrorsAndCancellationEndTheRows(t *testing.T) {
	f := newFixture(t, scattered(60_000), strconv.Itoa)
	calls := map[string]func(j *job.Job, visit func() error) error{
		"vertices": func(j *job.Job, visit func() error) error {
			return rows.Vertices(j, f.store, nil, func(ident.ID, uint32, uint32) error { return visit() })
		},
		"top": func(j *job.Job, visit func() error) error {
			key := func(v, _ uint32) uint64 { return uint64(v) }
			return rows.Top(j, f.store, nil, 50_000, key, func(ident.ID, uint32, uint32) error { return visit() })
		},
		"edges": func(j *job.Job, visit func() error) error {
			return rows.Edges(j, f.store, nil, nil, func(_, _ ident.ID, _ uint32) error { return visit() })
		},
	}
	for name, call := range calls {
		for _, memory := range []int64{extmem.MinMemory, 16 << 20} {
			b := extmem.Budget{Memory: memory, TempDirs: []string{graphtest.ScratchDir(t)}}
			stop, visited := errors.New("stop"), 0
			if err := call(start(t.Context(), t, b), func() error { visited++; return stop }); err != stop || visited != 1 {
				t.Errorf("%s in %d: got %v after %d rows", name, memory, err, visited)
			}
			ctx, cancel := context.WithCancel(t.Context())
			err := call(start(ctx, t, b), func() error { visited++; cancel(); return nil })
			if !errors.Is(err, context.Canceled) || visited > 1000 {
				t.Errorf("%s in %d: got %v after %d rows", name, memory, err, visited)
			}
		}
	}
}

func TestLabelerRefusesAnUnknownVertex(t *testing.T) {
	f := newFixture(t, scattered(30_000), strconv.Itoa)
	for _, bytes := range []int64{rows.LabelerBytes(f.store.Shape()), 200 << 10, 1 << 20} {
		j := start(t.Context(), t, extmem.Budget{Memory: 2 << 20})
		l, err := rows.NewLabeler(j, f.store, 1, bytes, func([]ident.ID, uint64) error { return nil })
		for i := 0; i < 20_000 && err == nil; i++ {
			err = l.Add(0, 30_000)
		}
		l.Close()
		if !errors.Is(err, store.ErrDamaged) {
			t.Errorf("in %d bytes: got %v", bytes, err)
		}
	}
}

// A caller of the library may hold the degrees after their job has ended.
func TestManyDegreesOutliveClose(t *testing.T) {
	const n = 2100 // Nearly every vertex has a degree of its own.
	var g graphtest.Graph
	for u := range n {
		for v := n - u; v < u; v++ {
			g = append(g, [2]int{u, v})
		}
	}
	public, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	s := (*store.Store)(public)
	degrees, err := rows.NewDegrees(start(t.Context(), t, extmem.Budget{}), s)
	if err != nil {
		t.Fatal(err)
	}
	degrees.Close()
	if got := degrees.Of(0); int64(got) != s.Shape().MaxDegree {
		t.Errorf("the first degree is %d, want %d", got, s.Shape().MaxDegree)
	}
}
