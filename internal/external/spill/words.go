package spill

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A block of 32-bit words is packed as
//
//	size:4  stride:1  lz4 of the shuffled differences
//
// Sorted numbers do not compress as they are. So each word is replaced by its
// difference from the word that lies stride words before it. Then the first bytes of
// all differences are put together, then their second bytes, and so on.
//
// The cluster sends these blocks, so their layout is part of its protocol.
const wordsHeader = 5

var errPacked = errors.New("a block cannot be unpacked")

// NewWordPacker returns a packer for PackWords and UnpackWords, with blocks of up to
// blockBytes.
func NewWordPacker(a *job.Arena, blockBytes int) *Packer { return newPacker(a, blockBytes) }

// PackWords appends a block of words to dst, compressed. The stride is the number of
// words in each element of the block.
func (p *Packer) PackWords(dst, block []byte, stride int) []byte {
	n, back := len(block)/4, 4*stride
	b0 := p.buf[:n]
	b1 := p.buf[n:][:n]
	b2 := p.buf[2*n:][:n]
	b3 := p.buf[3*n:][:n]
	for i := range n {
		word := binary.LittleEndian.Uint32(block[4*i:])
		if i >= stride {
			word -= binary.LittleEndian.Uint32(block[4*i-back:])
		}
		b0[i] = byte(word)
		b1[i] = byte(word >> 8)
		b2[i] = byte(word >> 16)
		b3[i] = byte(word >> 24)
	}
	dst = append(binary.LittleEndian.AppendUint32(dst, uint32(4*n)), byte(stride))
	dst = slices.Grow(dst, lz4.CompressBlockBound(4*n))
	size, _ := p.compressor().CompressBlock(p.buf[:4*n], dst[len(dst):cap(dst)]) // cannot fail with that much room
	return dst[:len(dst)+size]
}

// UnpackWords returns the block that PackWords was given, in dst.
func (p *Packer) UnpackWords(dst, packed []byte) ([]byte, error) {
	if len(packed) < wordsHeader {
		return nil, errPacked
	}
	size, stride := int64(binary.LittleEndian.Uint32(packed)), int(packed[4])
	if size > int64(min(len(dst), len(p.buf))) || size%4 != 0 || stride == 0 {
		return nil, errPacked
	}
	n, back := int(size/4), 4*stride
	if got, err := lz4.UncompressBlock(packed[wordsHeader:], p.buf[:size]); size > 0 && (err != nil || got != 4*n) {
		return nil, errPacked
	}
	b0 := p.buf[:n]
	b1 := p.buf[n:][:n]
	b2 := p.buf[2*n:][:n]
	b3 := p.buf[3*n:][:n]
	for i := range n {
		word := uint32(b0[i]) | uint32(b1[i])<<8 | uint32(b2[i])<<16 | uint32(b3[i])<<24
		if i >= stride {
			word += binary.LittleEndian.Uint32(dst[4*i-back:])
		}
		binary.LittleEndian.PutUint32(dst[4*i:], word)
	}
	return dst[:size], nil
}
