package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
)

// A codec is how the pages of a chunk are compressed.
type codec int64

// limits returns the most bytes that one stored byte can stand for, and the heap
// that the decompressor holds. Brotli is left out because linking its decoder
// adds more than 1 MiB to every run of the command.
func (c codec) limits() (ratio, heap int64, err error) {
	name := fmt.Sprint("codec ", int64(c))
	switch c {
	case spec.CodecNone:
		return 1, 0, nil
	case spec.CodecSnappy:
		return 22, 0, nil
	case spec.CodecHadoopLZ4, spec.CodecLZ4:
		return 255, 0, nil
	case spec.CodecGzip:
		return 1032, 64 << 10, nil
	case spec.CodecZstd:
		return 32 << 10, 384 << 10, nil
	case spec.CodecLZO:
		name = "LZO"
	case spec.CodecBrotli:
		name = "Brotli"
	}
	return 0, 0, fmt.Errorf("cannot read pages that are compressed with %s; save the file with Snappy, Zstandard, gzip or LZ4", name)
}

// An unpacker decompresses pages. It makes each decompressor on first use.
type unpacker struct {
	stored []byte // room for any page as the file holds it
	source bytes.Reader
	gzip   *gzip.Reader
	zstd   *zstd.Decoder
}

// unpack reports whether src decompresses to exactly fill dst. It may write to
// all of dst's capacity.
func (u *unpacker) unpack(c codec, dst, src []byte) bool {
	if len(dst) == 0 {
		return true // writers differ on whether nothing is compressed too
	}
	switch c {
	case spec.CodecSnappy:
		if n, err := s2.DecodedLen(src); err != nil || n != len(dst) {
			return false
		}
		_, err := s2.Decode(dst, src)
		return err == nil
	case spec.CodecGzip:
		if u.gzip == nil {
			u.gzip = new(gzip.Reader)
		}
		u.source.Reset(src)
		if u.gzip.Reset(&u.source) != nil {
			return false
		}
		if _, err := io.ReadFull(u.gzip, dst); err != nil {
			return false
		}
		_, err := io.ReadFull(u.gzip, make([]byte, 1))
		return err == io.EOF
	case spec.CodecZstd:
		var err error
		if u.zstd == nil {
			u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecodeAllCapLimit(true))
			if err != nil {
				return false
			}
		}
		out, err := u.zstd.DecodeAll(src, dst[:0])
		return err == nil && len(out) == len(dst) && copy(dst, out) > 0
	case spec.CodecHadoopLZ4:
		// Older writers put a bare block under this name.
		return unpackHadoop(dst, src) || unpackLZ4(dst, src)
	}
	return unpackLZ4(dst, src)
}

func unpackLZ4(dst, src []byte) bool {
	n, err := lz4.UncompressBlock(src, dst)
	return err == nil && n == len(dst)
}

// unpackHadoop reads LZ4 blocks that each follow their two sizes.
func unpackHadoop(dst, src []byte) bool {
	for len(src) >= 8 {
		size, stored := uint64(binary.BigEndian.Uint32(src)), uint64(binary.BigEndian.Uint32(src[4:]))
		if src = src[8:]; size > uint64(len(dst)) || stored > uint64(len(src)) || !unpackLZ4(dst[:size], src[:stored]) {
			return false
		}
		dst = dst[size:]
		src = src[stored:]
	}
	return len(dst) == 0 && len(src) == 0
}
