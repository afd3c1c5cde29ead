//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorKernels() (kernels []*Kernel) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasBMI2 || !cpu.X86.HasPOPCNT {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL {
		overlap := overlapAVX2
		if cpu.X86.HasAVX512VPOPCNTDQ {
			overlap = overlapAVX512
		}
		wide := wrap("avx512", pivotsAVX512, stepAVX512, narrowAVX512, overlap)
		wide.Begin = wrapBegin(beginAVX512)
		kernels = append(kernels, withCredit(wide, creditAVX512, spreadAVX512, bumpAVX512))
	}
	avx2 := wrap("avx2", pivotsAVX2, stepAVX2, narrowAVX2, overlapAVX2)
	avx2.Begin = wrapBegin(beginAVX2)
	return append(kernels, withCredit(avx2, creditAVX2, spreadAVX2, bumpAVX2))
}

// wrapBegin makes Kernel.Begin of an assembly function.
func wrapBegin(
	begin func(cones, window, bounds, starts, places *uint32, n, first int, pairs *uint32) (left, common int),
) func(cones, window, bounds, starts, places []uint32, first uint32, pairs []Pair) (left, common int) {
	return func(cones, window, bounds, starts, places []uint32, first uint32, pairs []Pair) (left, common int) {
		n := len(places)
		if n == 0 {
			return 0, 0
		}
		// The loop looks ahead, and must find pivots there too.
		spare := places[n : n+Pad]
		for i := range spare {
			spare[i] = places[0]
		}
		return begin(padded(cones, Pad), padded(window, Pad), &bounds[0], &starts[:n][0], &places[0], n, int(first), &pairs[:n][0].Cone.Start)
	}
}

// withCredit gives a kernel assembly functions for crediting.
func withCredit(k *Kernel,
	credit func(cones, window, pairs *uint32, n int, counts, matches *uint32) (left, matched int),
	spread func(counts, spans *uint32, n int, places *uint16, found *uint32) int,
	bump func(counts *uint32, masks *uint64, n int),
) *Kernel {
	k.Credit = func(cones, window []uint32, pairs []Pair, counts []uint32, matches []Match) (left, matched int) {
		if len(pairs) == 0 {
			return 0, 0
		}
		return credit(padded(cones, Pad), padded(window, Pad), &padded(pairs, PairsPad).Cone.Start, len(pairs),
			padded(counts[:len(cones)], Pad), &matches[:len(pairs)][0].Place)
	}
	k.Spread = func(counts []uint32, spans []Span, places []uint16, found []uint32) int {
		if len(spans) == 0 {
			return 0
		}
		return spread(padded(counts, Pad), &padded(spans, SpansPad).Start, len(spans), padded(places, Pad), padded(found[:len(places)], Pad))
	}
	k.Bump = func(counts []uint32, masks []uint64) {
		if len(masks) > 0 {
			bump(padded(counts, Pad), &masks[0], len(masks))
		}
	}
	return k
}
