package clustering

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

type namedRow struct {
	id         string
	degree     int64
	triangles  uint64
	clustering float64
}

func naiveRows(g graphtest.Graph, name graphtest.Naming) (rows []namedRow) {
	lists, triangles := g.Neighbors(), map[int]uint64{}
	for _, t := range g.Triangles() {
		for _, v := range t {
			triangles[v]++
		}
	}
	order, _ := g.Printed(name)
	for _, v := range order {
		row := namedRow{id: name(v), degree: int64(len(lists[v])), triangles: triangles[v]}
		if row.degree >= 2 {
			row.clustering = 2 * float64(row.triangles) / float64(row.degree*(row.degree-1))
		}
		rows = append(rows, row)
	}
	return rows
}

func collect(t *testing.T, s *binfmt.Store, opts Options) (rows []namedRow, result Result) {
	t.Helper()
	result, err := Measure(t.Context(), s, opts, func(r Row) error {
		rows = append(rows, namedRow{r.Vertex.String(), r.Degree, r.Triangles, r.Clustering})
		return nil
	})
	if err != nil {
		t.Fatalf("%+v: %v", opts, err)
	}
	result.Usage = extmem.Usage{}
	return rows, result
}

func near(x, y float64) bool { return math.Abs(x-y) <= 1e-11*math.Abs(y) }

func checkResult(t *testing.T, got Result, rows []namedRow) {
	t.Helper()
	var corners, wedges uint64
	var sum float64
	classes := map[int64]Class{}
	for _, r := range rows {
		corners = corners + r.triangles
		wedges = wedges + uint64(r.degree*(r.degree-1)/2)
		sum = sum + r.clustering
		c := classes[r.degree]
		classes[r.degree] = Class{r.degree, c.Vertices + 1, c.Triangles + r.triangles, c.Clustering + r.clustering}
	}
	n := float64(max(1, len(rows)))
	if got.Triangles != corners/3 || got.Wedges.Uint64() != wedges || got.Transitivity != float64(corners)/float64(max(1, wedges)) ||
		!near(got.AverageClustering, sum/n) || got.TrianglesPerVertex != float64(corners)/n || len(got.ByDegree) != len(classes) {
		t.Fatalf("got %+v, want %d triangles, %d wedges and an average of %v", got, corners/3, wedges, sum/n)
	}
	for i, c := range got.ByDegree {
		want := classes[c.Degree]
		if c.Vertices != want.Vertices || c.Triangles != want.Triangles || !near(c.Clustering, want.Clustering/float64(want.Vertices)) ||
			i > 0 && c.Degree <= got.ByDegree[i-1].Degree {
			t.Fatalf("class %d is %+v, want the sums %+v", i, c, want)
		}
	}
}

func TestMatchesNaive(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1<<r.IntN(16)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 8 << 20})
		want := naiveRows(g, name)
		got, result := collect(t, s, Options{Budget: graphtest.Budget(t, r)})
		if !slices.Equal(got, want) {
			t.Fatalf("the %d rows differ from the %d naive ones", len(got), len(want))
		}
		checkResult(t, result, want)

		opts := Options{Budget: graphtest.Budget(t, r), Top: 1 + r.Int64N(2*int64(len(want)))>>r.IntN(8), By: []Column{ByTriangles, ByClustering, ByDegree}[r.IntN(3)]}
		slices.SortStableFunc(want, func(a, b namedRow) int {
			return map[Column]int{
				ByTriangles: cmp.Compare(b.triangles, a.triangles), ByClustering: cmp.Compare(b.clustering, a.clustering), ByDegree: cmp.Compare(b.degree, a.degree),
			}[opts.By]
		})
		got, again := collect(t, s, opts)
		if !slices.Equal(got, want[:min(len(want), int(opts.Top))]) || !reflect.DeepEqual(again, result) {
			t.Fatalf("the top rows or the result differ with %+v", opts)
		}
	})
}

func TestEmptyGraph(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{}.Source(strconv.Itoa), "", extmem.Budget{})
	for _, top := range []int64{0, 3} {
		rows, result := collect(t, s, Options{Top: top})
		checkResult(t, result, nil)
		if len(rows) > 0 {
			t.Errorf("got the rows %v", rows)
		}
	}
}

func TestWedgesPass64Bits(t *testing.T) {
	result := summarize(1<<40, []Class{{Degree: math.MaxUint32 - 1, Vertices: 1000, Triangles: 3 << 40}})
	want, _ := new(big.Int).SetString("9223372026117357571000", 10)
	if result.Wedges.Cmp(want) != 0 || !near(result.Transitivity, (3<<40)/9223372026117357571000.0) {
		t.Errorf("got %v wedges and a transitivity of %v", result.Wedges, result.Transitivity)
	}
}

func TestRefusals(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{0, 1}}.Source(strconv.Itoa), "", extmem.Budget{})
	for _, opts := range []Options{{Top: -1}, {By: "wedges"}, {Budget: extmem.Budget{Memory: 1}}} {
		if _, err := Measure(t.Context(), s, opts, nil); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
	if _, err := Measure(t.Context(), nil, Options{}, nil); err == nil {
		t.Error("a nil store was accepted")
	}
	stop := errors.New("stop")
	if _, err := Measure(t.Context(), s, Options{}, func(Row) error { return stop }); err != stop {
		t.Errorf("got %v from a visit that fails", err)
	}
}

// Two thousand different degrees are too many for the least budget.
func TestBudgetErrorNamesEnough(t *testing.T) {
	const n = 2000
	var g graphtest.Graph
	for u := range n {
		for v := n - u; v < u; v++ {
			g = append(g, [2]int{u, v})
		}
	}
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	refused := graphtest.WithinOrNamed(t, extmem.Budget{Memory: extmem.MinMemory}, func(b extmem.Budget, progress func(extmem.Progress)) error {
		_, err := Measure(t.Context(), s, Options{Budget: b, Progress: progress, Top: n}, func(Row) error { return nil })
		return err
	})
	if !refused {
		t.Error("the least budget was accepted")
	}
}
