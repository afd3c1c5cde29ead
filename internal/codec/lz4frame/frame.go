// Package lz4frame reads and writes the frames of the lz4 command:
//
//	magic  flags  block size  [content size]  [dictionary]  checksum of the header
//	size of a block (uint32)  block  [checksum of the block]  ...
//	0 (uint32)  [checksum of the content]
//
// A legacy frame is its magic and then sizes and blocks, with no end mark.
//
// Blocks are compressed by github.com/pierrec/lz4, but decoded here. That library
// decodes only whole blocks, so it must hold one both as stored and as decoded: 8 MiB
// for the command's default blocks and 16 MiB for legacy ones, which is half of the
// smallest memory cap. A match reaches back only 64 KiB, so a [Decoder] works
// piecemeal in 144 KiB. It takes twice the library's CPU time, 1.8 ns for each byte of
// an edge list, on a goroutine that runs beside the parsers.
package lz4frame

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// The first four bytes of a frame, as a little-endian number.
const (
	Magic       = 0x184d2204
	LegacyMagic = 0x184c2102
)

// The flags of a frame. Their two highest bits are the version, which is 1.
const (
	hasDictionary = 1 << 0
	hasContentSum = 1 << 2
	hasSize       = 1 << 3
	hasBlockSums  = 1 << 4
)

const (
	// uncompressed marks the size of a block that is stored as it is.
	uncompressed = 1 << 31

	legacyBlockBytes = 8 << 20
	// maxLegacyStored is the most that a legacy block can grow to.
	maxLegacyStored = legacyBlockBytes + legacyBlockBytes/255 + 16
)

// ErrChecksum reports data that decodes, but to something else than was encoded.
var ErrChecksum = errors.New("a checksum does not match")

// BufferBytes is the memory that a Decoder works in.
const BufferBytes = inputBytes + historyBytes + outputBytes

// A Decoder decodes one frame. If that is cut short, the error is io.EOF or
// io.ErrUnexpectedEOF.
type Decoder struct {
	in   *bufio.Reader
	emit func([]byte) error

	out   []byte // the history, and then output that has not been emitted
	pos   int    // where in out the next byte goes
	sent  int    // how much of out has been emitted
	total int64  // all that has been emitted

	buffer []byte // for a piece of the block
	src    []byte // what is left of that piece
	left   int    // the bytes of the block after that piece

	blockSum, contentSum *hashes.XXH32 // nil if the frame has none
}

// NewDecoder returns a decoder of the frame whose magic comes next in in. It works
// in buffer, which has BufferBytes, and gives the content to emit piece by piece.
func NewDecoder(in *bufio.Reader, buffer []byte, emit func([]byte) error) *Decoder {
	return &Decoder{in: in, emit: emit, buffer: buffer[:inputBytes], out: buffer[inputBytes:]}
}

// A header is what a frame declares.
type header struct {
	flags      byte
	blockBytes int    // the most in one block
	size       uint64 // of the content, or 0 if it is not declared
}

func (z *Decoder) readHeader() (header, error) {
	const magicBytes, fixedBytes = 4, 6
	head, err := z.in.Peek(fixedBytes)
	if err != nil {
		return header{}, err
	}
	h := header{flags: head[4], blockBytes: 1 << (8 + 2*(head[5]>>4&7))}
	n := fixedBytes
	if h.flags&hasSize != 0 {
		n += 8
	}
	if h.flags&hasDictionary != 0 {
		n += 4
	}
	head = z.buffer[:n+1]
	if _, err := io.ReadFull(z.in, head); err != nil {
		return h, err
	}
	sum := hashes.NewXXH32()
	sum.Add(head[magicBytes:n])
	switch {
	case h.flags>>6 != 1 || byte(sum.Sum()>>8) != head[n]:
		return h, errors.New("a frame's header is invalid")
	case h.flags&hasDictionary != 0:
		return h, fmt.Errorf("it needs a separate dictionary: %w", errors.ErrUnsupported)
	case h.flags&hasSize != 0:
		h.size = binary.LittleEndian.Uint64(head[fixedBytes:])
	}
	return h, nil
}

// Frame decodes a frame that starts with Magic.
func (z *Decoder) Frame() error {
	h, err := z.readHeader()
	if err != nil {
		return err
	}
	if h.flags&hasContentSum != 0 {
		z.contentSum = hashes.NewXXH32()
	}
	for {
		word, err := z.word()
		if err != nil {
			return err
		}
		if word == 0 {
			break
		}
		size := int(word &^ uncompressed)
		if size > h.blockBytes {
			return errBlock
		}
		if h.flags&hasBlockSums != 0 {
			z.blockSum = hashes.NewXXH32()
		}
		if err := z.block(size, word&uncompressed == 0); err != nil {
			return err
		}
		if err := z.check(z.blockSum); err != nil {
			return err
		}
	}
	if h.size != 0 && h.size != uint64(z.total) {
		return errors.New("a frame has another size than it declares")
	}
	return z.check(z.contentSum)
}

// LegacyFrame decodes a frame that starts with LegacyMagic. All its blocks but the
// last are full, so input that ends after a full one counts as cut.
func (z *Decoder) LegacyFrame() error {
	if _, err := z.word(); err != nil {
		return err
	}
	for {
		head, err := z.in.Peek(4)
		if len(head) == 0 && err == io.EOF && z.total%legacyBlockBytes != 0 {
			return nil
		} else if err != nil {
			return err
		}
		if binary.LittleEndian.Uint32(head) > maxLegacyStored {
			return nil // This is no size, but the magic of the next frame.
		}
		size, err := z.word()
		if err != nil {
			return err
		}
		if err := z.block(int(size), true); err != nil {
			return err
		}
	}
}

// word reads four bytes between blocks.
func (z *Decoder) word() (uint32, error) {
	_, err := io.ReadFull(z.in, z.buffer[:4])
	return binary.LittleEndian.Uint32(z.buffer), err
}

// check compares a checksum, if the frame has it, with the one that is stored next.
func (z *Decoder) check(sum *hashes.XXH32) error {
	if sum == nil {
		return nil
	}
	stored, err := z.word()
	if err == nil && stored != sum.Sum() {
		return ErrChecksum
	}
	return err
}
