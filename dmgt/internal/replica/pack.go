package replica

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// A packed block is
//
//	size:4  stride:1  lz4 of the shuffled differences
//
// Sorted numbers do not compress as they are. So each word is replaced by its
// difference from the word stride before it, and the differences' first bytes are
// put together, then their second bytes, and so on.
const packHeader = 5

// PackBytes is the memory that a Packer takes from its first use.
const PackBytes = BlockBytes + 160<<10

var errPacked = errors.New("a block cannot be unpacked")

// A Packer packs or unpacks one block at a time. The zero value is ready to use. Each
// has an owner who budgets for it, because a pool would keep one for every processor.
type Packer struct {
	planes []byte
	lz4    *lz4.Compressor
}

func (p *Packer) prepare() {
	if p.planes == nil {
		p.planes, p.lz4 = make([]byte, BlockBytes), new(lz4.Compressor)
	}
}

// Pack appends a block of 32-bit words to dst, compressed. The stride is the words
// in each element of the block.
func (p *Packer) Pack(dst, block []byte, stride int) []byte {
	p.prepare()
	n, back := len(block)/4, 4*stride
	b0 := p.planes[:n]
	b1 := p.planes[n:][:n]
	b2 := p.planes[2*n:][:n]
	b3 := p.planes[3*n:][:n]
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
	size, _ := p.lz4.CompressBlock(p.planes[:4*n], dst[len(dst):cap(dst)]) // cannot fail with that much room
	return dst[:len(dst)+size]
}

// Unpack returns the block that Pack was given, in dst.
func (p *Packer) Unpack(dst, packed []byte) ([]byte, error) {
	if len(packed) < packHeader {
		return nil, errPacked
	}
	size, stride := int64(binary.LittleEndian.Uint32(packed)), int(packed[4])
	if size > int64(min(len(dst), BlockBytes)) || size%4 != 0 || stride == 0 {
		return nil, errPacked
	}
	p.prepare()
	n, back := int(size/4), 4*stride
	if got, err := lz4.UncompressBlock(packed[packHeader:], p.planes[:size]); size > 0 && (err != nil || got != 4*n) {
		return nil, errPacked
	}
	b0 := p.planes[:n]
	b1 := p.planes[n:][:n]
	b2 := p.planes[2*n:][:n]
	b3 := p.planes[3*n:][:n]
	for i := range n {
		word := uint32(b0[i]) | uint32(b1[i])<<8 | uint32(b2[i])<<16 | uint32(b3[i])<<24
		if i >= stride {
			word += binary.LittleEndian.Uint32(dst[4*i-back:])
		}
		binary.LittleEndian.PutUint32(dst[4*i:], word)
	}
	return dst[:size], nil
}

// Stride returns the stride that suits the blocks of a request.
func (r Request) Stride() int {
	if r.File == "" || r.File == "graph.adj" {
		return 1
	}
	return 2
}
