package hashes

import (
	"encoding/binary"
	"math/bits"
)

const prime1, prime2, prime3, prime4, prime5 = 2654435761, 2246822519, 3266489917, 668265263, 374761393

// An XXH32 is the checksum of lz4 frames: 32-bit xxHash, with seed 0.
type XXH32 struct {
	lanes [4]uint32
	tail  [16]byte
	total uint64
}

// NewXXH32 returns the hash of no bytes.
func NewXXH32() *XXH32 {
	return &XXH32{lanes: [4]uint32{(prime1 + prime2) % (1 << 32), prime2, 0, 1<<32 - prime1}}
}

// Add takes in b.
func (h *XXH32) Add(b []byte) {
	held := int(h.total % 16)
	h.total += uint64(len(b))
	if held > 0 {
		n := copy(h.tail[held:], b)
		b = b[n:]
		h.stripes(h.tail[:held+n])
	}
	copy(h.tail[:], h.stripes(b))
}

// stripes takes in b sixteen bytes at a time, and returns the rest.
func (h *XXH32) stripes(b []byte) []byte {
	round := func(lane uint32, b []byte) uint32 {
		return bits.RotateLeft32(lane+binary.LittleEndian.Uint32(b)*prime2, 13) * prime1
	}
	v0 := h.lanes[0]
	v1 := h.lanes[1]
	v2 := h.lanes[2]
	v3 := h.lanes[3]
	for ; len(b) >= 16; b = b[16:] {
		v0 = round(v0, b)
		v1 = round(v1, b[4:])
		v2 = round(v2, b[8:])
		v3 = round(v3, b[12:])
	}
	h.lanes = [4]uint32{v0, v1, v2, v3}
	return b
}

// Sum returns the checksum.
func (h *XXH32) Sum() uint32 {
	x := uint32(prime5)
	v := h.lanes
	if h.total >= 16 {
		x = bits.RotateLeft32(v[0], 1) + bits.RotateLeft32(v[1], 7) + bits.RotateLeft32(v[2], 12) + bits.RotateLeft32(v[3], 18)
	}
	x += uint32(h.total)
	tail := h.tail[:h.total%16]
	for ; len(tail) >= 4; tail = tail[4:] {
		x = bits.RotateLeft32(x+binary.LittleEndian.Uint32(tail)*prime3, 17) * prime4
	}
	for _, b := range tail {
		x = bits.RotateLeft32(x+uint32(b)*prime5, 11) * prime1
	}
	x = (x ^ x>>15) * prime2
	x = (x ^ x>>13) * prime3
	return x ^ x>>16
}
