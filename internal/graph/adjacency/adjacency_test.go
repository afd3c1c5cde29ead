package adjacency_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// A fixture is a store, and its edges in order by what the format says.
type fixture struct {
	store *store.Store
	edges [][2]uint32
}

func newFixture(t *testing.T, g graphtest.Graph) fixture {
	name := graphtest.Namings[0]
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 16 << 20, Threads: 1})
	f := fixture{store: (*store.Store)(s)}
	lists := g.Neighbors()
	byNumber, _ := g.Printed(name)
	slices.Reverse(byNumber)
	slices.SortStableFunc(byNumber, func(u, v int) int { return len(lists[v]) - len(lists[u]) })
	numbers := map[int]uint32{}
	for number, v := range byNumber {
		numbers[v] = uint32(number)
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

// A trial is one way to build and read the lists.
type trial struct {
	budget  extmem.Budget
	options adjacency.Options
	keeps   func(edge int64, u, v uint32) bool // nil without a filter
	length  int                                // of a batch
}

func (f fixture) randomTrial(t *testing.T, r *rand.Rand) trial {
	c := trial{budget: graphtest.Budget(t, r), length: 1 + r.IntN(1<<r.IntN(11))}
	c.options.Bytes = []int64{0, 8 * (f.store.Shape().Vertices + 1), 1 << 40, 1 << 40}[r.IntN(4)]
	if r.IntN(2) == 0 {
		return c
	}
	bound, fifths := 1+r.Int64N(2*f.store.Shape().Vertices+1), r.Int64N(6)
	if r.IntN(2) == 0 {
		c.options.Vertices = bound
	}
	c.keeps = func(edge int64, u, v uint32) bool { return int64(u) < bound && (edge+int64(v))%5 < fifths }
	c.options.Filter = func(first int64, us, vs, keep []uint32) error {
		for i := range keep {
			keep[i] = 0
			if c.keeps(first+int64(i), us[i], vs[i]) {
				keep[i] = 7
			}
		}
		return nil
	}
	return c
}

// naiveLists appends each edge to the lists of both ends, and sorts those.
func naiveLists[T adjacency.Arc](f fixture, c trial, arc func(adjacency.NumberedArc) T) [][]T {
	numbered := make([][]adjacency.NumberedArc, f.store.Shape().Vertices)
	for edge, ends := range f.edges {
		if u, v := ends[0], ends[1]; c.keeps == nil || c.keeps(int64(edge), u, v) {
			numbered[u] = append(numbered[u], adjacency.NumberedArc{To: v, Edge: uint32(edge)})
			numbered[v] = append(numbered[v], adjacency.NumberedArc{To: u, Edge: uint32(edge)})
		}
	}
	lists := make([][]T, len(numbered))
	for v, list := range numbered {
		slices.SortFunc(list, func(a, b adjacency.NumberedArc) int { return int(a.To) - int(b.To) })
		for _, a := range list {
			lists[v] = append(lists[v], arc(a))
		}
	}
	if c.options.Vertices > 0 {
		return lists[:min(c.options.Vertices, int64(len(lists)))]
	}
	return lists
}

func plain(a adjacency.NumberedArc) uint32 { return a.To }

func withNumber(a adjacency.NumberedArc) adjacency.NumberedArc { return a }

// check builds the lists, and compares them with want by a scan and vertex by vertex.
func check[T adjacency.Arc](ctx context.Context, t *testing.T, f fixture, c trial, want [][]T) (err error) {
	j, err := call.Start(ctx, c.budget, nil, "")
	if err != nil {
		return err
	}
	free := j.Free()
	defer func() {
		j.Finish()
		if j.Free() != free {
			t.Errorf("%d bytes are still held", free-j.Free())
		}
	}()
	lists, err := adjacency.Build[T](j, f.store, c.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lists.Close()) }()
	if lists.Vertices != int64(len(want)) {
		t.Fatalf("%d lists instead of %d", lists.Vertices, len(want))
	}
	return errors.Join(checkScan(t, j, lists, c.length, want), checkReader(t, j, lists, want))
}

