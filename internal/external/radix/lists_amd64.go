//go:build !purego

package radix

import "golang.org/x/sys/cpu"

// maxCounted is the length up to which counting the smaller entries beats the other sorts.
var maxCounted uint32 = 48

func init() {
	if cpu.X86.HasAVX2 {
		maxCounted = 256
	}
}

func findPlaces(places, src, ends []uint32, start uint32) {
	if cpu.X86.HasAVX2 {
		findPlacesAVX2(&places[0], &src[0], &ends[0], len(ends), int(start))
	} else {
		findPlacesGo(places, src, ends, start)
	}
}

//go:noescape
func findPlacesAVX2(places, src, ends *uint32, lists, start int)
