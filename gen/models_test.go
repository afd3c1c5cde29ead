package gen_test

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/gen"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func distinct(edges graphtest.Graph) map[[2]int]bool {
	set := map[[2]int]bool{}
	for _, e := range edges {
		set[[2]int{min(e[0], e[1]), max(e[0], e[1])}] = true
	}
	return set
}

// degrees returns them in ascending order, with repeated edges counted again.
func degrees(edges graphtest.Graph, n int64) []int {
	d := make([]int, n)
	for _, e := range edges {
		d[e[0]]++
		d[e[1]]++
	}
	slices.Sort(d)
	return d
}

func atLeast(degrees []int, d int) float64 {
	i, _ := slices.BinarySearch(degrees, d)
	return float64(len(degrees) - i)
}

func averageClustering(edges graphtest.Graph, n int64) (average float64) {
	lists, mark := make([][]int, n), make([]int, n)
	for e := range distinct(edges) {
		lists[e[0]], lists[e[1]] = append(lists[e[0]], e[1]), append(lists[e[1]], e[0])
	}
	for v, list := range lists {
		for _, u := range list {
			mark[u] = v + 1
		}
		for _, u := range list {
			for _, w := range lists[u] {
				if mark[w] == v+1 {
					average += 1 / float64(len(list)*(len(list)-1)) / float64(n)
				}
			}
		}
	}
	return average
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	t.Logf("%s: %.4g for %.4g", what, got, want)
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func TestEverySmallSize(t *testing.T) {
	for n := int64(2); n <= 9; n++ {
		for m := int64(1); m <= n*(n-1)/2; m++ {
			for _, model := range models {
				g := gen.Graph{Model: model, Vertices: n, Edges: m, Seed: uint64(m)}
				if _, err := gen.Source(t.Context(), g); errors.Is(err, gen.ErrParameter) && (model == gen.BTER || model == gen.PA && m < n-1) {
					continue
				}
				edges := generate(t, g, gen.Options{})
				if (model != gen.GNP || m == n*(n-1)/2) && len(edges) != int(m) {
					t.Errorf("%+v has %d edges", g, len(edges))
				}
				if model != gen.PA && model != gen.Kron && len(distinct(edges)) != len(edges) {
					t.Errorf("%+v repeats an edge", g)
				}
			}
		}
	}
}

func TestGNPIsBinomial(t *testing.T) {
	for _, c := range [][2]int64{{20000, 10000}, {5000, 100000}, {600, 90000}, {400, 79000}} {
		n, m := float64(c[0]), float64(c[1])
		p := m / (n * (n - 1) / 2)
		edges := generate(t, gen.Graph{Model: gen.GNP, Vertices: c[0], Edges: c[1], Seed: 1}, gen.Options{})
		near(t, "distinct edges", float64(len(distinct(edges))), float64(len(edges)), 0)
		near(t, "edges", float64(len(edges)), m, 4*math.Sqrt(m*(1-p)))
		variance := 0.0
		for _, d := range degrees(edges, c[0]) {
			variance += math.Pow(float64(d)-2*m/n, 2) / n
		}
		near(t, "variance of degrees over the binomial one", variance/((n-1)*p*(1-p)), 1, 7/math.Sqrt(n))
	}
}

func TestPAFollowsItsLaw(t *testing.T) {
	const n, k = 40000, 4
	edges := generate(t, gen.Graph{Model: gen.PA, Vertices: n, Edges: n * k, Seed: 1}, gen.Options{})
	near(t, "distinct edges", float64(len(distinct(edges))), n*k, n*k/500)
	all := degrees(edges, n)
	for _, d := range []int{k, 8, 20, 50} {
		want := float64(n*k*(k+1)) / float64(d*(d+1))
		near(t, "vertices from degree "+strconv.Itoa(d), atLeast(all, d), want, 4*math.Sqrt(want))
	}
}

func TestKronFollowsTheInitiator(t *testing.T) {
	const levels, m = 10, 200000
	all := degrees(generate(t, gen.Graph{Model: gen.Kron, Vertices: 1 << levels, Edges: m, Seed: 1}, gen.Options{}), 1<<levels)
	// The hub is the vertex of all zero bits, and next come those with one bit set.
	ends := func(ones float64) float64 {
		all, loops := math.Pow(0.76, levels-ones)*math.Pow(0.24, ones), math.Pow(0.57, levels-ones)*math.Pow(0.05, ones)
		return 2 * m * (all - loops) / (1 - math.Pow(0.62, levels))
	}
	near(t, "the hub's degree", float64(all[len(all)-1]), ends(0), 0.03*ends(0))
	near(t, "the next degrees", float64(all[len(all)-1-levels/2]), ends(1), 0.03*ends(1))
}

func TestPowerLaw(t *testing.T) {
	for _, model := range []gen.Model{gen.ChungLu, gen.BTER} {
		for _, exponent := range []float64{2.1, 3} {
			g := gen.Graph{Model: model, Vertices: 20000, Edges: 150000, Exponent: exponent, MaxDegree: 400, Seed: 1}
			edges := generate(t, g, gen.Options{})
			near(t, "distinct edges", float64(len(distinct(edges))), float64(g.Edges), 0)
			all := degrees(edges, g.Vertices)
			near(t, "the greatest degree", float64(all[len(all)-1]), 400, 60)
			tail := func(d float64) float64 { return math.Pow(d, 1-exponent) - math.Pow(400, 1-exponent) }
			near(t, "the tail over the law's", atLeast(all, 120)/atLeast(all, 40)/(tail(120)/tail(40)), 1, 0.15)
		}
	}
}

func TestBTERLandsNearItsAim(t *testing.T) {
	for _, g := range []gen.Graph{
		{Vertices: 10000, Edges: 80000, Clustering: 0.05},
		{Vertices: 10000, Edges: 80000, Clustering: 0.3, Exponent: 3, MaxDegree: 200},
		{Vertices: 10000, Edges: 80000, Clustering: 0.8},
		{Vertices: 10000, Edges: 60000, Clustering: 0.4, Exponent: 2, MaxDegree: 3000},
		{Vertices: 20000, Edges: 40000, Clustering: 0.15},
		{Vertices: 1000, Edges: 50000, Clustering: 0.5},
	} {
		g.Model = gen.BTER
		edges := generate(t, g, gen.Options{})
		near(t, "distinct edges", float64(len(distinct(edges))), float64(g.Edges), 0)
		near(t, "clustering", averageClustering(edges, g.Vertices), g.Clustering, 0.015)
	}
}

func TestLikeKeepsTheDegrees(t *testing.T) {
	const n = 4000
	original := generate(t, gen.Graph{Model: gen.ChungLu, Vertices: n, Edges: 60000, Exponent: 2.2, MaxDegree: 1500}, gen.Options{})
	like, _ := graphtest.Import(t, original.Source(strconv.Itoa), "", extmem.Budget{Memory: 16 << 20})
	want := degrees(original, n)
	for _, c := range []struct {
		g                gen.Graph
		vertices, degree float64 // as multiples of the original's
	}{
		{gen.Graph{Model: gen.ChungLu}, 1, 1},
		{gen.Graph{Model: gen.BTER, Clustering: 0.5}, 1, 1},
		{gen.Graph{Model: gen.ChungLu, Vertices: 2 * n}, 2, 1},
		{gen.Graph{Model: gen.ChungLu, Edges: 90000}, 1, 1.5},
	} {
		c.g.Like, c.g.Seed = like, 9
		edges := generate(t, c.g, gen.Options{})
		near(t, "edges", float64(len(edges)), 60000*c.vertices*c.degree, 100)
		got := degrees(edges, int64(n*c.vertices))
		for _, q := range []float64{0.5, 0.9, 0.99, 1} {
			d := c.degree * float64(want[int(q*(n-1))])
			near(t, "a quantile of the degrees", float64(got[int(q*float64(len(got)-1))]), d, 1+0.1*d)
		}
	}
}