func checkScan[T adjacency.Arc](t *testing.T, j *job.Job, lists *adjacency.Lists[T], length int, want [][]T) error {
	a := j.Arena("testing")
	defer a.Free()
	scanner := lists.NewScanner(j, a, j.Threads, length)
	if err := a.Err(); err != nil {
		return err
	}
	got, finished := make([][]T, len(want)), make([]int, len(want))
	err := scanner.Scan(func(_ int, b adjacency.Batch[T]) error {
		if len(b.Arcs) > length || len(b.Ends) > length || b.Before+b.After > 0 && len(b.Ends) > 1 {
			t.Errorf("a batch has %d arcs in %d lists", len(b.Arcs), len(b.Ends))
		}
		start := uint32(0)
		for i, end := range b.Ends {
			v := int(b.First) + i
			if b.Before != int64(len(got[v])) || b.Before+int64(end-start)+b.After != int64(len(want[v])) {
				t.Errorf("vertex %d has a piece between %d and %d arcs", v, b.Before, b.After)
			}
			got[v] = append(got[v], b.Arcs[start:end]...)
			if b.After == 0 {
				finished[v]++
			}
			start = end
		}
		return nil
	})
	for v := range want {
		if err == nil && (finished[v] != 1 || !slices.Equal(got[v], want[v])) {
			t.Fatalf("the scan ends vertex %d %d times, with %v instead of %v", v, finished[v], got[v], want[v])
		}
	}
	return err
}

func checkReader[T adjacency.Arc](t *testing.T, j *job.Job, lists *adjacency.Lists[T], want [][]T) error {
	a := j.Arena("testing")
	defer a.Free()
	reader := lists.NewReader(a, 4)
	if err := a.Err(); err != nil {
		return err
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range min(len(want), 300) {
		v := r.IntN(1 + r.IntN(len(want)))
		skip := r.IntN(len(want[v]) + 1)
		got := make([]T, r.IntN(2*len(want[v])+2))
		n := reader.Read(got, uint32(v), int64(skip))
		if err := reader.Err(); err != nil {
			return err
		}
		if rest := want[v][skip:]; !slices.Equal(got[:n], rest[:min(len(rest), len(got))]) {
			t.Fatalf("vertex %d from arc %d on has %v instead of %v", v, skip, got[:n], rest)
		}
	}
	return nil
}

func TestListsAreThoseOfANaiveTwin(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		f := newFixture(t, graphtest.Random(r, 60_000>>r.IntN(17)))
		for range 4 {
			c, ctx := f.randomTrial(t, r), graphtest.Context(t)
			if err := check(ctx, t, f, c, naiveLists(f, c, plain)); err != nil {
				t.Fatalf("%+v: %v", c, err)
			}
			if err := check(ctx, t, f, c, naiveLists(f, c, withNumber)); err != nil {
				t.Fatalf("%+v with numbers: %v", c, err)
			}
		}
	})
}

func TestAStoreOfListsAloneNeedsNoFilter(t *testing.T) {
	f := newFixture(t, graphtest.Graph{{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 4}})
	j, err := call.Start(t.Context(), extmem.Budget{TempDirs: []string{graphtest.ScratchDir(t)}}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	triangle, err := store.Prefix(j, f.store, 3)
	if err != nil {
		t.Fatal(err)
	}
	defer triangle.Close()
	c := trial{length: 10, options: adjacency.Options{Bytes: 1 << 20}}
	if err := check(t.Context(), t, fixture{store: triangle}, c, [][]uint32{{1, 2}, {0, 2}, {0, 1}}); err != nil {
		t.Fatal(err)
	}
}

func TestAHubLargerThanTheBudget(t *testing.T) {
	var star graphtest.Graph
	for v := range 80_000 {
		star = append(star, [2]int{0, v + 1})
	}
	f := newFixture(t, star)
	c := trial{length: 1000, options: adjacency.Options{Bytes: 1 << 40}}
	c.budget = extmem.Budget{Memory: extmem.MinMemory, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}
	if err := check(graphtest.Context(t), t, f, c, naiveLists(f, c, plain)); err != nil {
		t.Fatal(err)
	}
}

func TestAFaultIsAnErrorAndNeverAWrongList(t *testing.T) {
	graphtest.Seeds(t, 6, func(t *testing.T, r *rand.Rand) {
		f := newFixture(t, graphtest.Random(r, 3000))
		c := f.randomTrial(t, r)
		c.options.Bytes = 0
		want := naiveLists(f, c, plain)
		graphtest.EachFault(t, func(ctx context.Context) error { return check(ctx, t, f, c, want) })
	})
}
