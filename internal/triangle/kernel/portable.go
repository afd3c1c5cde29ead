package kernel

import "math/bits"

var portable = Kernel{
	Name: "portable", Pivots: pivotsGo, Step: stepGo, Narrow: narrowGo, Overlap: overlapGo,
	Credit: creditGo, Spread: spreadGo, Bump: bumpGo,
}

// bit compiles to a flag instruction, so that code built on it has no branch.
func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

func pivotsGo(data, starts, ends []uint32, skip int, first, last uint32, outStarts, outPlaces []uint32) int {
	n, ends := 0, ends[:len(starts)]
	outStarts, outPlaces = outStarts[:cap(outStarts)], outPlaces[:cap(outPlaces)]
	for i, start := range starts {
		for place := start + uint32(skip); place < ends[i]; place++ {
			outStarts[n], outPlaces[n] = start, place
			n += int(bit(data[place]-first <= last-first)) // if first <= data[place] <= last
		}
	}
	return n
}

func stepGo(cones, window []uint32, pairs []Pair, masks []uint32) (left, common int) {
	// Touching every pivot's list first lets the cache misses overlap.
	for i, p := range pairs {
		masks[i] = window[p.Pivot.Start] + window[min(p.Pivot.Start+16, p.Pivot.End-1)]
	}
	for i, p := range pairs {
		cone, pivot := cones[p.Cone.Start:p.Cone.End], window[p.Pivot.Start:p.Pivot.End]
		x, y, mask := merge(cone, pivot[:min(len(pivot), MaskBits)])
		masks[i] = mask
		common += bits.OnesCount32(mask)
		p.Cone.Start += x
		p.Pivot.Start += y
		pairs[left] = p
		left += int(bit(p.Cone.Start < p.Cone.End) & bit(p.Pivot.Start < p.Pivot.End)) // if neither list has ended
	}
	return left, common
}

// merge walks both lists until one ends, and marks the common entries of b.
// Inlined, it would keep its variables on the stack.
//
//go:noinline
func merge(a, b []uint32) (i, j, mask uint32) {
	for int(i) < len(a) && int(j) < len(b) {
		x, y := a[i], b[j]
		mask |= bit(x == y) << (j & 31)
		i += bit(x <= y)
		j += bit(y <= x)
	}
	return i, j, mask
}

func narrowGo(out []uint16, data []uint32, spans []Span) (taken, entries int) {
	for i, s := range spans {
		list := data[s.Start:s.End]
		if len(list) > len(out)-entries {
			return i, entries
		}
		to := out[entries:][:len(list)]
		for k, w := range list {
			to[k] = uint16(w)
		}
		entries += len(list)
	}
	return len(spans), entries
}

func overlapGo(set, lines []Line, rows []Span) (common int) {
	for _, s := range rows {
		row := lines[s.Start:s.End]
		for i := range set[:len(row)] {
			a, b := &set[i], &row[i]
			common += bits.OnesCount64(a[0]&b[0]) + bits.OnesCount64(a[1]&b[1])
			common += bits.OnesCount64(a[2]&b[2]) + bits.OnesCount64(a[3]&b[3])
			common += bits.OnesCount64(a[4]&b[4]) + bits.OnesCount64(a[5]&b[5])
			common += bits.OnesCount64(a[6]&b[6]) + bits.OnesCount64(a[7]&b[7])
		}
	}
	return common
}
