package ident

import (
	"encoding/binary"
	"math/bits"
	"strconv"
)

const (
	eachByte = 0x0101010101010101
	zeros    = '0' * eachByte
	// The longest integer, and the longest that cannot overflow.
	maxDigits  = 20
	safeDigits = 19
)

// ParseInt reads an integer from MinInt64 to MaxUint64. It may have a sign, and
// a fraction of one or more zeros. Zero is never negative. A number with a
// leading zero is not an integer, so that 007 and 7 stay apart.
func ParseInt(tok []byte) (magnitude uint64, negative, ok bool) {
	if len(tok) > 1 && (tok[0] == '-' || tok[0] == '+') {
		negative = tok[0] == '-'
		tok = tok[1:]
	}
	n := 0
	for ; n+8 <= min(len(tok), safeDigits); n += 8 {
		w := binary.LittleEndian.Uint64(tok[n:]) ^ zeros
		if (w|(w+0x76*eachByte))&(0x80*eachByte) != 0 {
			break // some byte is above 9
		}
		w = (w*10 + w>>8) & 0x00ff00ff00ff00ff
		w = (w*100 + w>>16) & 0x0000ffff0000ffff
		magnitude = magnitude*1e8 + (w*1e4+w>>32)&0xffffffff
	}
	for ; n < len(tok) && tok[n]-'0' <= 9; n++ {
		digit := uint64(tok[n] - '0')
		if n >= safeDigits && magnitude > (1<<64-1-digit)/10 {
			return 0, false, false
		}
		magnitude = magnitude*10 + digit
	}
	if n == 0 || tok[0] == '0' && n > 1 || n < len(tok) && !zeroFraction(tok[n:]) || negative && magnitude > 1<<63 {
		return 0, false, false
	}
	return magnitude, negative && magnitude != 0, true
}

func zeroFraction(s []byte) bool {
	for _, c := range s[1:] {
		if c != '0' {
			return false
		}
	}
	return len(s) > 1 && s[0] == '.'
}

// AppendInline prints a Signed or Unsigned id, given as its bit pattern. It is
// fastest with 21 bytes of spare capacity in dst, all of which it may overwrite.
func AppendInline(dst []byte, kind Kind, id int64) []byte {
	v := uint64(id)
	if id < 0 && kind == Signed {
		dst = append(dst, '-')
		v = -v
	}
	n := len(dst)
	if cap(dst)-n < maxDigits {
		return strconv.AppendUint(dst, v, 10)
	}
	out := dst[n : n+maxDigits]
	if v < 1e8 {
		return dst[:n+putLeading(out, spread(v))]
	}
	var at int
	if high := v / 1e8; high < 1e8 {
		at = putLeading(out, spread(high))
	} else {
		at = putLeading(out, spread(high/1e8))
		binary.LittleEndian.PutUint64(out[at:], spread(high%1e8)|zeros)
		at += 8
	}
	binary.LittleEndian.PutUint64(out[at:], spread(v%1e8)|zeros)
	return dst[:n+at+8]
}

// spread returns the 8 digits of v < 1e8, one in each byte, the first lowest.
// It halves all groups of digits at once, dividing by multiplication.
func spread(v uint64) uint64 {
	q := uint64(uint32(v) / 1e4)
	v = q | (v-q*1e4)<<32
	q = v * 10486 >> 20 & 0x0000007f0000007f
	v = q | (v-q*100)<<16
	q = v * 103 >> 10 & 0x000f000f000f000f
	return q | (v-q*10)<<8
}

// putLeading writes digits without their leading zeros, and returns how many.
func putLeading(out []byte, digits uint64) int {
	skip := bits.TrailingZeros64(digits|1<<56) & 56
	binary.LittleEndian.PutUint64(out, digits>>skip|zeros)
	return 8 - skip/8
}
