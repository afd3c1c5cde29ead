package multilevel

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A table sums the weights of arcs by the label at their far end.
//
// Where it has a slot for every label, the label is the slot, and nothing collides.
// Where labels are so many that those slots would miss the cache, a short list gets
// a few slots of its own by hash, so sparsely filled that a collision is rare.
type table struct {
	sums  []int64  // by slot; zero while unused
	keys  []uint32 // by slot, if hashed
	used  []uint32 // the slots in use, and one more
	count int      // of used
	shift uint32   // from a hash to a slot, or 0 if labels are slots
}

const (
	// cachedLabels is how many slots stay in a core's own cache.
	cachedLabels = 1 << 16
	// sparseness is the slots for each arc of a hashed list, where there are enough.
	sparseness = 8
)

// newTable returns an empty table. One that is never hashed needs a slot for every label.
func newTable(a *job.Arena, slots int, hashed bool) table {
	t := table{sums: job.Make[int64](a, slots), used: job.Make[uint32](a, slots+1)}
	if hashed {
		t.keys = job.Make[uint32](a, slots)
	}
	return t
}

// start makes an empty table ready for some arcs whose labels lie below a bound,
// and reports whether it is large enough.
func (t *table) start(arcs int64, labels int) bool {
	slots := int64(len(t.sums))
	if int64(labels) <= min(slots, max(cachedLabels, 4*arcs*sparseness)) {
		t.shift = 0
		return true
	}
	t.shift = uint32(32 - bits.Len64(uint64(min(slots, (arcs+1)*sparseness)-1)))
	return 2*arcs <= slots
}

// key returns the label in a slot.
func (t *table) key(slot uint32) uint32 {
	if t.shift == 0 {
		return slot
	}
	return t.keys[slot]
}

// find returns the slot that a label has or would get.
func find(sums []int64, keys []uint32, shift, label uint32) uint32 {
	slot := label * 0x9e3779b1 >> (shift & 31)
	// The condition is sums[slot] != 0 && keys[slot] != label. One test that nearly
	// always fails is cheaper than two that cannot be predicted.
	for uint32(-sums[slot]>>63)&(keys[slot]^label) != 0 {
		slot = (slot + 1) & (1<<((32-shift)&31) - 1)
	}
	return slot
}

// take returns the sum for a label, and makes it zero. No more may be added.
func (t *table) take(label uint32) (sum int64) {
	slot := label
	if t.shift != 0 {
		slot = find(t.sums, t.keys, t.shift, label)
	}
	sum = t.sums[slot]
	t.sums[slot] = 0
	return sum
}

// drain returns the slots in use. The caller makes their sums zero.
func (t *table) drain() []uint32 {
	used := t.used[:t.count]
	t.count = 0
	return used
}

// fresh is 1 for the sum of an unused slot, and otherwise 0.
func fresh(sum int64) int { return int(uint64(sum-1) >> 63) }

// add takes a piece of a list. Its labels are fetched first, into spare, in a loop
// so short that many of their cache misses overlap.
func (t *table) add(piece []uint32, stride int64, labels, spare []uint32) {
	if stride == 1 {
		spare = spare[:len(piece)]
		for i, u := range piece {
			spare[i] = labels[u]
		}
		t.addOnes(spare)
		return
	}
	spare = spare[:len(piece)/2]
	for i := range spare {
		spare[i] = labels[piece[2*i]]
	}
	t.addWeights(spare, piece)
}

// addOnes adds 1 for each label. To avoid a branch it always notes the slot as used, but
// keeps the note only if the slot was fresh.
func (t *table) addOnes(labels []uint32) {
	sums := t.sums
	used := t.used
	count := t.count
	if t.shift == 0 {
		for _, label := range labels {
			sum := sums[label]
			sums[label] = sum + 1
			used[count] = label
			count += fresh(sum)
		}
	} else {
		keys, shift := t.keys[:len(sums)], t.shift
		for _, label := range labels {
			slot := find(sums, keys, shift, label)
			sum := sums[slot]
			sums[slot] = sum + 1
			keys[slot] = label
			used[count] = slot
			count += fresh(sum)
		}
	}
	t.count = count
}

// addWeights is addOnes for the weights of the arcs in a piece.
func (t *table) addWeights(labels, piece []uint32) {
	sums := t.sums
	used := t.used
	count := t.count
	if t.shift == 0 {
		for i, label := range labels {
			sum := sums[label]
			sums[label] = sum + int64(piece[2*i+1])
			used[count] = label
			count += fresh(sum)
		}
	} else {
		keys, shift := t.keys[:len(sums)], t.shift
		for i, label := range labels {
			slot := find(sums, keys, shift, label)
			sum := sums[slot]
			sums[slot] = sum + int64(piece[2*i+1])
			keys[slot] = label
			used[count] = slot
			count += fresh(sum)
		}
	}
	t.count = count
}
