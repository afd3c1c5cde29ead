//go:build purego || !(amd64 || arm64)

package radix

// maxCounted is the length up to which counting the smaller entries beats the other sorts.
const maxCounted = 48

func findPlaces(places, src, ends []uint32, start uint32) { findPlacesGo(places, src, ends, start) }
