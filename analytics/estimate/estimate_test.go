package estimate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var roomy = extmem.Budget{Memory: 1 << 20, Threads: 1}

func fromSource(t *testing.T, src *graphio.Source, opts Options) Result {
	t.Helper()
	r, err := CountSource(graphtest.Context(t), src, opts)
	if err != nil {
		t.Fatalf("%+v: %v", opts, err)
	}
	r.Usage = extmem.Usage{}
	return r
}

// sameFromStore checks that the store of a source gives the result that it does.
func sameFromStore(t *testing.T, src *graphio.Source, opts Options, want Result) {
	t.Helper()
	s, _ := graphtest.Import(t, src, "", roomy)
	got, err := Count(graphtest.Context(t), s, opts)
	got.Usage = (extmem.Usage{})
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v: the store gives %+v, %v; its source %+v", opts, got, err, want)
	}
}

func TestEstimateDependsOnTheGraphAlone(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1+r.IntN(30_000>>r.IntN(6))), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		opts := Options{Budget: graphtest.Budget(t, r), Keep: float64(1+r.IntN(5)) / 5, Seed: r.Uint64()}
		want := fromSource(t, g.Source(name), opts)
		if exact := uint64(len(g.Triangles())); opts.Keep == 1 && (want.Triangles != exact || want.Low != exact || want.High != exact) {
			t.Errorf("all edges give %+v, want %d", want, exact)
		}
		if want.SampleTriangles > want.Low || want.Low > want.Triangles || want.Triangles > want.High {
			t.Errorf("%+v is out of order", want)
		}
		other := slices.Concat(g, g[:len(g)/2])
		r.Shuffle(len(other), func(i, j int) { other[i], other[j] = other[j], [2]int{other[i][1], other[i][0]} })
		opts.Budget = graphtest.Budget(t, r)
		if got := fromSource(t, other.Source(name), opts); !reflect.DeepEqual(got, want) {
			t.Errorf("shuffled edges give %+v, want %+v", got, want)
		}
		opts.Budget = graphtest.Budget(t, r)
		sameFromStore(t, g.Source(name), opts, want)
	})
}

// Whether 2.0 and 2 are one vertex hangs on an id that the sample may well drop.
func TestSpellingsOfNumbers(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		var edges [][2]string
		spell := func() string { return fmt.Sprintf([]string{"%d", "%d.0", "%+d"}[r.IntN(3)], r.IntN(40)-5) }
		for range 2000 {
			edges = append(edges, [2]string{spell(), spell()})
		}
		edges = append(edges, [][2]string{{"1", "2"}, {"1", "02"}, {"x", "x"}}[r.IntN(3)])
		src := graphio.FromEdges(func(yield func(u, v string) bool) {
			for _, e := range edges {
				if !yield(e[0], e[1]) {
					return
				}
			}
		})
		opts := Options{Budget: graphtest.Budget(t, r), Keep: 0.4, Seed: r.Uint64()}
		sameFromStore(t, src, opts, fromSource(t, src, opts))
	})
}

func TestNoBiasAndHonestIntervals(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	var groups, hubs graphtest.Graph
	for range 6000 {
		first := 20 * r.IntN(40)
		groups = append(groups, [2]int{first + r.IntN(20), first + r.IntN(20)})
		popular := func() int { return int(1500 * math.Pow(r.Float64(), 3)) }
		hubs = append(hubs, [2]int{popular(), popular()}, [2]int{popular(), popular()})
	}
	for name, c := range map[string]struct {
		graph graphtest.Graph
		keep  float64
	}{"groups": {groups, 0.2}, "hubs": {hubs, 0.3}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const seeds = 300
			truth := uint64(len(c.graph.Triangles()))
			var sum, squares, covered float64
			for seed := range uint64(seeds) {
				got := fromSource(t, c.graph.Source(strconv.Itoa), Options{Budget: roomy, Keep: c.keep, Seed: seed})
				miss := float64(got.Triangles) - float64(truth)
				sum, squares = sum+miss, squares+miss*miss
				if got.Low <= truth && truth <= got.High {
					covered++
				}
			}
			bias, standardError := sum/seeds, math.Sqrt(squares)/seeds
			t.Logf("%d triangles, bias %.1f ± %.1f, coverage %.3f", truth, bias, standardError, covered/seeds)
			if math.Abs(bias) > 3*standardError || covered < 0.92*seeds || covered > 0.98*seeds {
				t.Error("the estimate is biased, or its interval does not cover 92 to 98% of the time")
			}
		})
	}
}

func TestEmptySamples(t *testing.T) {
	path := graphtest.Graph{{0, 1}, {1, 2}, {2, 3}}.Source(strconv.Itoa)
	for keep, high := range map[float64]uint64{1: 0, 0.5: 27, 0: 3838, 1e-7: math.MaxUint64, 1e-300: math.MaxUint64} {
		got := fromSource(t, path, Options{Keep: keep})
		if got.Triangles != 0 || got.Low != 0 || got.High != high {
			t.Errorf("a share of %v gives %+v, want an interval up to %d", keep, got, high)
		}
		sameFromStore(t, path, Options{Keep: keep}, got)
	}
	empty := graphtest.Graph{}.Source(strconv.Itoa)
	sameFromStore(t, empty, Options{}, fromSource(t, empty, Options{}))
}

func TestRefusals(t *testing.T) {
	src := graphtest.Graph{{0, 1}}.Source(strconv.Itoa)
	for _, keep := range []float64{-0.1, 1.5, math.NaN()} {
		if _, err := CountSource(t.Context(), src, Options{Keep: keep}); err == nil {
			t.Errorf("a share of %v was accepted", keep)
		}
	}
	bad, err := graphio.FromReader("bad.txt", strings.NewReader("0 1\n1 2\n2\n"), graphio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := CountSource(t.Context(), bad, Options{}); err == nil || !strings.HasPrefix(err.Error(), "bad.txt:3:") {
		t.Errorf("a bad line gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := CountSource(ctx, src, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gives %v", err)
	}
}
