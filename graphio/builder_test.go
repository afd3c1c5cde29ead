package graphio_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func importFunc(ctx context.Context, t *testing.T, build func(*graphio.Builder) error) (*binfmt.Store, error) {
	t.Helper()
	budget := extmem.Budget{Memory: 4 << 20, Threads: 2, TempDirs: []string{t.TempDir()}}
	s, _, err := orient.Import(ctx, graphio.FromFunc("mine", build), "", orient.Options{Budget: budget})
	if err == nil {
		t.Cleanup(func() { s.Close() })
	}
	return s, err
}

// naiveGraph has the set of neighbours of each id.
type naiveGraph map[string]map[string]bool

func (g naiveGraph) add(u, v string) {
	for _, id := range []string{u, v} {
		if g[id] == nil {
			g[id] = map[string]bool{}
		}
	}
	if u != v {
		g[u][v] = true
		g[v][u] = true
	}
}

// buildRandom gives b and g the same graph, through all of the methods.
func buildRandom(b *graphio.Builder, g naiveGraph, seed uint64) (err error) {
	random := rand.New(rand.NewPCG(seed, 1))
	lowest := []int64{0, -100, math.MaxUint32 - 100, math.MaxInt64 - 300}[seed%4]
	prefix := []string{"", "v"}[seed/4%2]
	for range 1 + random.IntN(3<<(seed%12)) {
		u, v := lowest+random.Int64N(200), lowest+random.Int64N(200)
		lone := lowest + random.Int64N(300)
		spell := func(id int64) string { return strconv.FormatInt(id, 10) }
		switch random.IntN(6) {
		case 0:
			err = errors.Join(err, b.Vertex(lone))
			g.add(spell(lone), spell(lone))
		case 1:
			err = errors.Join(err, b.TextVertex(prefix+spell(lone)))
			g.add(prefix+spell(lone), prefix+spell(lone))
		case 2:
			err = errors.Join(err, b.TextEdge(prefix+spell(u), spell(v)))
			g.add(prefix+spell(u), spell(v))
		default:
			err = errors.Join(err, b.Edge(u, v))
			g.add(spell(u), spell(v))
		}
	}
	return err
}

func TestFromFuncGivesTheGraphThatWasBuilt(t *testing.T) {
	for seed := range uint64(24) {
		want := naiveGraph{}
		s, err := importFunc(t.Context(), t, func(b *graphio.Builder) error { return buildRandom(b, want, seed) })
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if got := s.Info().Vertices; got != int64(len(want)) {
			t.Fatalf("seed %d: %d vertices, want %d", seed, got, len(want))
		}
		lookup, err := s.Lookup(t.Context(), binfmt.Options{Budget: extmem.Budget{Memory: 4 << 20}})
		if err != nil {
			t.Fatal(err)
		}
		for id, neighbours := range want {
			var got []string
			for other, err := range lookup.Neighbors(t.Context(), id) {
				if err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
				got = append(got, other.String())
			}
			if len(got) != len(neighbours) || slices.ContainsFunc(got, func(other string) bool { return !neighbours[other] }) {
				t.Fatalf("seed %d: %s has the neighbours %v, want %v", seed, id, got, neighbours)
			}
		}
		lookup.Close()
	}
}

func TestFromFuncReturnsTheCallersError(t *testing.T) {
	broken := errors.New("the database has gone")
	_, err := importFunc(t.Context(), t, func(b *graphio.Builder) error { return errors.Join(b.Edge(1, 2), broken) })
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	if _, err := importFunc(t.Context(), t, nil); err == nil {
		t.Error("a nil function was imported")
	}
}

func TestAnIgnoredFailureStillFailsTheImport(t *testing.T) {
	for want, spoil := range map[string]func(*graphio.Builder) error{
		"edge 2 has an empty id":           func(b *graphio.Builder) error { return b.TextEdge("a", "") },
		"vertex 1 has an empty id":         func(b *graphio.Builder) error { return b.TextVertex("") },
		"vertex 1 has an id of 4097 bytes": func(b *graphio.Builder) error { return b.TextVertex(strings.Repeat("a", 4097)) },
	} {
		var failures []error
		_, err := importFunc(t.Context(), t, func(b *graphio.Builder) error {
			_ = b.Edge(1, 2)
			failures = []error{spoil(b), b.Edge(2, 3), b.TextEdge("a", "b"), b.Vertex(4), b.TextVertex("c")}
			return nil
		})
		for i, failure := range append(failures, err) {
			if !strings.Contains(fmt.Sprint(failure), want) {
				t.Errorf("call %d gave %v, want %q", i, failure, want)
			}
		}
	}
}

func TestABuilderOutsideItsFunction(t *testing.T) {
	var kept *graphio.Builder
	_, err := importFunc(t.Context(), t, func(b *graphio.Builder) error {
		kept = b
		return b.Edge(1, 2)
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range []*graphio.Builder{kept, new(graphio.Builder), nil} {
		if slices.Contains([]error{b.Edge(1, 2), b.TextEdge("a", "b"), b.Vertex(1), b.TextVertex("a")}, nil) {
			t.Error("a call succeeded")
		}
	}
}

func TestCancelEndlessVertices(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := importFunc(ctx, t, func(b *graphio.Builder) error {
		cancel()
		for {
			if err := b.Vertex(1); err != nil {
				return err
			}
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
