// Package cache asks the processor for memory ahead of its use.
//
// A loop that reads a large table at random waits for memory most of the time. A prefetch does not
// wait, so if it is issued a little earlier, the loop's other work runs meanwhile.
package cache

import (
	"unsafe"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Prefetch asks for the element of table at every stride-th of the indices. An index may be out of
// range. It changes nothing, and on some processors does nothing.
func Prefetch[T any](table []T, indices []uint32, stride int) {
	if len(indices) > 0 {
		prefetch(unsafe.Pointer(unsafe.SliceData(table)), int(unsafe.Sizeof(table[0])), &indices[0], len(indices), stride)
	}
}

const (
	// Run is how many elements a loop should use between calls of Ahead.
	Run = 32
	// lead is how far before its use an element is asked for: far enough to come from memory.
	lead = 4 * Run
)

// Ahead is called before each Run of a loop that uses table at the given indices, with the place where
// that run starts. Only the low 32 bits of an index count.
func Ahead[T any, I uint32 | uint64](table []T, indices []I, start int) {
	first, end := start+lead, min(start+lead+Run, len(indices))
	if start == 0 {
		first = 0
	}
	if first < end {
		Prefetch(table, raw.Cast[uint32](indices[first:end]), raw.Size[I]()/4)
	}
}
