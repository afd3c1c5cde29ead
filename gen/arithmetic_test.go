package gen

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestFunctionsMatchTheStandardOnes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		x := 90*r.Float64() - 45
		p := math.Exp(-math.Abs(x))
		for _, c := range [][2]float64{{exp(x), math.Exp(x)}, {ln(p), math.Log(p)}, {lnComplement(p), math.Log1p(-p)}} {
			if math.Abs(c[0]/c[1]-1) > 1e-12 {
				t.Fatalf("at %v: got %v, want %v", x, c[0], c[1])
			}
		}
	}
}

func TestPairAt(t *testing.T) {
	for _, u := range []uint64{1, 2, 3, 1000, 1 << 27, math.MaxUint32 - 1} {
		for _, v := range []uint64{0, u / 2, u - 1} {
			if x, y := pairAt(pairs(u) + v); x != u || y != v {
				t.Errorf("got (%d, %d), want (%d, %d)", x, y, u, v)
			}
		}
	}
}

func TestShuffleIsABijection(t *testing.T) {
	for n := uint64(1); n < 300; n++ {
		p, seen := newShuffle(n, newStream(n, forIDs)), make([]bool, n)
		for i := range n {
			if seen[p.at(i)] {
				t.Fatalf("a shuffle of %d repeats %d", n, p.at(i))
			}
			seen[p.at(i)] = true
		}
	}
}
