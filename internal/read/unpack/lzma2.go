package unpack

import (
	"encoding/binary"
	"errors"
	"hash"
	"io"
	"math"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A block of xz is LZMA2 chunks, each of which starts with a control byte:
//
//	plain:   control  size-1 (uint16)  bytes
//	packed:  control  size-1 (uint16)  stored-1 (uint16)  [properties]  range coded bytes
//
// The numbers are big-endian. The low five bits of a packed chunk's control byte are
// the high bits of its size. Each of the last three controls implies those before it.
const (
	controlEnd        = 0x00
	controlPlainReset = 0x01 // a plain chunk that empties the window
	controlPlain      = 0x02
	controlPacked     = 0x80
	controlState      = 0xa0 // resets the state and the probabilities
	controlProperties = 0xc0 // brings new properties
	controlWindow     = 0xe0 // empties the window
)

const (
	maxChunkStored = 64 << 10
	lzmaStep       = 32 << 10 // decoded at a time, so that it is passed on from the cache
)

var errLZMA = errors.New("a block is invalid")

// A chunkHeader is what stands before the bytes of a chunk.
type chunkHeader struct {
	control      byte
	length       int // of the header itself
	stored, size int // before and after decoding
	properties   byte
}

func (h chunkHeader) packed() bool { return h.control >= controlPacked }

func (h chunkHeader) emptiesWindow() bool {
	return h.control == controlPlainReset || h.control >= controlWindow
}

func (d *Decoder) chunkHeader() (chunkHeader, error) {
	control, err := d.in.ReadByte()
	h := chunkHeader{control: control, length: 1}
	switch {
	case err != nil || control == controlEnd:
		return h, err
	case control >= controlProperties:
		h.length = 6
	case control >= controlPacked:
		h.length = 5
	case control > controlPlain:
		return h, errLZMA
	default:
		h.length = 3
	}
	fields, err := d.take(h.length - 1)
	if err != nil {
		return h, err
	}
	h.size = int(binary.BigEndian.Uint16(fields)) + 1
	h.stored = h.size
	if h.packed() {
		h.size += int(control&31) << 16
		h.stored = int(binary.BigEndian.Uint16(fields[2:])) + 1
	}
	if control >= controlProperties {
		h.properties = fields[4]
	}
	return h, nil
}

// lzmaState returns the state of decoding, which is made on first use.
func (d *Decoder) lzmaState() (*lzma2, error) {
	if d.xzState == nil {
		b, err := d.make(d.fixed, maxChunkStored+raw.Size[model]())
		if err != nil {
			return nil, err
		}
		m := b[maxChunkStored:]
		d.xzState = &lzma2{chunk: b[:maxChunkStored], model: &raw.Cast[model](m)[0], probabilities: raw.Cast[probability](m)}
	}
	return d.xzState, nil
}

// lzma2 decodes one block, whose matches reach back at most window bytes. It returns
// the block's bytes before and after decoding.
func (d *Decoder) lzma2(window uint64, check hash.Hash) (stored, size uint64, err error) {
	z, err := d.lzmaState()
	if err != nil {
		return 0, 0, err
	}
	hasProperties := false
	for {
		h, err := d.chunkHeader()
		stored += uint64(h.length + h.stored)
		if err != nil || h.control == controlEnd {
			return stored, size, err
		}
		if h.control >= controlProperties {
			hasProperties = z.setProperties(uint(h.properties))
		} else if h.emptiesWindow() {
			hasProperties = false
		}
		first := size == 0
		if first && !h.emptiesWindow() || h.packed() && !hasProperties {
			return 0, 0, errLZMA
		}
		chunk := z.chunk[:h.stored]
		if _, err := io.ReadFull(d.in, chunk); err != nil {
			return 0, 0, err
		}
		if first {
			if err := d.fitWindow(window, h); err != nil {
				return 0, 0, err
			}
		}
		if h.emptiesWindow() {
			z.pos = 0
			z.wrapped = false
		}
		if h.control >= controlState {
			z.reset()
		}
		if err := d.lzmaChunk(chunk, h.size, h.packed(), check); err != nil {
			return 0, 0, err
		}
		size += uint64(h.size)
	}
}

// fitWindow makes the window for a block whose first chunk has just been read. A small
// file is one chunk, and needs no more than that whatever its header asks for.
func (d *Decoder) fitWindow(asked uint64, first chunkHeader) error {
	next, err := d.in.Peek(1)
	if err != nil {
		return err
	}
	if next[0] == controlEnd {
		asked = min(asked, uint64(first.size))
	}
	return d.growWindow(asked)
}

// growWindow makes the window hold at least n bytes. It need not keep what is there.
func (d *Decoder) growWindow(n uint64) (err error) {
	// The low bits of a position must survive going round the ring.
	z := d.xzState
	size := int(min(n, math.MaxInt-lzmaStep)) / lzmaStep * lzmaStep
	if size == 0 || uint64(size) < n {
		size += lzmaStep
	}
	if size > len(z.window) {
		d.held.Add(-int64(len(z.window)))
		_ = d.admit(-int64(len(z.window))) // less always fits
		d.sized.Free()
		z.window, err = d.make(d.sized, size)
	}
	return err
}

// lzmaChunk outputs the n bytes that chunk holds.
func (d *Decoder) lzmaChunk(chunk []byte, n int, packed bool, check hash.Hash) error {
	z := d.xzState
	if packed && !z.start(chunk) {
		return errLZMA
	}
	for n > 0 {
		if z.pos == len(z.window) {
			z.pos = 0
			z.wrapped = true
		}
		fresh := z.window[z.pos:min(len(z.window), z.pos+min(n, lzmaStep))]
		if !packed {
			copied := copy(fresh, chunk)
			chunk = chunk[copied:]
			z.pos += len(fresh)
		} else if !z.decode(z.pos+len(fresh)) || z.next > len(chunk) {
			return errLZMA
		}
		n -= len(fresh)
		if check != nil {
			check.Write(fresh)
		}
		if err := d.emit(fresh); err != nil {
			return err
		}
	}
	if packed && (z.pending != 0 || z.next != len(chunk) || z.code != 0) {
		return errLZMA
	}
	return nil
}
