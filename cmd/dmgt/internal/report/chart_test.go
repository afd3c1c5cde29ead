package report

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAxesCoverTheirValuesWithFewLabels(t *testing.T) {
	check := func(a axis, values ...float64) {
		labels := 0
		for _, tick := range a.ticks {
			labels += min(1, len(tick.label))
		}
		for _, v := range values {
			if at := a.place(v); !(at >= 0 && at <= 1) || labels < 2 || labels > maxLabels {
				t.Fatalf("%v lies at %v on %v", v, at, a)
			}
		}
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		values := []float64{math.Pow(10, 32*r.Float64()-19), math.Pow10(r.IntN(32) - 19)}[r.IntN(2):]
		var points []point
		for _, v := range values {
			points = append(points, point{x: v})
		}
		check(logAxis("", points, point.X), values...)
		most := 3 + r.IntN(1<<r.IntN(17))
		check(wholeAxis("", most), 0, float64(most))
	}
}

func TestATailOfManyValuesHasFewExactPoints(t *testing.T) {
	values := make([]int64, 100_000)
	for i := range values {
		values[i] = int64(i + 1)
	}
	points := tail(values, func(v int64) (int64, int64) { return v, 2 }, func(_, _ int64) string { return "" })
	if n := len(points); n < maxBins/2 || n > maxBins+1 || points[0].x != 1 || points[n-1].x != 100_000 {
		t.Fatalf("got %v", points)
	}
	for _, p := range points {
		if p.y != 2*(100_001-p.x) {
			t.Errorf("got %v", p)
		}
	}
}

func TestRoughCounts(t *testing.T) {
	for n, want := range map[float64]string{
		999_999: "999,999", 1e6: "1 million", 999.9e6: "1 billion", 4_742_833_570: "4.74 billion", 2e12: "2 trillion", 3e18: "3e+18",
	} {
		if got := roughly(n); got != want {
			t.Errorf("%v is %q, want %q", n, got, want)
		}
	}
}
