package lz4frame

import (
	"encoding/binary"
	"slices"

	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

const (
	// writtenHeader is the magic; flags for independent blocks and a checksum of the
	// content; the code of writtenBlockBytes; and the checksum of those two bytes.
	writtenHeader     = "\x04\x22\x4d\x18\x64\x40\xa7"
	writtenBlockBytes = 64 << 10
)

// An Encoder frames the library's blocks. The library's own writer leaves buffers in
// a pool on each processor, so its memory grows with the machine. The zero value is
// ready to use.
type Encoder struct{ compressor lz4.Compressor }

// Append appends a frame that holds src.
func (e *Encoder) Append(dst, src []byte) []byte {
	dst = append(dst, writtenHeader...)
	for block := range slices.Chunk(src, writtenBlockBytes) {
		dst = e.appendBlock(dst, block)
	}
	dst = binary.LittleEndian.AppendUint32(dst, 0) // the end mark
	sum := hashes.NewXXH32()
	sum.Add(src)
	return binary.LittleEndian.AppendUint32(dst, sum.Sum())
}

func (e *Encoder) appendBlock(dst, block []byte) []byte {
	dst = slices.Grow(dst, 4+len(block))
	start := len(dst) + 4
	end := start + len(block)
	// It fails only for want of room, which means that the block does not shrink.
	n, err := e.compressor.CompressBlock(block, dst[start:end:end])
	if n == 0 || err != nil {
		return append(binary.LittleEndian.AppendUint32(dst, uncompressed|uint32(len(block))), block...)
	}
	return binary.LittleEndian.AppendUint32(dst, uint32(n))[:start+n]
}
