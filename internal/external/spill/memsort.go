package spill

import (
	"github.com/dmgt-go/dmgt/internal/external/radix"
)

// eachPiece calls visit with the records in pieces that are small enough for the cache
// where it can, cover ascending ranges of keys, and each have a spare as long. The given
// spare is at least as long as records.
func eachPiece[T any](records, spare []T, c *radix.Counters, visit func(records, spare []T) error) error {
	if len(records) <= 2*CachedKeys {
		return visit(records, spare[:len(records)])
	}
	least, greatest := radix.Range(records)
	// The pieces are few, so that the pass that makes them writes to few places at once.
	const pieces = 32
	radix.Pass(spare, records, c, least, cellShift(greatest-least, pieces), pieces-1)
	start := uint32(0)
	for _, end := range [pieces]uint32(c[:]) {
		if end > start {
			// Each piece works in the same spare, which stays in the cache.
			if err := visit(spare[start:end], records[:end-start]); err != nil {
				return err
			}
		}
		start = end
	}
	return nil
}

// eachSorted calls visit with the records in the order of their keys, in pieces.
func eachSorted[T any](records, spare []T, c *radix.Counters, visit func([]T) error) error {
	return eachPiece(records, spare, c, func(records, spare []T) error { return visit(radix.Sort(records, spare, c)) })
}

// distinct drops repeated keys in place, with a hash table in spare, which is at
// least twice as long as keys.
func distinct(keys, spare []uint64) []uint64 {
	table := spare[:min(len(spare), 3*len(keys))]
	clear(table)
	n, zero := 0, false
	for _, key := range keys {
		if key == 0 {
			zero = true
			continue
		}
		i := key * 0x9e3779b97f4a7c15 >> 32 * uint64(len(table)) >> 32
		for table[i] != 0 && table[i] != key {
			i++
			if i == uint64(len(table)) {
				i = 0
			}
		}
		if table[i] == 0 {
			table[i], keys[n] = key, key
			n++
		}
	}
	if zero {
		keys[n] = 0
		n++
	}
	return keys[:n]
}
