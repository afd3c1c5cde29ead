package pass

import (
	"encoding/binary"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A packing is how many bytes two words of a window's slices take in scratch space. No entry
// of a slice lies after its window, so the words of a count have high bits to spare.
type packing int

// unpacked leaves the words as they are.
const unpacked packing = 8

// packingFor returns the packing of the slices of a window.
func (l *layout) packingFor(s span) packing {
	if l.goal != counting {
		return unpacked // A tag may take any value.
	}
	return packing(bits.Len64(uint64(max(s.end-1, l.shape.MaxList)))+3) / 4
}

// wordBits returns the bits that a packed word takes.
func (p packing) wordBits() uint { return 4 * uint(p) }

// pack packs an even number of words in place, and returns their bytes. The words start
// at a multiple of 8 bytes.
func (p packing) pack(words []uint32) []byte {
	bytes := raw.Bytes(words)
	if p == unpacked {
		return bytes
	}
	shift := p.wordBits() & 31
	mask := uint64(1)<<shift - 1
	at := 0
	for _, two := range raw.Cast[uint64](words) {
		binary.LittleEndian.PutUint64(bytes[at:at+8:at+8], two&mask|(two>>32)<<shift)
		at += int(p)
	}
	return bytes[:at]
}

// unpack undoes pack, for packed bytes that lie at the start of words.
func (p packing) unpack(words []uint32) {
	bytes := raw.Bytes(words)
	shift := p.wordBits() & 31
	mask := uint64(1)<<shift - 1
	at := len(words) / 2 * int(p)
	for end := len(bytes); end >= 8; end -= 8 {
		at -= int(p)
		two := binary.LittleEndian.Uint64(bytes[at : at+8 : at+8])
		binary.LittleEndian.PutUint64(bytes[end-8:end:end], two&mask|((two>>shift)&mask)<<32)
	}
}

// An unpacker reads a packed stream as words.
type unpacker struct {
	packing packing
	packed  func([]byte) (int, error) // reads less only at the end

	two  [2]uint32 // for a read that ends between two words that were packed together
	rest []uint32  // the part of two that is still to be read
}

// fill reads whole words until buf is full or the stream ends, and returns their bytes.
func (u *unpacker) fill(buf []byte) (int, error) {
	words := raw.Cast[uint32](buf)
	n := copy(words, u.rest)
	u.rest = u.rest[n:]
	got, err := u.read(words[n:][:(len(words)-n)&^1])
	n += got
	if err != nil || n != len(words)-1 {
		return 4 * n, err
	}
	if got, err = u.read(u.two[:]); got > 0 {
		words[n] = u.two[0]
		u.rest = u.two[1:]
		n++
	}
	return 4 * n, err
}

// read is fill for an even number of words. It returns how many it read.
func (u *unpacker) read(words []uint32) (int, error) {
	size := int(u.packing)
	bytes, err := u.packed(raw.Bytes(words)[:len(words)/2*size])
	if err != nil {
		return 0, err
	}
	if bytes%size != 0 {
		return 0, job.ErrScratchChanged
	}
	words = words[:bytes/size*2]
	u.packing.unpack(words)
	return len(words), nil
}
