package dict

import (
	"encoding/binary"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// The key of a text id is the text. The key of an integer is a byte for its sign
// and length, then its bytes from the highest, without the leading 0s, or the
// leading 255s of a negative number. Either way, keys sort by bytes.
//
// Keys are read as whole words, so spill.RecordSlack bytes must follow each.
const (
	zeroKey         = 0x80
	maxDecimalBytes = 21
)

// appendIntegerRecord appends a record with the key of an integer. Records must have room for 10
// more bytes.
func appendIntegerRecord(records []byte, magnitude uint64, negative bool) []byte {
	n := (bits.Len64(magnitude) + 7) / 8
	first := zeroKey + n
	if negative {
		n = (bits.Len64(magnitude-1) + 7) / 8
		first = zeroKey - 1 - n
		magnitude = -magnitude
	}
	record := records[len(records):][:10]
	record[0] = byte(1 + n)
	record[1] = byte(first)
	binary.BigEndian.PutUint64(record[2:], magnitude<<(uint(64-8*n)&63))
	return records[:len(records)+2+n]
}

// appendWordRecord is appendIntegerRecord for a bit pattern.
func appendWordRecord(records []byte, word uint64, signed bool) []byte {
	negative := signed && int64(word) < 0
	if negative {
		word = -word
	}
	return appendIntegerRecord(records, word, negative)
}

// keyBits returns the low 64 bits of the integer that has the given key.
func keyBits(key []byte) int64 {
	w, shift := binary.BigEndian.Uint64(key[1:9]), uint(72-8*len(key))
	if key[0] < zeroKey {
		return int64(^(^w >> shift))
	}
	return int64(w >> shift)
}

func appendDecimal(dst, key []byte) []byte {
	if key[0] < zeroKey {
		return ident.AppendInline(dst, ident.Signed, keyBits(key))
	}
	return ident.AppendInline(dst, ident.Unsigned, keyBits(key))
}

// digitBytes is how much of a key one digit holds.
const digitBytes = 7

// digit returns a number that sorts as s does as far as its first digitBytes
// go. Its last byte is the length, or digitBytes+1 if s goes on.
func digit(s []byte) uint64 {
	n := min(len(s), digitBytes+1)
	return binary.BigEndian.Uint64(s[:8])&digitMasks[n] | uint64(n)
}

var digitMasks = func() (masks [digitBytes + 2]uint64) {
	for n := range masks {
		masks[n] = ^(^uint64(0) >> (8 * min(n, digitBytes)))
	}
	return masks
}()

// commonPrefix returns how many bytes two keys share at their start.
func commonPrefix(a, b []byte) int {
	n := min(len(a), len(b))
	for i := 0; i < n; i += 8 {
		if x := binary.LittleEndian.Uint64(a[i:i+8]) ^ binary.LittleEndian.Uint64(b[i:i+8]); x != 0 {
			return min(n, i+bits.TrailingZeros64(x)/8)
		}
	}
	return n
}
