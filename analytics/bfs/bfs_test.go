package bfs

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// A trial is a search and what its naive twin found.
type trial struct {
	store  *store.Store
	source string
	rows   []string
	depth  int64
}

func newTrial(t *testing.T, g graphtest.Graph, name graphtest.Naming, source int) trial {
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
	order, ids := g.Printed(name)
	depths := graphtest.Depths(g.Neighbors(), source)
	want := trial{store: (*store.Store)(s), source: ids[source]}
	for _, v := range order {
		if depth, reached := depths[v]; reached {
			want.rows, want.depth = append(want.rows, fmt.Sprint(ids[v], " ", depth)), max(want.depth, int64(depth))
		}
	}
	return want
}

// A searcher is Search, or a search whose methods the test chooses.
type searcher func(ctx context.Context, s *binfmt.Store, source string, opts Options, visit func(Row) error) (Result, error)

// check compares a search with its twin, unless it fails.
func (want trial) check(ctx context.Context, t *testing.T, opts Options, search searcher) (Result, error) {
	var got []string
	result, err := search(ctx, (*binfmt.Store)(want.store), want.source, opts, func(row Row) error {
		got = append(got, fmt.Sprint(row.Vertex, " ", row.Depth))
		return nil
	})
	if err == nil && (!slices.Equal(got, want.rows) || result.Reached != int64(len(got)) || result.Depth != want.depth) {
		t.Errorf("got %d rows and %+v; want %d rows and depth %d", len(got), result, len(want.rows), want.depth)
	}
	return result, err
}

// A script takes the place of the chooser, to force each method.
type script struct {
	copyDepth  uint32
	sweepEvery uint32 // once there is a copy; zero means never
	workers    int
	shift      uint
	heldBytes  int64
}

// eager makes the copy early, on disk, and never sweeps again.
var eager = script{copyDepth: 2, workers: 1}

func (c script) step(s *search) error {
	if s.depth == c.copyDepth {
		if err := s.makeCopy(c.shift, c.heldBytes); err != nil {
			return err
		}
	}
	if s.copy == nil || c.sweepEvery > 0 && s.depth%c.sweepEvery == 0 {
		_, err := s.sweep()
		return err
	}
	return s.lookUp(c.workers)
}

func (c script) search(ctx context.Context, public *binfmt.Store, source string, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(public)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	first, err := graph.Vertex(j, source)
	if err != nil {
		return Result{}, err
	}
	depths, err := newDepths(j, graph.Shape())
	if err != nil {
		return Result{}, err
	}
	defer depths.Close()
	s, err := newSearch(j, graph, depths.Held)
	if err != nil {
		return Result{}, err
	}
	result, err := s.run(first, func() error { return c.step(s) })
	s.close()
	if err != nil {
		return Result{}, err
	}
	return result, eachRow(j, graph, depths, visit)
}

func TestMatchesNaiveTwin(t *testing.T) {
	graphtest.Seeds(t, 48, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1+r.IntN(40000)>>r.IntN(8))
		source := g[0][0]
		if r.IntN(2) == 0 {
			g = append(g[:1+len(g)>>r.IntN(12)/2], graphtest.Deep(r, len(g)/2)...)
		}
		// A tail, so that the wide levels come after the thin ones.
		for i := range r.IntN(40) {
			g, source = append(g, [2]int{source, 1<<20 + i}), 1<<20+i
		}
		want := newTrial(t, g, graphtest.Namings[r.IntN(len(graphtest.Namings))], source)
		mixed := script{
			copyDepth:  r.Uint32N(50) >> r.IntN(4),
			sweepEvery: 2 + r.Uint32N(20),
			workers:    1 + r.IntN(4),
			shift:      uint(r.IntN(4)),
			heldBytes:  r.Int64N(2) << 30,
		}
		for _, c := range []searcher{Search, eager.search, mixed.search} {
			graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) error {
				_, err := want.check(t.Context(), t, Options{Budget: b, Progress: progress}, c)
				return err
			})
		}
	})
}

func TestShuffledPathIsNotReadForEachLevel(t *testing.T) {
	name := rand.New(rand.NewPCG(1, 0)).Perm(60000)
	var g graphtest.Graph
	for i := range name[1:] {
		g = append(g, [2]int{name[i], name[i+1]})
	}
	want := newTrial(t, g, strconv.Itoa, name[0])
	if !graphtest.WithinOrNamed(t, extmem.Budget{Memory: extmem.MinMemory, Threads: 64}, func(b extmem.Budget, progress func(extmem.Progress)) error {
		result, err := want.check(t.Context(), t, Options{Budget: b, Progress: progress}, Search)
		if each := result.Usage.BytesRead / int64(len(name)); each > 4*slotWords/2 {
			t.Errorf("a step read %d bytes", each)
		}
		return err
	}) {
		t.Error("the vertices took less than 4 bytes each")
	}
}

func TestShallowGraphIsNotCopied(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	g := make(graphtest.Graph, 40000)
	for i := range g {
		g[i] = [2]int{r.IntN(4000), r.IntN(4000)}
	}
	result, err := newTrial(t, g, strconv.Itoa, g[0][0]).check(t.Context(), t, Options{}, Search)
	if err != nil || result.Usage.BytesWritten > 0 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestFaultsGiveNoWrongAnswer(t *testing.T) {
	g := graphtest.Deep(rand.New(rand.NewPCG(2, 0)), 3000)
	want := newTrial(t, g, strconv.Itoa, 0)
	opts := Options{Budget: extmem.Budget{TempDirs: []string{graphtest.ScratchDir(t)}}}
	graphtest.EachFault(t, func(ctx context.Context) error {
		_, err := want.check(ctx, t, opts, eager.search)
		return err
	})
}

func TestErrors(t *testing.T) {
	s := (*binfmt.Store)(newTrial(t, graphtest.Deep(rand.New(rand.NewPCG(2, 0)), 3000), strconv.Itoa, 0).store)
	for _, id := range []string{"-1", "3001", "x", ""} {
		if _, err := Search(t.Context(), s, id, Options{}, nil); !errors.Is(err, binfmt.ErrNoVertex) {
			t.Errorf("the source %q gave %v", id, err)
		}
	}
	stop := errors.New("stop")
	if _, err := Search(t.Context(), s, "0", Options{}, func(Row) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("a failing callback gave %v", err)
	}
	for _, phase := range []string{"search", "cluster", "copy", "sort"} {
		ctx, cancel := context.WithCancel(t.Context())
		opts := Options{Budget: extmem.Budget{TempDirs: []string{graphtest.ScratchDir(t)}}, Progress: func(p extmem.Progress) {
			if p.Phase == phase {
				cancel()
			}
		}}
		if _, err := eager.search(ctx, s, "0", opts, func(Row) error { return nil }); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelling in the phase %s gave %v", phase, err)
		}
		cancel()
	}
}
