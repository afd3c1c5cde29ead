package gen

import (
	"math"
	"math/bits"
)

// Every machine must round alike. So this package uses only the operations that
// IEEE 754 defines exactly, which math.Log and math.Exp are not, and every product
// that is added to goes through mul.

// mul is x*y, rounded: the conversion forbids a fused multiply-add.
func mul(x, y float64) float64 { return float64(x * y) }

// logRatio returns ln((1+z)/(1-z)) for |z| up to 0.18, to 14 digits.
func logRatio(z float64) float64 {
	s := mul(z, z)
	s2 := mul(s, s)
	s4 := mul(s2, s2)
	low := 2 + mul(s, 2.0/3) + mul(s2, 2.0/5+mul(s, 2.0/7))
	high := 2.0/9 + mul(s, 2.0/11) + mul(s2, 2.0/13+mul(s, 2.0/15))
	return mul(z, low+mul(s4, high))
}

// ln returns the logarithm of a positive, normal number.
func ln(x float64) float64 {
	const halfRoot2 = 0x3fe6a09e667f3bcd
	word := int64(math.Float64bits(x))
	power := (word - halfRoot2) >> 52
	f := math.Float64frombits(uint64(word - power<<52)) // from √½ to √2
	return mul(float64(power), math.Ln2) + logRatio((f-1)/(f+1))
}

// lnComplement returns ln(1-p) for p below 1, even where 1-p would round to 1.
func lnComplement(p float64) float64 {
	if p < 0.25 {
		return logRatio(-p / (2 - p))
	}
	return ln(1 - p)
}

func exp(x float64) float64 {
	power := math.Floor(x / math.Ln2)
	rest, sum := x-mul(power, math.Ln2), 1.0
	for k := 18.0; k > 0; k-- {
		sum = 1 + mul(sum, rest)/k
	}
	return math.Ldexp(sum, int(power))
}

// bisect returns about the least x up to high for which enough holds, or high.
func bisect(low, high float64, steps int, enough func(x float64) bool) float64 {
	for range steps {
		if middle := mul(low+high, 0.5); enough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// mulDiv returns a*b/c, which must fit, though a*b need not.
func mulDiv(a, b, c uint64) uint64 {
	high, low := bits.Mul64(a, b)
	quotient, _ := bits.Div64(high, low, c)
	return quotient
}

// pairs returns the number of pairs among n things, for n up to 2^32.
func pairs(n uint64) uint64 { return n * (n - 1) / 2 }

// pairAt returns pair number i in the order (1,0), (2,0), (2,1), (3,0), ….
func pairAt(i uint64) (u, v uint64) {
	u = uint64(math.Sqrt(mul(2, float64(i))))
	for pairs(u) > i {
		u--
	}
	for pairs(u+1) <= i {
		u++
	}
	return u, i - pairs(u)
}
