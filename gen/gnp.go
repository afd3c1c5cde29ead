package gen

// newGNP cuts the numbered pairs into spans that expect chunkEdges edges. Within
// one it jumps from edge to edge, since the gaps are geometric (Batagelj and
// Brandes), so the time does not depend on the number of pairs.
func newGNP(n, m, seed uint64) (chunks uint64, fill func([]uint64, uint64) []uint64) {
	all := pairs(n)
	span := all
	if m > chunkEdges {
		span = mulDiv(all, chunkEdges, m)
	}
	scale := 0.0 // no gaps in a complete graph
	if m < all {
		scale = 1 / lnComplement(float64(m)/float64(all))
	}
	root := newStream(seed, forEdges)
	return (all + span - 1) / span, func(room []uint64, chunk uint64) []uint64 {
		s := root.fork(chunk)
		at := chunk * span
		end := min(at+span, all)
		u, v := pairAt(at)
		// The chance that a span has more edges than room is below 10^-55.
		for i := range room {
			gap := mul(ln(unit(s.next())), scale)
			if gap >= 0x1p63 {
				return room[:i]
			}
			skip := uint64(int64(gap))
			at += skip
			if at >= end {
				return room[:i]
			}
			v += skip
			if v >= u {
				v -= u
				u++
				if v >= u {
					u, v = pairAt(at)
				}
			}
			room[i] = u<<32 | v
			at++
			v++
		}
		return room
	}
}
