package kernel

import "math/bits"

// Places has, for each member of a list of 16-bit numbers, its place in the list
// counted from one, and otherwise zero.
type Places [1 << 16]uint16

// Set notes the places of the low 16 bits of each entry of list.
func (p *Places) Set(list []uint32) {
	_ = p[0] // checks for nil once, outside the loop
	i := 0
	for ; i < len(list)-3; i += 4 {
		w, n := (*[4]uint32)(list[i:i+4]), uint16(i)
		p[uint16(w[0])] = n + 1
		p[uint16(w[1])] = n + 2
		p[uint16(w[2])] = n + 3
		p[uint16(w[3])] = n + 4
	}
	for ; i < len(list); i++ {
		p[uint16(list[i])] = uint16(i + 1)
	}
}

// Clear undoes Set for a list whose entries are all below end.
func (p *Places) Clear(list []uint32, end int) {
	if 2*end <= wipeRatio*len(list) {
		clear(p[:end])
	} else {
		fill((*[1 << 16]uint16)(p), list, 0)
	}
}

// Look replaces each entry by its place.
func (p *Places) Look(entries []uint16) {
	_ = p[0]
	i := 0
	for ; i < len(entries)-7; i += 8 {
		e := (*[8]uint16)(entries[i : i+8])
		e[0], e[1], e[2], e[3] = p[e[0]], p[e[1]], p[e[2]], p[e[3]]
		e[4], e[5], e[6], e[7] = p[e[4]], p[e[5]], p[e[6]], p[e[7]]
	}
	for ; i < len(entries); i++ {
		entries[i] = p[entries[i]]
	}
}

func creditGo(cones, window []uint32, pairs []Pair, counts []uint32, matches []Match) (left, matched int) {
	// Touching every pivot's list first lets the cache misses overlap.
	for i, p := range pairs {
		matches[i].Mask = window[p.Pivot.Start] + window[min(p.Pivot.Start+16, p.Pivot.End-1)]
	}
	for _, p := range pairs {
		cone, pivot := cones[p.Cone.Start:p.Cone.End], window[p.Pivot.Start:p.Pivot.End]
		x, y, mask := mergeCounting(cone, pivot[:min(len(pivot), MaskBits)], counts[p.Cone.Start:])
		matches[matched] = Match{p.Cone.End, p.Pivot.Start, mask}
		matched += int(bit(mask != 0))
		p.Cone.Start += x
		p.Pivot.Start += y
		pairs[left] = p
		left += int(bit(p.Cone.Start < p.Cone.End) & bit(p.Pivot.Start < p.Pivot.End)) // if neither list has ended
	}
	return left, matched
}

// mergeCounting is merge that also counts the common entries of a.
//
//go:noinline
func mergeCounting(a, b, counts []uint32) (i, j, mask uint32) {
	for counts = counts[:len(a)]; int(i) < len(a) && int(j) < len(b); {
		x, y := a[i], b[j]
		counts[i] += bit(x == y)
		mask |= bit(x == y) << (j & 31)
		i += bit(x <= y)
		j += bit(y <= x)
	}
	return i, j, mask
}

func spreadGo(counts []uint32, spans []Span, places []uint16, found []uint32) (n int) {
	found = found[:cap(found)]
	for _, s := range spans {
		list, before := counts[s.Start:s.End], n
		for i, place := range places[:len(list)] {
			hit := bit(place != 0)
			found[n] = uint32(place)
			list[i] += hit
			n += int(hit)
		}
		counts[s.End] += uint32(n - before)
		places = places[len(list):]
	}
	return n
}

func bumpGo(counts []uint32, masks []uint64) {
	for _, m := range masks {
		list := counts[m>>32:]
		for mask := uint32(m); mask != 0; mask &= mask - 1 {
			list[bits.TrailingZeros32(mask)]++
		}
	}
}
