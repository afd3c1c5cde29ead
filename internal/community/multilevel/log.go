package multilevel

import (
	"math"
	"math/bits"
	"sync"
)

// Every machine must round alike, or it would take other moves. So this package
// uses only operations that IEEE 754 defines exactly, which math.Log is not, and
// converts every product that is added to, which forbids a fused multiply-add.

// A logTable computes x·log₂x for counts.
type logTable struct {
	small [1 << 12]float64
	// For the leading bits of a count, as a number from 1 to 2.
	steps [1 << stepBits]struct{ log, inverse float64 }
}

const stepBits = 8

var logs = sync.OnceValue(func() *logTable {
	t := new(logTable)
	for i := range t.steps {
		x := float64(float64(len(t.steps)+i) / float64(len(t.steps)))
		z, sum := (x-1)/(x+1), 0.0
		for k := 41.0; k > 0; k -= 2 { // ln x = 2·(z + z³/3 + z⁵/5 + …)
			sum = 1/k + float64(sum*float64(z*z))
		}
		t.steps[i].log = sum * z * (2 * math.Log2E)
		t.steps[i].inverse = 1 / x
	}
	for x := 1; x < len(t.small); x++ {
		t.small[x] = t.large(int64(x))
	}
	return t
})

// xlogx returns x·log₂x, and 0 for 0.
func (t *logTable) xlogx(x int64) float64 {
	if uint64(x) < uint64(len(t.small)) {
		return t.small[x]
	}
	return t.large(x)
}

// large writes x as 2^k·step·(1+r), where step is its leading bits. The table has the
// logarithm of step, and r is so small that six terms of the series for ln(1+r) will do.
func (t *logTable) large(x int64) float64 {
	const fractionBits, one = 52, 1023 << 52
	word := math.Float64bits(float64(x))
	step := &t.steps[word>>(fractionBits-stepBits)%(1<<stepBits)]
	const fraction, leading = 1<<fractionBits - 1, (1<<stepBits - 1) << (fractionBits - stepBits)
	r := float64((math.Float64frombits(word&fraction|one) - math.Float64frombits(word&leading|one)) * step.inverse)
	r2 := float64(r * r)
	tail := (1.0/3 - float64(r*0.25)) + float64(r2*(0.2-float64(r*(1.0/6))))
	ln := r + float64(r2*(float64(r*tail)-0.5)) // of 1+r
	log := float64(bits.Len64(uint64(x))-1) + (step.log + float64(ln*math.Log2E))
	return float64(float64(x) * log)
}

// XLogX returns x·log₂x for a count, and 0 for 0, with the same bits on every machine.
func XLogX(x int64) float64 { return logs().xlogx(x) }
