package reading

import (
	"encoding/binary"
	"math/bits"
)

// The fastest scans first find where the lines or cells of a stretch of text start, and then parse
// them. No line then waits for the one before it, so the processor works on several at once.
const (
	blockBytes    = 64
	stretchBlocks = 32
	// spareStarts is how far a search may write past its last result.
	spareStarts = 6
)

// Starts is room for the offsets within one stretch. The first is always 0.
type Starts [1 + stretchBlocks*blockBytes + spareStarts]uint16

// FindCells searches a stretch at the start of text, of up to some kilobytes. It returns 0, and
// then the offset after each byte that is the separator, or no greater than CR.
func (s *Starts) FindCells(text []byte, separator byte) []uint16 {
	blocks := min(stretchBlocks, len(text)/blockBytes)
	if blocks == 0 {
		return s[:1]
	}
	return s[:1+s.findCells(text, blocks, separator)]
}

func (s *Starts) findCellsByWords(text []byte, blocks int, separator byte) (n int) {
	const lows, highs = eachByte * 0x7f, eachByte * 0x80
	for at := 0; at < blocks*blockBytes; at += blockBytes {
		var ends uint64 // a bit for each byte of the block
		for i := 0; i < blockBytes; i += 8 {
			word := binary.LittleEndian.Uint64(text[at+i:])
			differ := word ^ eachByte*uint64(separator)
			// Each sum sets the high bit of the bytes above some value, and carries into no other.
			others := (differ&lows + lows | differ) & (word&lows + eachByte*(0x7f-'\r') | word)
			// The product brings the eight high bits together.
			ends |= (^others & highs) >> 7 * 0x0102040810204080 >> 56 << (i & 63)
		}
		for ; ends != 0; ends &= ends - 1 {
			n++
			s[n] = uint16(at + bits.TrailingZeros64(ends) + 1)
		}
	}
	return n
}
