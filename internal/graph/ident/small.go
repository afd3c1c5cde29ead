package ident

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Small reads an integer below 2^32 that prints exactly as it was written, with no
// sign and no leading zero, so that nothing is lost if the ids turn out to be text.
// It is fastest if token has 8 bytes of capacity, all of which it may read.
func Small(token []byte) (id uint64, ok bool) {
	var word uint64
	if cap(token) >= 8 {
		word = binary.LittleEndian.Uint64(token[:8])
	} else {
		for i, b := range token {
			word |= uint64(b) << (8 * i & 63)
		}
	}
	n := uint(len(token))
	word ^= zeros
	if n-1 >= 10 || CountDigits(word) < min(n, 8) || byte(word) == 0 && n > 1 {
		return 0, false
	}
	if n <= 8 {
		return Decimal(word, n), true
	}
	id = Decimal(word, 8)
	for _, b := range token[8:] {
		if b-'0' > 9 {
			return 0, false
		}
		id = id*10 + uint64(b-'0')
	}
	return id, id <= math.MaxUint32
}

// CountDigits returns how many of word's first bytes are below 10. Adding 118
// sets the high bit of any other, and its carry reaches only later bytes.
func CountDigits(word uint64) uint {
	return uint(bits.TrailingZeros64((word+eachByte*118|word)&(eachByte*0x80))) / 8
}

// Decimal returns the number whose digits are word's first n bytes, 1 to 8. It
// shifts zeros in before them, and joins neighbours into twos, fours and eight.
func Decimal(word uint64, n uint) uint64 {
	word <<= -(8 * n) & 63
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}
