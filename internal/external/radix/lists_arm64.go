//go:build !purego

package radix

// maxCounted is the length up to which counting the smaller entries beats the other sorts.
const maxCounted = 128

func findPlaces(places, src, ends []uint32, start uint32) {
	findPlacesNEON(&places[0], &src[0], &ends[0], len(ends), int(start))
}

//go:noescape
func findPlacesNEON(places, src, ends *uint32, lists, start int)
