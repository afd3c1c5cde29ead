package unpack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/dmgt-go/dmgt/internal/codec/lz4frame"
)

const (
	zstdMagic      = 0xfd2fb528
	skippableMagic = 0x184d2a50 // and the next 15

	// zstdMemory is what the library holds besides the window: two more blocks of
	// output, one of input, its literals and the tables.
	zstdMemory    = 640 << 10
	maxZstdWindow = 1 << 31
)

// ErrChecksum reports data that decodes, but to something else than was encoded.
var ErrChecksum = lz4frame.ErrChecksum

var errTrailing = errors.New("something else follows the compressed data")

// frames reads zstd and lz4 frames, which share the skippable ones.
func (d *Decoder) frames() error {
	whole := false // whether the input may end here
	for {
		head, err := d.in.Peek(4)
		if len(head) == 0 && err == io.EOF && whole {
			return nil
		} else if err != nil {
			return err
		}
		switch magic := binary.LittleEndian.Uint32(head); {
		case magic == zstdMagic:
			whole = true
			err = d.zstdFrame()
		case magic == lz4frame.Magic:
			whole = true
			err = d.lz4((*lz4frame.Decoder).Frame)
		case magic == lz4frame.LegacyMagic:
			whole = true
			err = d.lz4((*lz4frame.Decoder).LegacyFrame)
		case magic&^15 == skippableMagic:
			if head, err = d.take(8); err != nil {
				return err
			}
			size := binary.LittleEndian.Uint32(head[4:])
			// With such a frame pzstd announces the next one.
			whole = whole && (magic != skippableMagic || size != 4)
			_, err = io.CopyN(io.Discard, d.in, int64(size))
		default:
			err = errTrailing
		}
		if err != nil {
			return err
		}
	}
}

// lz4 reads one frame with the method for its kind.
func (d *Decoder) lz4(frame func(*lz4frame.Decoder) error) error {
	if d.lz4Buffer == nil {
		buffer, err := d.make(d.fixed, lz4frame.BufferBytes)
		if err != nil {
			return err
		}
		d.lz4Buffer = buffer
	}
	return frame(lz4frame.NewDecoder(d.in, d.lz4Buffer, d.emit))
}

func (d *Decoder) zstdFrame() error {
	var h zstd.Header
	for n := 6; ; n++ {
		head, err := d.in.Peek(n)
		if err != nil {
			return err
		}
		if err = h.Decode(head); err == nil {
			break
		} else if err != io.ErrUnexpectedEOF {
			return err
		}
	}
	window := h.WindowSize
	if h.SingleSegment {
		window = h.FrameContentSize
	}
	switch {
	case h.DictionaryID != 0:
		return fmt.Errorf("it needs a separate dictionary: %w", errors.ErrUnsupported)
	case window > maxZstdWindow:
		return fmt.Errorf("its window is over 2 GiB: %w", errors.ErrUnsupported)
	}
	// A smaller window from an earlier frame is collected only after the new one is made.
	if int64(window) > d.zstdWindow {
		if err := d.reserveUpTo(int64(window) + d.zstdWindow + zstdMemory); err != nil {
			return err
		}
		d.zstdWindow = int64(window)
	}
	if d.zstdState == nil {
		var err error
		d.zstdState, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return err
		}
	}
	frame := &zstdFrame{decoder: d, left: h.HeaderSize, checksum: h.HasCheckSum}
	if err := d.zstdState.Reset(frame); err != nil {
		return err
	}
	err := d.drain(d.zstdState)
	if frame.err != nil {
		return frame.err
	}
	if err == zstd.ErrCRCMismatch {
		return ErrChecksum
	}
	return err
}

// A zstdFrame ends where the frame does, so that the library never starts one
// whose window has not been charged.
type zstdFrame struct {
	decoder        *Decoder
	left           int // of the header or the block
	checksum, last bool
	err            error // of the input
}

func (f *zstdFrame) Read(p []byte) (n int, err error) {
	in := f.decoder.in
	if f.left == 0 {
		if f.last {
			return 0, io.EOF
		}
		head, err := in.Peek(3)
		if err != nil {
			f.err = cut(err)
			return 0, f.err
		}
		// A block's header is 24 bits: whether it is the last, its kind, and its size.
		const headerBytes, repeatedByte = 3, 1
		header := int(head[0]) | int(head[1])<<8 | int(head[2])<<16
		size := header >> 3
		if header>>1&3 == repeatedByte {
			size = 1
		}
		f.last = header&1 != 0
		f.left = headerBytes + size
		if f.last && f.checksum {
			f.left += 4
		}
	}
	n, err = in.Read(p[:min(len(p), f.left)])
	f.left -= n
	if n == 0 && err != nil {
		f.err = cut(err)
	}
	return n, f.err
}
