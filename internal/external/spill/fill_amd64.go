//go:build !purego

package spill

// fillPacked is in assembly for the sake of one instruction. Hundreds of slots are too many for the
// processor to foresee, so it prefetches each slot's next cache line. fill_other.go says what it does.
func fillPacked(buf []byte, slots []slot, buckets []uint16, keys []uint64, width uint32) int {
	if len(keys) == 0 {
		return 0
	}
	return fillPrefetching(&buf[0], &slots[0], len(slots), &buckets[:len(keys)][0], &keys[0], len(keys), int(width))
}

//go:noescape
func fillPrefetching(buf *byte, slots *slot, slotCount int, buckets *uint16, keys *uint64, n, width int) int
