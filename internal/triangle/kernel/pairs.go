package kernel

import (
	"math/bits"
	"unsafe"
)

// LongPair is how many entries the two lists of a long pair have at least.
const LongPair = 64

// MakePairs makes the pair of each pivot that [Kernel.Pivots] found in data, and writes it
// to short or to long. It returns how many went to each, which leaves out the pivots whose
// lists are empty. The list of the pivot first+i runs from bounds[i] to bounds[i+1], and
// bounds must cover all pivots. It needs a word of work space for every 64 pivots.
func MakePairs(short, long []Pair, work []uint64, starts, places, data, bounds []uint32, first uint32) (shorts, longs int) {
	// Most pairs are short, so all are written there, and then the others are taken out.
	shorts = len(places)
	work = work[:(shorts+63)/64]
	for i := range work {
		from, to := 64*i, min(64*i+64, shorts)
		work[i] = lookUp(short[from:to], starts[from:to], places[from:to], data, bounds, first)
	}
	for i := len(work) - 1; i >= 0; i-- {
		last := min(64*i+64, len(places)) - 1
		for others := work[i]; others != 0; others &= others - 1 {
			p := &short[last-bits.TrailingZeros64(others)]
			long[longs] = *p
			longs += int(bit(p.Pivot.Start < p.Pivot.End))
			shorts--
			*p = short[shorts]
		}
	}
	return shorts, longs
}

// lookUp makes up to 64 pairs. It returns a bit for each that is long or has an empty list,
// with the last pair's bit lowest.
//
// Its look-ups in bounds miss the cache. So that many of them overlap, the loop is short:
// it checks no index, and no branch or address depends on what it finds.
//
//go:noinline
func lookUp(pairs []Pair, starts, places, data, bounds []uint32, first uint32) (others uint64) {
	starts, places = starts[:len(pairs)], places[:len(pairs)]
	for i := range pairs {
		cone := Span{starts[i], places[i]}
		v := *unchecked(data, cone.End)
		pivot := *(*Span)(unsafe.Pointer(unchecked(bounds, v-first)))
		pairs[i] = Pair{cone, pivot}
		// One less than an empty list's length is the largest number.
		entries := uint64(pivot.End-pivot.Start-1) + uint64(cone.End-cone.Start)
		others = 2*others + (LongPair-2-entries)>>63 // 1 if entries >= LongPair-1
	}
	return others
}

// unchecked returns &words[i].
func unchecked(words []uint32, i uint32) *uint32 {
	return (*uint32)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(words)), 4*uintptr(i)))
}
