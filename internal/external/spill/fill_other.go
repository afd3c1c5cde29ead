//go:build purego || !amd64

package spill

import "encoding/binary"

// fillPacked stores each key at the next place of its bucket's slot, and moves that place on by
// the width. It stops at the first key whose slot is full or does not exist, and returns how many it
// took. Each slot must have a spare word after its end.
func fillPacked(buf []byte, slots []slot, buckets []uint16, keys []uint64, width uint32) int {
	buckets = buckets[:len(keys)]
	for i, key := range keys {
		if int(buckets[i]) >= len(slots) {
			return i
		}
		slot := &slots[buckets[i]]
		next := slot.next
		if next >= slot.end {
			return i
		}
		binary.LittleEndian.PutUint64(buf[next:next+8:next+8], key)
		slot.next = next + width
	}
	return len(keys)
}
