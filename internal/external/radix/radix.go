// Package radix sorts records in memory by the bits of their keys, least significant
// digit first. It spends no pass on bits that the keys leave unused.
//
// A record is a uint32 or a uint64, which is its own key, or a [Record].
package radix

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"unsafe"
)

// A Record is a key with a payload that holds no pointers.
type Record[P any] struct {
	Key     uint64
	Payload P
}

// Key returns the key of a record. The size is a constant, so this compiles to one load.
func Key[T any](record *T) uint64 {
	if unsafe.Sizeof(*record) == 4 {
		return uint64(*(*uint32)(unsafe.Pointer(record)))
	}
	return *(*uint64)(unsafe.Pointer(record))
}

const (
	// A digit's counters fit the first-level cache up to this many bits.
	maxDigitBits = 13
	// Fewer records than this are sorted faster by comparing them.
	minRecords = 128
)

// Counters are the working memory of a sort. They belong off the stack, where the
// collector would take them for addresses whenever it preempts a sort.
type Counters [1 << maxDigitBits]uint32

// Sort returns the records in the order of their keys, either in records or in spare,
// which is at least as long. It treats a key as two halves, because those of an arc are
// each far narrower than 32 bits. Records with equal keys keep their order.
func Sort[T any](records, spare []T, c *Counters) []T {
	if len(records) < minRecords {
		return compare(records)
	}
	least, greatest := uint64(math.MaxUint64), uint64(0)
	var used uint64
	for i := range records {
		key := Key(&records[i])
		least = min(least, key)
		greatest = max(greatest, key)
		used |= key
	}
	base := least >> 32 << 32
	records, spare = passes(records, spare, c, base, 0, bits.Len32(uint32(used)))
	records, _ = passes(records, spare, c, base, 32, bits.Len64((greatest-base)>>32))
	return records
}

// SortBits is Sort by the width bits from low on. The keys must agree in all higher bits.
// Records that agree in these too come in no particular order.
func SortBits[T any](records, spare []T, c *Counters, low, width int) []T {
	if len(records) < minRecords {
		return compare(records)
	}
	records, _ = passes(records, spare, c, 0, low, width)
	return records
}

func compare[T any](records []T) []T {
	switch keys := any(records).(type) {
	case []uint32:
		slices.Sort(keys)
	case []uint64:
		slices.Sort(keys)
	default:
		slices.SortStableFunc(records, func(a, b T) int { return cmp.Compare(Key(&a), Key(&b)) })
	}
	return records
}

// passes sorts by some bits of key-base, in digits of equal width.
func passes[T any](records, spare []T, c *Counters, base uint64, low, width int) (sorted, free []T) {
	spare = spare[:len(records)]
	// Clearing and summing the counters should cost no more than moving the records.
	most := min(maxDigitBits, bits.Len(uint(len(records)))+1)
	for left := (width + most - 1) / most; left > 0; left-- {
		digit := (width + left - 1) / left
		Pass(spare, records, c, base, uint(low), 1<<digit-1)
		records, spare = spare, records
		low += digit
		width -= digit
	}
	return records, spare
}

// Pass moves src to dst in the order of the digit (key-base)>>shift&mask, and keeps the
// order of records with equal digits. Afterwards c[d] is where those with digit d end.
func Pass[T any](dst, src []T, c *Counters, base uint64, shift uint, mask uint64) {
	shift &= 63
	mask &= 1<<maxDigitBits - 1
	clear(c[:mask+1])
	for i := range src {
		c[(Key(&src[i])-base)>>shift&mask]++
	}
	sum := uint32(0)
	for d, n := range c[:mask+1] {
		c[d] = sum
		sum += n
	}
	for i := range src {
		d := (Key(&src[i]) - base) >> shift & mask
		dst[c[d]] = src[i]
		c[d]++
	}
}

// Range returns the least and the greatest key of one or more records.
func Range[T any](records []T) (least, greatest uint64) {
	least = math.MaxUint64
	for i := range records {
		key := Key(&records[i])
		least = min(least, key)
		greatest = max(greatest, key)
	}
	return least, greatest
}
