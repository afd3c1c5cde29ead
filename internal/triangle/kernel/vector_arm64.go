//go:build !purego

package kernel

// Go requires NEON of every arm64 processor, so there is no feature to test.
func vectorKernels() []*Kernel {
	return []*Kernel{wrap("neon", pivotsNEON, stepNEON, narrowNEON, overlapNEON)}
}

//go:noescape
func pivotsNEON(data, starts, ends *uint32, lists, skip, first, last int, outStarts, outPlaces *uint32) int

//go:noescape
func stepNEON(cones, window, pairs *uint32, n int, masks *uint32) (left, common int)

//go:noescape
func narrowNEON(out *uint16, room int, data, spans *uint32, n int) (taken, entries int)

//go:noescape
func overlapNEON(set, lines *uint64, rows *uint32, n int) int
