package dict

import (
	"math"
	"math/bits"
)

// sketchBits makes a sketch's standard error about 3%.
const sketchBits = 10

// A sketch estimates how many distinct hashes it was given. It is HyperLogLog (Flajolet, Fusy,
// Gandouet and Meunier, 2007): the low bits of a hash pick a register, which keeps the longest
// run of leading zeros that it has seen, plus one.
type sketch [1 << sketchBits]uint8

func (s *sketch) add(hash uint64) {
	register := &s[hash%uint64(len(s))]
	// This asks whether the hash has a longer run, without counting its zeros.
	if hash <= math.MaxUint64>>(*register&63) {
		*register = uint8(bits.LeadingZeros64(hash|2) + 1)
	}
}

func (s *sketch) merge(other *sketch) {
	for i, run := range other {
		s[i] = max(s[i], run)
	}
}

func (s *sketch) estimate() int64 {
	const registers = float64(len(s))
	const alpha = 0.7213 / (1 + 1.079/registers)
	var sum, empty float64
	for _, run := range s {
		sum += math.Ldexp(1, -int(run))
		if run == 0 {
			empty++
		}
	}
	estimate := alpha * registers * registers / sum
	if estimate <= 2.5*registers && empty > 0 {
		// For few hashes, the share of empty registers tells more.
		estimate = registers * math.Log(registers/empty)
	}
	return int64(min(estimate, 1<<50))
}
