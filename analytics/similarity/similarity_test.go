package similarity

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var roomy = extmem.Budget{Memory: 32 << 20, Threads: 3}

type finder func(context.Context, *binfmt.Store, Options, func(Row) error) (Result, error)

type row struct {
	pair    [2]int
	common  int
	jaccard float64
}

func checkAgainstTwin(t *testing.T, r *rand.Rand, g graphtest.Graph, find finder, want map[[2]int]graphtest.Overlap) {
	name, vertex := graphtest.Namings[r.IntN(len(graphtest.Namings))], map[string]int{}
	for v := range g.Neighbors() {
		vertex[name(v)] = v
	}
	s, _ := graphtest.Import(t, g.Source(name), "", roomy)
	hundredths := r.IntN(101) >> r.IntN(3) * min(1, r.IntN(3))
	maps.DeleteFunc(want, func(_ [2]int, o graphtest.Overlap) bool { return !o.Reaches(hundredths) })
	opts := Options{Min: float64(hundredths) / 100}
	var runs [2][]row
	for i, b := range []extmem.Budget{graphtest.Budget(t, r), roomy} {
		opts.Budget = b
		result, err := find(graphtest.Context(t), s, opts, func(found Row) error {
			pair := graphtest.Pair(vertex[found.U.String()], vertex[found.V.String()])
			runs[i] = append(runs[i], row{pair, int(found.Common), found.Jaccard})
			return nil
		})
		if err != nil || int(result.Pairs) != len(want) || len(runs[i]) != len(want) {
			t.Fatalf("%+v: %d rows and %+v, %v; want %d", opts, len(runs[i]), result, err, len(want))
		}
	}
	if !slices.Equal(runs[0], runs[1]) {
		t.Error("the rows depend on the budget")
	}
	opts.Budget = graphtest.Budget(t, r)
	if result, err := find(graphtest.Context(t), s, opts, nil); err != nil || int(result.Pairs) != len(want) {
		t.Errorf("%+v without rows: %+v, %v; want %d", opts, result, err, len(want))
	}
	for _, got := range runs[0] {
		o, ok := want[got.pair]
		if !ok || got.common != o.Common || got.jaccard != float64(o.Common)/float64(o.Union) {
			t.Fatalf("%+v: got %+v, want %+v", opts, got, o)
		}
		delete(want, got.pair)
	}
}

func TestEdgesMatchTwin(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, r.IntN(40_000>>r.IntN(10)))
		checkAgainstTwin(t, r, g, Edges, g.EdgeOverlaps())
	})
}

func TestPairsMatchTwin(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, r.IntN(2000>>r.IntN(4)))
		checkAgainstTwin(t, r, g, Pairs, g.PairOverlaps())
	})
}

// naiveCurve looks at every pair of vertices for every bin.
func naiveCurve(g graphtest.Graph, bins int) (curve CurveResult) {
	vertices := slices.Sorted(maps.Keys(g.Neighbors()))
	edges := g.EdgeOverlaps()
	overlaps := g.PairOverlaps()
	curve.Bins, curve.Triangles = make([]Bin, bins), uint64(len(g.Triangles()))
	hits, falseAlarms := make([]float64, bins), make([]float64, bins)
	for i, v := range vertices {
		for _, u := range vertices[:i] {
			o, bin := overlaps[[2]int{u, v}], 0
			for o.Common > 0 && bin+1 < bins && o.Common*bins >= (bin+1)*o.Union {
				bin++
			}
			count, predicted := &curve.Bins[bin].NonEdges, falseAlarms
			if _, isEdge := edges[[2]int{u, v}]; isEdge {
				count, predicted = &curve.Bins[bin].Edges, hits
			}
			*count++
			for threshold := range bin + 1 {
				predicted[threshold]++
			}
		}
	}
	for i := range curve.Bins {
		b := &curve.Bins[i]
		b.Jaccard = float64(i) / float64(bins)
		if b.Edges > 0 {
			b.Ratio = float64(b.Edges) / float64(b.Edges+b.NonEdges)
		}
		if hits[i] > 0 {
			precision, recall := hits[i]/(hits[i]+falseAlarms[i]), hits[i]/float64(len(edges))
			b.F1 = 2 / (1/precision + 1/recall)
		}
		if b.F1 > curve.BestF1+1e-12 {
			curve.BestThreshold, curve.BestF1 = b.Jaccard, b.F1
		}
	}
	return curve
}

