// Package cache asks the processor for memory ahead of its use.
//
// A loop that reads a large table at random waits for memory most of the time. A prefetch does not
// wait, so if it is issued a little earlier, the loop's other work runs meanwhile.
package cache

import "unsafe"

// Run is how many elements to ask for at once: about as many misses as a core can keep in flight.
const Run = 32

// Prefetch asks for the element of table at every stride-th of the indices. An index may be out of
// range. It changes nothing, and on some processors does nothing.
func Prefetch[T any](table []T, indices []uint32, stride int) {
	if len(indices) > 0 {
		prefetch(unsafe.Pointer(unsafe.SliceData(table)), int(unsafe.Sizeof(table[0])), &indices[0], len(indices), stride)
	}
}
