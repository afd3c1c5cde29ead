package dict

import "slices"

// Keys are sorted a few bytes at a time, as numbers:
//
//	item   the next itemBytes of the key:32  bytes left, up to itemBytes+1:3  offset:29
const (
	itemBytes  = 4
	offsetBits = 29

	// Five passes of radixBits cover all of an item but its offset.
	radixBits     = 7
	minRadixItems = 96
)

func offsetOf(item uint64) int { return int(item & (1<<offsetBits - 1)) }

// sort returns the entries in the order of their keys, to be read with
// offsetOf, and as much spare memory. Both take the place of the slots.
func (t *table) sort() (items, spare []uint64) {
	items, spare = t.slots[:0], t.slots[t.n:2*t.n]
	for offset := range t.entries {
		items = append(items, uint64(offset))
	}
	if t.n > 1 {
		t.sortFrom(0, items, spare)
	}
	return items, spare
}

// sortFrom sorts two or more keys that share their first depth bytes.
func (t *table) sortFrom(depth int, items, spare []uint64) {
	shared := t.key(offsetOf(items[0]))[depth:]
	for i := 1; i < len(items) && len(shared) > 0; i++ {
		shared = shared[:commonPrefix(shared, t.key(offsetOf(items[i]))[depth:])]
	}
	depth += len(shared)
	for i, item := range items {
		rest := t.key(offsetOf(item))[depth:]
		items[i] = digit(rest)>>32<<32 | uint64(min(len(rest), itemBytes+1)<<offsetBits) | uint64(offsetOf(item))
	}
	sortItems(items, spare[:len(items)])
	for len(items) > 0 {
		tied := 1
		for tied < len(items) && (items[0]^items[tied])>>offsetBits == 0 {
			tied++
		}
		if tied > 1 { // they differ, so all go on
			t.sortFrom(depth+itemBytes, items[:tied], spare)
		}
		items = items[tied:]
	}
}

func sortItems(items, spare []uint64) {
	if len(items) < minRadixItems {
		slices.Sort(items)
		return
	}
	var varying uint64
	for _, item := range items {
		varying |= item ^ items[0]
	}
	const mask = 1<<radixBits - 1
	from, to := items, spare
	for shift := uint(offsetBits); shift < 64; shift += radixBits {
		if varying>>shift&mask == 0 {
			continue
		}
		var next [mask + 1]uint32
		for _, item := range from {
			next[item>>shift&mask]++
		}
		var sum uint32
		for i, n := range next {
			next[i], sum = sum, sum+n
		}
		for _, item := range from {
			at := &next[item>>shift&mask]
			to[*at] = item
			*at++
		}
		from, to = to, from
	}
	copy(items, from)
}
