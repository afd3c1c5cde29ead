package dict

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/cache"
)

// A resident table holds all distinct keys at once, and all workers add to it without locks. It
// never grows and a key never moves, so the number of a slot can stand for its key. A slot is 0
// or one word:
//
//	integer      its bit pattern
//	short text   0:1  its bytes, the first lowest
//	long text    1:1  part of its hash:23  the offset in the heap of its length:2 and bytes
//
// The integer 0 has a slot of its own after the others, which holds 1 if it is in use.
type resident struct {
	hasher   hasher
	slots    []uint64
	heap     []byte
	heapUsed atomic.Int64
}

const (
	heapOffsetBits = 40
	longText       = 1 << 63
	lengthBytes    = 2
	// maxProbes is so many that only a table that is all but full needs more.
	maxProbes = 4096
	// probeBatch is how many keys are looked up together. A place among them fits a byte.
	probeBatch = 256
	// prefetchBatch is how many slots are asked for at once, while the next keys are hashed.
	prefetchBatch = cache.Run / 2
)

func newResident(a *job.Arena, slots, heapBytes int64) *resident {
	return &resident{
		hasher: newHasher(),
		slots:  job.Make[uint64](a, int(slots)+1),
		heap:   job.Make[byte](a, int(heapBytes)+spill.RecordSlack),
	}
}

// zeroSlot is the slot of the integer 0, and so the number of the other slots.
func (t *resident) zeroSlot() uint32 { return uint32(len(t.slots) - 1) }

// home returns the first slot to try for a hash, among so many.
func home(hash uint64, slots uint32) uint32 { return uint32(hash >> 32 * uint64(slots) >> 32) }

// A prober is one goroutine's memory for a batch of keys.
type prober struct {
	table   *resident
	words   [probeBatch]uint64
	seen    [probeBatch]uint64
	slots   [probeBatch]uint32
	waiting [probeBatch]uint8  // the places of the keys that have not been found yet
	long    [probeBatch]uint8  // the places of long text
	starts  [probeBatch]uint32 // by place: where a long text's record starts
	touched byte               // keeps loads that only fill the cache from being optimised away
}

// findIntegers returns the slots of up to probeBatch integers, and adds those that are new.
func (p *prober) findIntegers(words []uint64) ([]uint32, error) {
	t := p.table
	h, zero := t.hasher, t.zeroSlot()
	n := 0
	for i, word := range words {
		place := uint8(i)
		if word == 0 {
			p.slots[place] = zero
			atomic.CompareAndSwapUint64(&t.slots[zero], 0, 1)
			continue
		}
		p.words[place] = word
		p.slots[place] = home(h.hashWord(word), zero)
		p.waiting[uint8(n)] = place
		n++
		p.prefetchUpTo(place)
	}
	return p.slots[:len(words)], p.probe(n)
}

// prefetchUpTo asks for the last few slots, if the given place completes a batch of them.
func (p *prober) prefetchUpTo(place uint8) {
	if place%prefetchBatch == prefetchBatch-1 {
		cache.Prefetch(p.table.slots, p.slots[place&^(prefetchBatch-1):][:prefetchBatch], 1)
	}
}

// probe finds or adds the words at the first n waiting places. It is linear probing, in rounds
// that try one slot for each word. So the cache misses of a round overlap, and no branch depends
// on whether a word was found.
func (p *prober) probe(n int) error {
	table, end := p.table.slots, p.table.zeroSlot()
	for range maxProbes {
		if n == 0 {
			return nil
		}
		waiting := p.waiting[:n]
		for _, place := range waiting {
			p.seen[place] = atomic.LoadUint64(&table[p.slots[place]])
		}
		n = 0
		for _, place := range waiting {
			seen, word := p.seen[place], p.words[place]
			slot := p.slots[place]
			if seen == 0 {
				atomic.CompareAndSwapUint64(&table[slot], 0, word)
				seen = atomic.LoadUint64(&table[slot])
			}
			differ := seen ^ word
			missed := uint32((differ | -differ) >> 63) // 1 if seen != word
			slot += missed
			if slot == end {
				slot = 0
			}
			p.slots[place] = slot
			p.waiting[uint8(n)] = place
			n += int(missed)
		}
	}
	return errFull
}

