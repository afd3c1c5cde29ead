package dict

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/radix"
)

// Keys are sorted a few bytes at a time, as numbers:
//
//	item   the next itemBytes of the key:32  bytes left, up to itemBytes+1:3  offset:29
const (
	itemBytes  = 4
	offsetBits = 29
)

func offsetOf(item uint64) int { return int(item & (1<<offsetBits - 1)) }

// sort returns the entries in the order of their keys, to be read with
// offsetOf, and as much spare memory. Both take the place of the slots.
func (t *table) sort(counters *radix.Counters) (items, spare []uint64) {
	items, spare = t.slots[:0], t.slots[t.n:2*t.n]
	for offset := range t.entries {
		items = append(items, uint64(offset))
	}
	if t.n > 1 {
		t.sortFrom(0, items, spare, counters)
	}
	return items, spare
}

// sortFrom sorts two or more keys that share their first depth bytes.
func (t *table) sortFrom(depth int, items, spare []uint64, counters *radix.Counters) {
	shared := t.key(offsetOf(items[0]))[depth:]
	for i := 1; i < len(items) && len(shared) > 0; i++ {
		shared = shared[:commonPrefix(shared, t.key(offsetOf(items[i]))[depth:])]
	}
	depth += len(shared)
	for i, item := range items {
		rest := t.key(offsetOf(item))[depth:]
		items[i] = digit(rest)>>32<<32 | uint64(min(len(rest), itemBytes+1)<<offsetBits) | uint64(offsetOf(item))
	}
	sortItems(items, spare, counters)
	for len(items) > 0 {
		tied := 1
		for tied < len(items) && (items[0]^items[tied])>>offsetBits == 0 {
			tied++
		}
		// Keys are distinct, so those that are tied all have more bytes.
		if tied > 1 {
			t.sortFrom(depth+itemBytes, items[:tied], spare, counters)
		}
		items = items[tied:]
	}
}

// sortItems sorts items by those bits above their offsets in which they differ.
func sortItems(items, spare []uint64, counters *radix.Counters) {
	var varying uint64
	for _, item := range items {
		varying |= item ^ items[0]
	}
	varying &^= 1<<offsetBits - 1
	if varying != 0 {
		low := bits.TrailingZeros64(varying)
		copy(items, radix.SortBits(items, spare, counters, low, bits.Len64(varying)-low))
	}
}
