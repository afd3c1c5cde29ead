package dict

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A hasher is a hash function, drawn at random so that no input is a bad one.
type hasher struct {
	short [3]uint64
	long  maphash.Seed
}

func newHasher() hasher {
	return hasher{[3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64() | 1}, maphash.MakeSeed()}
}

// A key of up to shortKey bytes is handled as two words.
const shortKey = spill.RecordSlack

var shortMasks = func() (masks [shortKey + 1][2]uint64) {
	for n := range masks {
		for i := range n {
			masks[n][i/8] |= 0xff << (i % 8 * 8)
		}
	}
	return masks
}()

func words(key []byte) (uint64, uint64) {
	mask, b := &shortMasks[len(key)], key[:shortKey]
	return binary.LittleEndian.Uint64(b) & mask[0], binary.LittleEndian.Uint64(b[8:]) & mask[1]
}

func (h *hasher) hashWord(word uint64) uint64 { return hashes.Mix(word ^ h.short[0]) }

func (h *hasher) hashWords(a, b uint64, n int) uint64 {
	hi, lo := bits.Mul64(a^h.short[0], b^h.short[1])
	hi, lo = bits.Mul64(hi^lo^uint64(n), h.short[2])
	return hi ^ lo
}

func (h *hasher) hash(key []byte) uint64 {
	if len(key) > shortKey {
		return maphash.Bytes(h.long, key)
	}
	a, b := words(key)
	return h.hashWords(a, b, len(key))
}

// A table gives distinct keys an index each, in the order in which they come.
// Entries grow from the start of its memory and slots from the end, so it
// serves many short keys as well as a few long ones:
//
//	entry   index:4 length:2 key
//	slot    the high half of the hash, made odd<<32 | the entry's offset
type table struct {
	hasher
	mem   []byte
	slots []uint64 // a power of two of them, at most half in use
	used  int      // bytes of entries
	n     int
}

const (
	entryHeader = 6
	// keyCost is what a key takes beyond its own bytes, with 2 to 4 slots.
	keyCost  = entryHeader + 3*8
	minSlots = 64
)

// newTable returns an empty table in mem, with slots for about so many keys.
func newTable(h hasher, mem []byte, keys int) *table {
	t := &table{hasher: h, mem: mem[:len(mem)&^7]}
	slots := minSlots
	for slots < 3*keys && 2*slots*8 <= len(mem)/4 {
		slots *= 2
	}
	t.rehash(slots)
	return t
}

func (t *table) key(offset int) []byte {
	entry := t.mem[offset:]
	return entry[entryHeader:][:binary.LittleEndian.Uint16(entry[4:])]
}

func (t *table) index(offset int) uint32 { return binary.LittleEndian.Uint32(t.mem[offset:]) }

// entries yields the offset and key of each entry.
func (t *table) entries(yield func(int, []byte) bool) {
	for offset := 0; offset < t.used; {
		key := t.key(offset)
		if !yield(offset, key) {
			return
		}
		offset += entryHeader + len(key)
	}
}

func tag(hash uint64) uint64 { return hash>>32 | 1 }

func (t *table) rehash(slots int) {
	t.slots = raw.Cast[uint64](t.mem[len(t.mem)-8*slots:])
	clear(t.slots)
	for offset, key := range t.entries {
		t.link(t.hash(key), offset)
	}
}

func (t *table) link(hash uint64, offset int) {
	mask := uint64(len(t.slots) - 1)
	i := hash & mask
	for t.slots[i] != 0 {
		i = (i + 1) & mask
	}
	t.slots[i] = tag(hash)<<32 | uint64(offset)
}

// add returns the index of a key, or false if it is new and there is no room.
func (t *table) add(key []byte, hash uint64) (uint32, bool) {
	mask := uint64(len(t.slots) - 1)
	for i := hash & mask; t.slots[i] != 0; i = (i + 1) & mask {
		if offset := int(uint32(t.slots[i])); t.slots[i]>>32 == tag(hash) && bytes.Equal(t.key(offset), key) {
			return t.index(offset), true
		}
	}
	slots := len(t.slots)
	if 2*t.n == slots {
		slots *= 2
	}
	if t.used+entryHeader+len(key)+8*slots > len(t.mem) {
		return 0, false
	}
	if slots > len(t.slots) {
		t.rehash(slots)
	}
	entry := t.mem[t.used:]
	binary.LittleEndian.PutUint32(entry, uint32(t.n))
	binary.LittleEndian.PutUint16(entry[4:], uint16(len(key)))
	copy(entry[entryHeader:], key)
	t.link(hash, t.used)
	t.used += entryHeader + len(key)
	t.n++
	return uint32(t.n - 1), true
}

// addRecords adds keys and appends their indexes to out, until either slice or
// the table's room runs out.
func (t *table) addRecords(records []byte, out []uint32) (rest []byte, _ []uint32, ok bool) {
	for len(records) > 0 && len(out) < cap(out) {
		var key []byte
		key, records = spill.CutRecord(records)
		var hash uint64
		if len(key) <= shortKey {
			// Most keys are short, known and in their first slot: they need no call.
			a, b := words(key)
			hash = t.hashWords(a, b, len(key))
			if slot := t.slots[hash&uint64(len(t.slots)-1)]; slot>>32 == tag(hash) {
				if known := t.key(int(uint32(slot))); len(known) == len(key) {
					if x, y := words(known); x == a && y == b {
						out = append(out, t.index(int(uint32(slot))))
						continue
					}
				}
			}
		} else {
			hash = t.hash(key)
		}
		index, ok := t.add(key, hash)
		if !ok {
			return nil, nil, false
		}
		out = append(out, index)
	}
	return records, out, true
}