// findKeys is findIntegers for the first probeBatch of some records. It also returns the rest.
func (p *prober) findKeys(records []byte) (slots []uint32, rest []byte, err error) {
	t := p.table
	h, end := t.hasher, t.zeroSlot()
	var n, short, long int
	for rest = records; n < probeBatch && len(rest) > 0; n++ {
		place := uint8(n)
		p.starts[place] = uint32(len(records) - len(rest))
		var key []byte
		key, rest = spill.CutRecord(rest)
		if word, ok := textWord(key); ok {
			p.words[place] = word
			p.slots[place] = home(h.hashWord(word), end)
			p.waiting[uint8(short)] = place
			short++
		} else {
			hash := h.hash(key)
			p.words[place] = longText | hash<<heapOffsetBits
			p.slots[place] = home(hash, end)
			p.long[uint8(long)] = place
			long++
		}
		p.prefetchUpTo(place)
	}
	if err := p.probe(short); err != nil {
		return nil, nil, err
	}
	p.prefetchLong(p.long[:long])
	for _, place := range p.long[:long] {
		key, _ := spill.CutRecord(records[p.starts[place]:])
		if p.slots[place], err = t.findLong(key, p.words[place], p.slots[place]); err != nil {
			return nil, nil, err
		}
	}
	return p.slots[:n], rest, nil
}

// prefetchLong moves each long text on to the first slot that is empty or has its tag, and loads
// the text there. Each loop does little else, so that its cache misses overlap.
func (p *prober) prefetchLong(places []uint8) {
	t := p.table
	for _, place := range places {
		p.seen[place] = atomic.LoadUint64(&t.slots[p.slots[place]])
	}
	for _, place := range places {
		seen, slot := p.seen[place], p.slots[place]
		for seen != 0 && !sameTag(seen, p.words[place]) && slot+1 < t.zeroSlot() {
			slot++
			seen = atomic.LoadUint64(&t.slots[slot])
		}
		p.seen[place] = seen
		p.slots[place] = slot
	}
	touched := p.touched
	for _, place := range places {
		if seen := p.seen[place]; sameTag(seen, p.words[place]) {
			touched += t.heap[seen%(1<<heapOffsetBits)]
		}
	}
	p.touched = touched
}

func sameTag(a, b uint64) bool { return (a^b)>>heapOffsetBits == 0 }

// findLong finds or adds a long text, from the given slot on.
func (t *resident) findLong(key []byte, tag uint64, slot uint32) (uint32, error) {
	var entry uint64 // the word for the key, once that is in the heap
	for range maxProbes {
		seen := atomic.LoadUint64(&t.slots[slot])
		if seen == 0 {
			if entry == 0 {
				offset, ok := t.keep(key)
				if !ok {
					break
				}
				entry = tag | offset
			}
			if atomic.CompareAndSwapUint64(&t.slots[slot], 0, entry) {
				return slot, nil
			}
			seen = atomic.LoadUint64(&t.slots[slot])
		}
		if sameTag(seen, tag) && bytes.Equal(t.longKey(seen), key) {
			return slot, nil
		}
		slot++
		if slot == t.zeroSlot() {
			slot = 0
		}
	}
	return 0, errFull
}

// keep copies a key to the heap, if there is room.
func (t *resident) keep(key []byte) (offset uint64, ok bool) {
	size := int64(lengthBytes + len(key))
	end := t.heapUsed.Add(size)
	if end > int64(len(t.heap)-spill.RecordSlack) {
		return 0, false
	}
	entry := t.heap[end-size : end]
	binary.LittleEndian.PutUint16(entry, uint16(len(key)))
	copy(entry[lengthBytes:], key)
	return uint64(end - size), true
}

func (t *resident) longKey(word uint64) []byte {
	entry := t.heap[word%(1<<heapOffsetBits):]
	return entry[lengthBytes:][:binary.LittleEndian.Uint16(entry)]
}

// textKey returns the text that a slot's word stands for, in buf if it is short.
func (t *resident) textKey(word uint64, buf []byte) []byte {
	if word&longText != 0 {
		return t.longKey(word)
	}
	binary.LittleEndian.PutUint64(buf, word)
	return buf[:(bits.Len64(word)+7)/8]
}

// textWord returns the word of a short text: one of up to 8 bytes whose length can be told from
// the word, and whose word does not look like that of a long one.
func textWord(key []byte) (word uint64, ok bool) {
	if len(key) > 8 {
		return 0, false
	}
	unused := uint(64-8*len(key)) & 63
	top := binary.LittleEndian.Uint64(key[:8]) << unused
	word = top >> unused
	return word, top>>56 != 0 && word&longText == 0
}
