package radix

// ListPad is the spare capacity that the slices given to SortLists must have.
const ListPad = 16

// SortLists sorts many lists at once. They follow each other in src, the i-th up to ends[i],
// and go to the same places in dst. No list may hold an entry twice. Src is overwritten, and so
// is places, which is working memory as long as src.
//
// Most lists of a graph are so short that a radix sort would spend its time on its counters, and
// a comparison sort on mispredicted branches. So the place of each entry is found by counting the
// smaller ones in its list, which vector instructions do for many entries at once.
func SortLists(dst, src, ends, places []uint32, c *Counters) {
	start := uint32(0)
	for len(ends) > 0 {
		// This counts for the lists up to the first long one.
		short, end := 0, start
		for short < len(ends) && ends[short]-end <= maxCounted {
			end = ends[short]
			short++
		}
		if end > start {
			findPlaces(places[:end+ListPad], src[:end+ListPad], ends[:short], start)
			for i, place := range places[start:end] {
				dst[place] = src[int(start)+i]
			}
		}
		if short == len(ends) {
			return
		}
		start, ends = ends[short], ends[short+1:]
		copy(dst[end:start], Sort(src[end:start], dst[end:start], c))
	}
}

// findPlacesGo sets places[i] to the start of the list that holds src[i], plus the number of
// smaller entries in that list. The first list begins at start.
func findPlacesGo(places, src, ends []uint32, start uint32) {
	for _, end := range ends {
		list := src[start:end]
		// Two entries share each load, and the last may be past the list.
		for i := start; i < end; i += 2 {
			a, b := uint64(src[i]), uint64(src[i+1])
			var belowA, belowB uint64
			for _, x := range list {
				belowA += (uint64(x) - a) >> 63 // This adds one if x < a.
				belowB += (uint64(x) - b) >> 63
			}
			places[i], places[i+1] = start+uint32(belowA), start+uint32(belowB)
		}
		start = end
	}
}
