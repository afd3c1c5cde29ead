//go:build !purego && (amd64 || arm64)

package kernel

import "unsafe"

// padded returns the start of s, after checking its spare capacity.
func padded[T any](s []T, pad int) *T { return &s[:len(s)+pad][0] }

// wrap makes a Kernel of assembly functions, which take pointers and at least
// one list. It credits in portable Go.
func wrap(name string,
	pivots func(data, starts, ends *uint32, lists, skip, first, last int, outStarts, outPlaces *uint32) int,
	step func(cones, window, pairs *uint32, n int, masks *uint32) (left, common int),
	narrow func(out *uint16, room int, data, spans *uint32, n int) (taken, entries int),
	overlap func(set, lines *uint64, rows *uint32, n int) int,
) *Kernel {
	return &Kernel{
		Name: name, Credit: creditGo, Spread: spreadGo, Bump: bumpGo,
		Pivots: func(data, starts, ends []uint32, skip int, first, last uint32, outStarts, outPlaces []uint32) int {
			n := len(starts)
			if n == 0 {
				return 0
			}
			most := max(0, int(ends[n-1])-int(starts[0])-skip)
			return pivots(padded(data[:ends[n-1]], Pad), &starts[0], &ends[0], n, skip, int(first), int(last),
				padded(outStarts[:most], Pad), padded(outPlaces[:most], Pad))
		},
		Step: func(cones, window []uint32, pairs []Pair, masks []uint32) (left, common int) {
			if len(pairs) == 0 {
				return 0, 0
			}
			return step(padded(cones, Pad), padded(window, Pad), (*uint32)(unsafe.Pointer(padded(pairs, PairsPad))),
				len(pairs), &masks[:len(pairs)][0])
		},
		Narrow: func(out []uint16, data []uint32, spans []Span) (taken, entries int) {
			if len(spans) == 0 {
				return 0, 0
			}
			return narrow(padded(out, Pad), len(out), padded(data, Pad), (*uint32)(unsafe.Pointer(padded(spans, SpansPad))), len(spans))
		},
		Overlap: func(set, lines []Line, rows []Span) int {
			if len(rows) == 0 {
				return 0
			}
			return overlap(&set[0][0], &lines[0][0], &padded(rows, SpansPad).Start, len(rows))
		},
	}
}
