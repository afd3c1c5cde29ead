package gen_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/gen"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var models = []gen.Model{gen.GNP, gen.PA, gen.ChungLu, gen.BTER, gen.Kron}

func generate(t *testing.T, g gen.Graph, opts gen.Options) (edges graphtest.Graph) {
	t.Helper()
	result, err := gen.Generate(t.Context(), g, opts, func(b *gen.Batch) error {
		if opts.Concurrent {
			if err := b.Wait(); err != nil {
				return err
			}
		}
		for i, u := range b.U {
			edges = append(edges, [2]int{int(u), int(b.V[i])})
		}
		return nil
	})
	if err != nil || result.Edges != int64(len(edges)) {
		t.Fatalf("%+v: %d edges, reported as %d: %v", g, len(edges), result.Edges, err)
	}
	for _, e := range edges {
		if e[0] == e[1] || min(e[0], e[1]) < 0 || int64(max(e[0], e[1])) >= result.Vertices {
			t.Fatalf("%+v has the edge %v", g, e)
		}
	}
	return edges
}

func TestSeedFixesTheEdges(t *testing.T) {
	pinned := map[gen.Model]string{
		gen.GNP: "d511a1a7da33f8ba", gen.PA: "21bf997eb6863500", gen.ChungLu: "bb9dd1474bbba3ab",
		gen.BTER: "4c4965f438100c45", gen.Kron: "9870675d55b0e05d",
	}
	for _, model := range models {
		g := gen.Graph{Model: model, Vertices: 3001, Edges: 30000, Seed: 7}
		want := generate(t, g, gen.Options{Budget: extmem.Budget{Threads: 1}})
		if sum := fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, want))); sum != pinned[model] {
			t.Errorf("%s has the checksum %s, want %s", model, sum, pinned[model])
		}
		for _, opts := range []gen.Options{
			{Budget: extmem.Budget{Threads: 7}},
			{Budget: extmem.Budget{Threads: 3}, Concurrent: true},
			{Budget: extmem.Budget{Threads: 64, Memory: extmem.MinMemory}},
		} {
			if !slices.Equal(generate(t, g, opts), want) {
				t.Errorf("%s differs with %+v", model, opts)
			}
		}
		g.Seed++
		if slices.Equal(generate(t, g, gen.Options{}), want) {
			t.Errorf("%s ignores the seed", model)
		}
	}
}

func TestLargestGraphsStreamAndStop(t *testing.T) {
	enough := errors.New("enough")
	for _, model := range models {
		g, batches := gen.Graph{Model: model, Vertices: math.MaxUint32, Edges: 1 << 36}, 0
		opts := gen.Options{Budget: extmem.Budget{Memory: extmem.MinMemory, Threads: 4}}
		_, err := gen.Generate(t.Context(), g, opts, func(*gen.Batch) error {
			batches++
			if batches == 5 {
				return enough
			}
			return nil
		})
		if err != enough || batches != 5 {
			t.Errorf("%s: %v after %d batches", model, err, batches)
		}
		if model != gen.PA && model != gen.BTER {
			g.Edges = 5000
			if n := len(generate(t, g, opts)); n < 4700 || n > 5300 {
				t.Errorf("a sparse %s has %d edges", model, n)
			}
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	g := gen.Graph{Model: gen.GNP, Vertices: 1 << 30, Edges: 1 << 40}
	_, err := gen.Generate(ctx, g, gen.Options{}, func(*gen.Batch) error { cancel(); return nil })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestImpossibleParameters(t *testing.T) {
	for want, g := range map[string]gen.Graph{
		"unknown model":         {Vertices: 10, Edges: 10},
		"from 2 to 4294967295":  {Model: gen.GNP, Vertices: 1 << 32, Edges: 1},
		"from 1 to 45 edges":    {Model: gen.Kron, Vertices: 10, Edges: 46},
		"not -1":                {Model: gen.GNP, Vertices: 10, Edges: -1},
		"at least 9 edges":      {Model: gen.PA, Vertices: 10, Edges: 8},
		"takes no exponent":     {Model: gen.PA, Vertices: 10, Edges: 10, Exponent: 2},
		"takes no clustering":   {Model: gen.ChungLu, Vertices: 10, Edges: 10, Clustering: 0.1},
		"not NaN":               {Model: gen.ChungLu, Vertices: 10, Edges: 10, Exponent: math.NaN()},
		"must be from 4 to 9":   {Model: gen.ChungLu, Vertices: 10, Edges: 20, MaxDegree: 3},
		"raise the exponent":    {Model: gen.ChungLu, Vertices: 1e6, Edges: 1e6, Exponent: 1.1, MaxDegree: 1e5},
		"with these degrees":    {Model: gen.BTER, Vertices: 1000, Edges: 1000, Clustering: 0.9},
		"from 0 to 1, not -0.5": {Model: gen.BTER, Vertices: 1000, Edges: 1000, Clustering: -0.5},
	} {
		if _, err := gen.Source(t.Context(), g); !errors.Is(err, gen.ErrParameter) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", g, err, want)
		}
	}
}

func TestSourceImportsTheSameGraph(t *testing.T) {
	g := gen.Graph{Model: gen.Kron, Vertices: 5000, Edges: 20000, Seed: 3}
	src, err := gen.Source(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	want := int64(len(distinct(generate(t, g, gen.Options{}))))
	for _, memory := range []int64{extmem.MinMemory, 16 << 20} {
		_, got := graphtest.Import(t, src, "", extmem.Budget{Memory: memory, Threads: 4})
		if got.Vertices != g.Vertices || got.Edges != want || got.DuplicateEdges != g.Edges-want || got.SelfLoops != 0 {
			t.Errorf("got %+v, want %d edges", got, want)
		}
	}
}
