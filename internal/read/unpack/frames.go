package unpack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdMagic, lz4Magic, legacyMagic = 0xfd2fb528, 0x184d2204, 0x184c2102
	skippableMagic                   = 0x184d2a50 // and the next 15

	// zstdMemory is what the library holds besides the window: two more blocks of
	// output, one of input, its literals and the tables.
	zstdMemory    = 640 << 10
	maxZstdWindow = 1 << 31
)

// ErrChecksum reports data that decodes, but to something else than was encoded.
var ErrChecksum = errors.New("a checksum does not match")

var errTrailing = errors.New("something else follows the compressed data")

// frames reads zstd and lz4 frames, which share the skippable ones.
func (d *Decoder) frames() error {
	for whole := false; ; {
		head, err := d.in.Peek(4)
		if len(head) == 0 && err == io.EOF && whole {
			return nil
		} else if err != nil {
			return err
		}
		switch magic := binary.LittleEndian.Uint32(head); {
		case magic == zstdMagic:
			whole, err = true, d.zstdFrame()
		case magic == lz4Magic:
			whole, err = true, d.lz4Frame()
		case magic == legacyMagic:
			whole, err = true, d.legacyFrame()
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
		const repeatedByte = 1
		f.last, f.left = head[0]&1 != 0, 3+(int(head[0])|int(head[1])<<8|int(head[2])<<16)>>3
		if head[0]>>1&3 == repeatedByte {
			f.left = 3 + 1
		}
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
