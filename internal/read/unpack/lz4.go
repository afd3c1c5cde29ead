package unpack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

const (
	lz4History = 64 << 10
	lz4Output  = 64 << 10 // decoded between moves of the history
	lz4Input   = 16 << 10
	// A short sequence reads and writes less than this, with its overrun.
	lz4Slack = 64

	legacyBlock      = 8 << 20
	maxLegacyEncoded = legacyBlock + legacyBlock/255 + 16
)

var errLZ4 = errors.New("a block is invalid")

// An lz4Decoder decodes blocks piecemeal. A match reaches back only 64 KiB, so
// this takes 144 KiB where whole blocks, as the library wants them, take up to 16 MiB.
type lz4Decoder struct {
	*Decoder
	out       []byte
	pos, sent int // in out
	total     int64

	buffer, src []byte // src is what is left in buffer
	left        int    // of the block, beyond src

	blockSum, contentSum *hashes.XXH32 // nil if the frame has none
}

func (d *Decoder) newLZ4Frame() (*lz4Decoder, error) {
	if d.lz4State == nil {
		b, err := d.make(d.fixed, lz4Input+lz4History+lz4Output)
		if err != nil {
			return nil, err
		}
		d.lz4State = &lz4Decoder{buffer: b[:lz4Input], out: b[lz4Input:]}
	}
	z := d.lz4State
	*z = lz4Decoder{Decoder: d, buffer: z.buffer, out: z.out}
	return z, nil
}

func (d *Decoder) lz4Frame() error {
	const hasDictionary, hasContentSum, hasSize, hasBlockSums = 1, 4, 8, 16
	z, err := d.newLZ4Frame()
	if err != nil {
		return err
	}
	head, err := d.in.Peek(6)
	if err != nil {
		return err
	}
	flags, blockBytes := head[4], 1<<(8+2*(head[5]>>4&7))
	n := 6 + int(flags&hasSize) + 4*int(flags&hasDictionary)
	if head, err = d.take(n + 1); err != nil {
		return err
	}
	sum := hashes.NewXXH32()
	sum.Add(head[4:n])
	switch {
	case flags>>6 != 1 || byte(sum.Sum()>>8) != head[n]:
		return errors.New("a frame's header is invalid")
	case flags&hasDictionary != 0:
		return fmt.Errorf("it needs a separate dictionary: %w", errors.ErrUnsupported)
	}
	var size uint64
	if flags&hasSize != 0 {
		size = binary.LittleEndian.Uint64(head[6:])
	}
	if flags&hasContentSum != 0 {
		z.contentSum = hashes.NewXXH32()
	}
	for {
		if head, err = d.take(4); err != nil {
			return err
		}
		word := binary.LittleEndian.Uint32(head)
		if word == 0 {
			break
		}
		if z.left = int(word &^ (1 << 31)); z.left > blockBytes {
			return errLZ4
		}
		if flags&hasBlockSums != 0 {
			z.blockSum = hashes.NewXXH32()
		}
		if word>>31 != 0 {
			err = z.literals(z.left)
		} else {
			err = z.sequences()
		}
		if err != nil {
			return err
		}
		if err := z.flush(); err != nil {
			return err
		}
		if err := z.check(z.blockSum); err != nil {
			return err
		}
	}
	if size != 0 && size != uint64(z.total) {
		return errors.New("a frame has another size than it declares")
	}
	return z.check(z.contentSum)
}

// legacyFrame reads a frame that has no end mark. All its blocks but the last
// are full, so input that ends after a full one counts as cut.
func (d *Decoder) legacyFrame() error {
	z, err := d.newLZ4Frame()
	if err != nil {
		return err
	}
	_, _ = d.take(4) // the magic, which is buffered
	for {
		head, err := d.in.Peek(4)
		if len(head) == 0 && err == io.EOF && z.total%legacyBlock != 0 {
			return nil
		} else if err != nil {
			return err
		}
		size := binary.LittleEndian.Uint32(head)
		if size > maxLegacyEncoded {
			return nil // the magic of the next frame
		}
		_, _ = d.take(4)
		z.left = int(size)
		if err := z.sequences(); err != nil {
			return err
		}
		if err := z.flush(); err != nil {
			return err
		}
	}
}

func (z *lz4Decoder) check(sum *hashes.XXH32) error {
	if sum == nil {
		return nil
	}
	stored, err := z.take(4)
	if err == nil && binary.LittleEndian.Uint32(stored) != sum.Sum() {
		err = ErrChecksum
	}
	return err
}

