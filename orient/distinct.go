package orient

import (
	"math/bits"
	"math/rand/v2"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A repeatFinder finds the keys that repeat an earlier one, and leaves their order alone.
//
// Most inputs have few. A hash table would cost every key a probe whose outcome the processor
// cannot predict. So keys are first hashed to cells of two bits, which tell without a branch
// whether a cell was hit twice. Only the keys of those cells go through the table.
type repeatFinder struct {
	seed    uint64 // odd; keeps an input from being made to collide
	cells   []cellWord
	table   []uint32 // one more than the index of a key, or 0
	dropped bitset   // by key
}

// A cellWord is 32 cells.
type cellWord struct{ once, twice uint32 }

// With this many cells for each key, about one key in twelve shares its cell by chance.
const cellsPerKey = 12

type bitset []uint64

func (b bitset) set(i int) { b[i/64] |= 1 << (i % 64) }

func (b bitset) has(i int) bool { return b[i/64]>>(i%64)&1 != 0 }

func bitsetWords(n int64) int { return int((n + 63) / 64) }

func newRepeatFinder(a *job.Arena, keys int) repeatFinder {
	return repeatFinder{
		seed:    rand.Uint64() | 1,
		cells:   job.Make[cellWord](a, keys*cellsPerKey/32+1),
		table:   job.Make[uint32](a, keys*3/2+1),
		dropped: job.Make[uint64](a, bitsetWords(int64(keys))),
	}
}

// hash returns 64 bits of which the high ones depend on all of the key.
func hash(key, seed uint64) uint64 {
	high, low := bits.Mul64(key^seed, 0xff51afd7ed558ccd)
	return (high ^ low) * 0xc4ceb9fe1a85ec53
}

// below maps 32 bits of a hash evenly to the numbers below n.
func below(h uint32, n int) int { return int(uint64(h) * uint64(n) >> 32) }

// find returns a bit for each key that repeats an earlier one. It is valid until the next call.
func (f *repeatFinder) find(keys []uint64) bitset {
	cells := f.cells[:len(keys)*cellsPerKey/32+1]
	clear(cells)
	markCells(cells, keys, f.seed)
	var shared int
	for _, c := range cells {
		shared += bits.OnesCount32(c.twice)
	}

	// The table has room for all keys, or for several in each shared cell.
	dropped := f.dropped[:bitsetWords(int64(len(keys)))]
	for size := min(8*shared, len(keys)*3/2) + 1; ; size = len(keys)*3/2 + 1 {
		clear(dropped)
		if f.confirm(cells, keys, f.table[:size], dropped) {
			return dropped
		}
	}
}

// markCells hashes by one multiplication, since a poor hash only makes more suspects.
//
//go:noinline
func markCells(cells []cellWord, keys []uint64, seed uint64) {
	for _, key := range keys {
		h := key * seed
		c := &cells[below(uint32(h>>32), len(cells))]
		bit := uint32(1) << (h >> 27 & 31)
		c.twice |= c.once & bit
		c.once |= bit
	}
}

// suspects lists the keys whose cells were hit twice, by their index in the batch.
//
//go:noinline
func suspects(indices *[256]uint8, cells []cellWord, batch []uint64, seed uint64) []uint8 {
	n := uint32(0)
	for i, key := range batch {
		h := key * seed
		indices[n&255] = uint8(i)
		n += cells[below(uint32(h>>32), len(cells))].twice >> (h >> 27 & 31) & 1
	}
	return indices[:n]
}

// confirm marks the suspects that really repeat. It reports false if they fill the table.
func (f *repeatFinder) confirm(cells []cellWord, keys []uint64, table []uint32, dropped bitset) bool {
	clear(table)
	free := len(table)
	var indices [256]uint8
	for first := 0; first < len(keys); first += len(indices) {
		for _, i := range suspects(&indices, cells, keys[first:min(first+len(indices), len(keys))], f.seed) {
			index := first + int(i)
			key := keys[index]
			slot := below(uint32(hash(key, ^f.seed)>>32), len(table))
			for table[slot] != 0 && keys[table[slot]-1] != key {
				slot++
				if slot == len(table) {
					slot = 0
				}
			}
			if table[slot] != 0 {
				dropped.set(index)
				continue
			}
			table[slot] = uint32(index + 1)
			free--
			if free == 0 && len(table) <= len(keys) {
				return false
			}
		}
	}
	return true
}

// makeLoops turns the keys whose bits are set into loops, which later steps drop anyway. The
// first key has the bit first.
func (b bitset) makeLoops(keys []uint64, first int, loop uint64) {
	for word := first / 64; word*64 < first+len(keys); word++ {
		for set := b[word]; set != 0; set &= set - 1 {
			if i := uint(word*64 + bits.TrailingZeros64(set) - first); i < uint(len(keys)) {
				keys[i] |= loop
			}
		}
	}
}