func TestCurveMatchesTwin(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, bins := graphtest.Random(r, r.IntN(800>>r.IntN(10))), 1+r.IntN(128>>r.IntN(7))
		s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", roomy)
		got, err := Curve(graphtest.Context(t), s, CurveOptions{Budget: graphtest.Budget(t, r), Bins: bins})
		if err != nil {
			t.Fatal(err)
		}
		got.Usage = extmem.Usage{}
		if diff := cmp.Diff(naiveCurve(g, bins), got, cmpopts.EquateApprox(1e-12, 0)); diff != "" {
			t.Error(diff)
		}
	})
}

func star(t *testing.T, leaves int) *binfmt.Store {
	var g graphtest.Graph
	for v := range leaves {
		g = append(g, [2]int{0, v + 1})
	}
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", roomy)
	return s
}

func TestNoteComesBeforeRowsAndErrorsEndTheCall(t *testing.T) {
	s := star(t, 100_000)
	stop := errors.New("stop")
	note := ""
	rows := 0
	opts := Options{Budget: roomy, Note: func(text string) { note = text }}
	_, err := Pairs(graphtest.Context(t), s, opts, func(Row) error {
		rows++
		if !strings.Contains(note, "4,999,950,000 rows") {
			t.Errorf("the note is %q", note)
		}
		return stop
	})
	if err != stop || rows != 1 {
		t.Errorf("%d rows, %v", rows, err)
	}
	ctx, cancel := context.WithCancel(graphtest.Context(t))
	opts.Progress = func(p extmem.Progress) {
		if p.Phase == "pairs" {
			cancel()
		}
	}
	if _, err := Pairs(ctx, s, opts, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gives %v", err)
	}
}

func TestRefusals(t *testing.T) {
	s, ctx := star(t, 5), graphtest.Context(t)
	for _, least := range []float64{-1, 1.1, math.NaN()} {
		if _, err := Pairs(ctx, s, Options{Min: least}, nil); err == nil {
			t.Errorf("a least index of %v was accepted", least)
		}
	}
	if _, err := Curve(ctx, s, CurveOptions{Bins: MaxBins + 1}); err == nil {
		t.Error("too many bins were accepted")
	}
	if !graphtest.WithinOrNamed(t, extmem.Budget{Memory: extmem.MinMemory}, func(b extmem.Budget, progress func(extmem.Progress)) error {
		_, err := Curve(ctx, s, CurveOptions{Budget: b, Progress: progress, Bins: MaxBins})
		return err
	}) {
		t.Error("the most bins fit the least budget")
	}
}

func TestFaultsGiveErrorsOrTheRightRows(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	var g graphtest.Graph
	for v := range 6000 {
		g = append(g, [2]int{v, r.IntN(6000)}, [2]int{v, v + 1}, [2]int{v, v + 2})
	}
	want := 0
	for _, o := range g.PairOverlaps() {
		if o.Reaches(20) {
			want += o.Common
		}
	}
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", roomy)
	opts := Options{Budget: extmem.Budget{Memory: extmem.MinMemory, TempDirs: []string{t.TempDir()}}, Min: 0.2}
	graphtest.EachFault(t, func(ctx context.Context) error {
		got := 0
		_, err := Pairs(ctx, s, opts, func(row Row) error { got += int(row.Common); return nil })
		if err == nil && got != want {
			t.Errorf("%d common neighbours, want %d", got, want)
		}
		return err
	})
}
