package spill

import (
	"math"
	"math/bits"
	"slices"
)

// A digit's counters fit the first-level cache up to this many bits.
const maxDigitBits = 13

// counters are kept off the stack, where the collector would take them for
// addresses whenever it preempts a sort.
type counters [1 << maxDigitBits]uint32

// eachPiece calls visit with the keys in pieces that are small enough for the
// cache where it can, cover ascending ranges, and each have a spare as long. The
// given spare is at least as long as keys.
func eachPiece(keys, spare []uint64, next *counters, visit func(keys, spare []uint64) error) error {
	if len(keys) <= 2*CachedKeys {
		return visit(keys, spare[:len(keys)])
	}
	least, greatest := slices.Min(keys), slices.Max(keys)
	// Few pieces, so that the pass that makes them writes to few places at once.
	const pieces = 32
	shift := cellShift(greatest-least, pieces)
	radixPass(spare, keys, next, least, shift, pieces-1)
	start := uint32(0)
	for _, end := range *(*[pieces]uint32)(next[:]) {
		if end > start {
			// Each piece works in the same spare, which stays in the cache.
			if err := visit(spare[start:end], keys[:end-start]); err != nil {
				return err
			}
		}
		start = end
	}
	return nil
}

// radixSort returns the keys sorted, in keys or in spare, which is as long. It
// treats a key as two halves, and spends no pass on bits that either leaves
// unused, because an arc's halves are far narrower than 32 bits.
func radixSort(keys, spare []uint64, next *counters) []uint64 {
	if len(keys) < 256 {
		slices.Sort(keys)
		return keys
	}
	least := uint64(math.MaxUint64)
	greatest := uint64(0)
	lowBits := uint64(0)
	for _, key := range keys {
		least = min(least, key)
		greatest = max(greatest, key)
		lowBits = lowBits | key
	}
	base := least >> 32 << 32
	for half, width := range [2]int{bits.Len32(uint32(lowBits)), bits.Len64((greatest - base) >> 32)} {
		shift := 32 * half
		for passes := (width + maxDigitBits - 1) / maxDigitBits; passes > 0; passes-- {
			digit := (width + passes - 1) / passes
			radixPass(spare, keys, next, base, uint(shift), 1<<digit-1)
			keys, spare = spare, keys
			shift, width = shift+digit, width-digit
		}
	}
	return keys
}

func radixPass(dst, src []uint64, next *counters, base uint64, shift uint, mask uint64) {
	shift, mask = shift&63, mask&(1<<maxDigitBits-1)
	clear(next[:mask+1])
	for _, key := range src {
		next[(key-base)>>shift&mask]++
	}
	sum := uint32(0)
	for d, n := range next[:mask+1] {
		next[d], sum = sum, sum+n
	}
	for _, key := range src {
		d := (key - base) >> shift & mask
		dst[next[d]] = key
		next[d]++
	}
}

// distinct drops repeated keys in place, with a hash table in spare, which is at
// least twice as long as keys.
func distinct(keys, spare []uint64) []uint64 {
	table := spare[:min(len(spare), 3*len(keys))]
	clear(table)
	n, zero := 0, false
	for _, key := range keys {
		if key == 0 {
			zero = true
			continue
		}
		i := key * 0x9e3779b97f4a7c15 >> 32 * uint64(len(table)) >> 32
		for table[i] != 0 && table[i] != key {
			i++
			if i == uint64(len(table)) {
				i = 0
			}
		}
		if table[i] == 0 {
			table[i], keys[n] = key, key
			n++
		}
	}
	if zero {
		keys[n] = 0
		n++
	}
	return keys[:n]
}
