package table

import (
	"encoding/binary"
	"slices"

	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

const (
	// lz4Header is the magic; flags for independent blocks and a checksum of the
	// content; the code of lz4BlockBytes; and the checksum of those two bytes.
	lz4Header     = "\x04\x22\x4d\x18\x64\x40\xa7"
	lz4BlockBytes = 64 << 10
	// lz4Stored marks the size of a block that is not compressed.
	lz4Stored = 1 << 31
)

// openLZ4 frames the library's blocks itself. The library's writer leaves buffers in
// a pool on each processor, so its memory grows with the machine.
func openLZ4() (packFunc, error) {
	z := new(lz4.Compressor)
	return func(dst, src []byte) ([]byte, error) {
		dst = append(dst, lz4Header...)
		for block := range slices.Chunk(src, lz4BlockBytes) {
			dst = appendLZ4Block(dst, z, block)
		}
		sum := hashes.NewXXH32()
		sum.Add(src)
		const endMark = "\x00\x00\x00\x00"
		return binary.LittleEndian.AppendUint32(append(dst, endMark...), sum.Sum()), nil
	}, nil
}

func appendLZ4Block(dst []byte, z *lz4.Compressor, block []byte) []byte {
	dst = slices.Grow(dst, 4+len(block))
	start := len(dst) + 4
	end := start + len(block)
	// It fails only for want of room, which means that the block does not shrink.
	n, err := z.CompressBlock(block, dst[start:end:end])
	if n == 0 || err != nil {
		return append(binary.LittleEndian.AppendUint32(dst, lz4Stored|uint32(len(block))), block...)
	}
	return binary.LittleEndian.AppendUint32(dst, uint32(n))[:start+n]
}