// sequences decodes a compressed block.
func (z *lz4Decoder) sequences() error {
	for {
		z.shortSequences()
		token, err := z.byte()
		if err != nil {
			return err
		}
		n, err := z.length(token >> 4)
		if err != nil {
			return err
		}
		if err := z.literals(n); err != nil || len(z.src)+z.left == 0 {
			return err
		}
		low, err := z.byte()
		if err != nil {
			return err
		}
		high, err := z.byte()
		if err != nil {
			return err
		}
		if n, err = z.length(token & 15); err != nil {
			return err
		}
		if err := z.match(high<<8|low, n+4); err != nil {
			return err
		}
	}
}

// shortSequences is the fast path. It copies fixed lengths, and stops at anything unusual.
func (z *lz4Decoder) shortSequences() {
	src := z.src
	out := z.out
	pos := z.pos
	for len(src) >= lz4Slack && pos+lz4Slack <= len(out) {
		literals, length := int(src[0]>>4), int(src[0]&15)
		back := int(binary.LittleEndian.Uint16(src[1+literals:]))
		if literals == 15 || length == 15 || back < 8 || back > pos+literals {
			break
		}
		*(*[16]byte)(out[pos:]) = [16]byte(src[1:])
		pos += literals
		to, from := (*[24]byte)(out[pos:]), (*[24]byte)(out[pos-back:])
		binary.LittleEndian.PutUint64(to[0:], binary.LittleEndian.Uint64(from[0:]))
		binary.LittleEndian.PutUint64(to[8:], binary.LittleEndian.Uint64(from[8:]))
		binary.LittleEndian.PutUint64(to[16:], binary.LittleEndian.Uint64(from[16:]))
		src, pos = src[3+literals:], pos+length+4
	}
	z.src, z.pos = src, pos
}

// length completes a length whose first four bits are n.
func (z *lz4Decoder) length(n int) (_ int, err error) {
	for more := n == 15; more && err == nil; {
		var b int
		b, err = z.byte()
		n, more = n+b, b == 255
		if n > legacyBlock {
			err = errLZ4
		}
	}
	return n, err
}

func (z *lz4Decoder) literals(n int) error {
	for n > 0 {
		if err := z.refill(); err != nil {
			return err
		}
		if err := z.makeRoom(); err != nil {
			return err
		}
		k := copy(z.out[z.pos:], z.src[:min(n, len(z.src))])
		z.src = z.src[k:]
		z.pos = z.pos + k
		n = n - k
	}
	return nil
}

func (z *lz4Decoder) match(back, n int) error {
	if back == 0 || back > z.pos {
		return errLZ4
	}
	for n > 0 {
		if err := z.makeRoom(); err != nil {
			return err
		}
		k := min(n, len(z.out)-z.pos)
		repeat(z.out[z.pos-back:z.pos+k], back)
		z.pos, n = z.pos+k, n-k
	}
	return nil
}

// repeat fills b with copies of its first n bytes.
func repeat(b []byte, n int) {
	for n < len(b) {
		n += copy(b[n:], b[:n])
	}
}

func (z *lz4Decoder) byte() (int, error) {
	if err := z.refill(); err != nil {
		return 0, err
	}
	b := z.src[0]
	z.src = z.src[1:]
	return int(b), nil
}

// refill sees to it that src is not empty.
func (z *lz4Decoder) refill() error {
	if len(z.src) > 0 {
		return nil
	}
	if z.left == 0 {
		return errLZ4
	}
	z.src = z.buffer[:min(z.left, len(z.buffer))]
	z.left -= len(z.src)
	_, err := io.ReadFull(z.in, z.src)
	if z.blockSum != nil {
		z.blockSum.Add(z.src)
	}
	return err
}

func (z *lz4Decoder) makeRoom() error {
	if z.pos < len(z.out) {
		return nil
	}
	err := z.flush()
	z.pos = copy(z.out, z.out[z.pos-lz4History:])
	z.sent = z.pos
	return err
}

func (z *lz4Decoder) flush() error {
	fresh := z.out[z.sent:z.pos]
	z.sent, z.total = z.pos, z.total+int64(len(fresh))
	if z.contentSum != nil {
		z.contentSum.Add(fresh)
	}
	return z.emit(fresh)
}
