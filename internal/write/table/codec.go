package table

import (
	"bytes"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/dmgt-go/dmgt/internal/codec/lz4frame"
)

// allCodecBytes bounds the compressors of one table, so that they leave most of
// the smallest cap to the work itself.
const allCodecBytes = 3 << 20

// A codec compresses each buffer of rows into a member or frame of its own. A
// run of those is a valid file, so several goroutines can compress at once.
type codec struct {
	memory int64 // of one packer, its output included
	open   func() (packFunc, error)
}

// A packFunc appends the compressed form of src to dst.
type packFunc func(dst, src []byte) ([]byte, error)

var codecs = map[string]*codec{
	".gz": {memory: 1 << 20, open: func() (packFunc, error) {
		z, err := gzip.NewWriterLevel(nil, gzip.BestSpeed)
		var out bytes.Buffer
		return func(dst, src []byte) ([]byte, error) {
			out = *bytes.NewBuffer(dst)
			z.Reset(&out)
			if _, err := z.Write(src); err != nil {
				return nil, err
			}
			err := z.Close()
			return out.Bytes(), err
		}, err
	}},
	".zst": {memory: 1 << 20, open: func() (packFunc, error) {
		z, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(maxRowBytes), zstd.WithLowerEncoderMem(true), zstd.WithZeroFrames(true))
		return func(dst, src []byte) ([]byte, error) { return z.EncodeAll(src, dst), nil }, err
	}},
	".lz4": {memory: 384 << 10, open: func() (packFunc, error) {
		z := new(lz4frame.Encoder)
		return func(dst, src []byte) ([]byte, error) { return z.Append(dst, src), nil }, nil
	}},
}

// A packer takes one buffer of rows at a time to the file.
type packer struct {
	codec    *codec
	compress packFunc // made on first use
	out      []byte
	spare    []byte // in an ordered table, the buffer to swap for a full one
}

// Packer returns a function that compresses pieces of up to 64 KiB as path's name
// asks, each to a result that is valid until the next, and the memory that it holds.
func Packer(path string) (pack func(piece []byte) ([]byte, error), memory int64) {
	p := &packer{codec: layoutOf(path).codec}
	if p.codec != nil {
		memory = p.codec.memory
	}
	return p.pack, memory
}

// pack returns rows as the file holds them, valid until the next call.
func (p *packer) pack(rows []byte) (_ []byte, err error) {
	if p == nil || p.codec == nil {
		return rows, nil
	}
	if p.compress == nil {
		compress, err := p.codec.open()
		if err != nil {
			return nil, err
		}
		p.compress = compress
		p.out = make([]byte, 0, maxRowBytes)
	}
	p.out, err = p.compress(p.out[:0], rows)
	return p.out, err
}
