package lz4frame

import (
	"encoding/binary"
	"errors"
	"io"
)

// A compressed block is sequences, each of some literal bytes and then a match,
// which repeats earlier output. The last sequence has no match.
//
//	token  [more length]  literals  distance back (uint16)  [more length]
//
// The high half of the token is the number of literals, and the low half is the
// length of the match less minMatch.
const (
	minMatch = 4
	// longLength in half of a token says that bytes follow which add to it.
	longLength = 15

	historyBytes = 64 << 10 // as far as a match reaches
	outputBytes  = 64 << 10 // decoded between moves of the history
	inputBytes   = 16 << 10
	// A short sequence reads and writes less than this, with its overrun.
	slackBytes = 64
)

var errBlock = errors.New("a block is invalid")

// block decodes and emits a block that is stored in size bytes.
func (z *Decoder) block(size int, compressed bool) (err error) {
	z.left = size
	if compressed {
		err = z.sequences()
	} else {
		err = z.literals(size)
	}
	if err != nil {
		return err
	}
	return z.flush()
}

// sequences decodes a compressed block.
func (z *Decoder) sequences() error {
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
		if err := z.match(high<<8|low, n+minMatch); err != nil {
			return err
		}
	}
}

// shortSequences is the fast path. It copies fixed lengths, and stops at anything unusual.
func (z *Decoder) shortSequences() {
	src := z.src
	out := z.out
	pos := z.pos
	for len(src) >= slackBytes && pos+slackBytes <= len(out) {
		literals, length := int(src[0]>>4), int(src[0]&15)
		back := int(binary.LittleEndian.Uint16(src[1+literals:]))
		if literals == longLength || length == longLength || back < 8 || back > pos+literals {
			break
		}
		*(*[16]byte)(out[pos:]) = [16]byte(src[1:])
		pos += literals
		to, from := (*[24]byte)(out[pos:]), (*[24]byte)(out[pos-back:])
		binary.LittleEndian.PutUint64(to[0:], binary.LittleEndian.Uint64(from[0:]))
		binary.LittleEndian.PutUint64(to[8:], binary.LittleEndian.Uint64(from[8:]))
		binary.LittleEndian.PutUint64(to[16:], binary.LittleEndian.Uint64(from[16:]))
		src = src[3+literals:]
		pos += length + minMatch
	}
	z.src = src
	z.pos = pos
}

// length completes a length whose first four bits are n.
func (z *Decoder) length(n int) (_ int, err error) {
	for more := n == longLength; more && err == nil; {
		var b int
		b, err = z.byte()
		n += b
		more = b == 255
		if n > legacyBlockBytes {
			err = errBlock
		}
	}
	return n, err
}

// literals copies n bytes from the block to the output.
func (z *Decoder) literals(n int) error {
	for n > 0 {
		if err := z.refill(); err != nil {
			return err
		}
		if err := z.makeRoom(); err != nil {
			return err
		}
		k := copy(z.out[z.pos:], z.src[:min(n, len(z.src))])
		z.src = z.src[k:]
		z.pos += k
		n -= k
	}
	return nil
}

// match repeats n bytes of the output, starting back bytes before its end.
func (z *Decoder) match(back, n int) error {
	if back == 0 || back > z.pos {
		return errBlock
	}
	for n > 0 {
		if err := z.makeRoom(); err != nil {
			return err
		}
		k := min(n, len(z.out)-z.pos)
		repeat(z.out[z.pos-back:z.pos+k], back)
		z.pos += k
		n -= k
	}
	return nil
}

// repeat fills b with copies of its first n bytes.
func repeat(b []byte, n int) {
	for n < len(b) {
		n += copy(b[n:], b[:n])
	}
}

func (z *Decoder) byte() (int, error) {
	if err := z.refill(); err != nil {
		return 0, err
	}
	b := z.src[0]
	z.src = z.src[1:]
	return int(b), nil
}

// refill sees to it that src is not empty.
func (z *Decoder) refill() error {
	if len(z.src) > 0 {
		return nil
	}
	if z.left == 0 {
		return errBlock
	}
	z.src = z.buffer[:min(z.left, len(z.buffer))]
	z.left -= len(z.src)
	_, err := io.ReadFull(z.in, z.src)
	if z.blockSum != nil {
		z.blockSum.Add(z.src)
	}
	return err
}

// makeRoom emits a full buffer of output, and keeps the history at its start.
func (z *Decoder) makeRoom() error {
	if z.pos < len(z.out) {
		return nil
	}
	err := z.flush()
	z.pos = copy(z.out, z.out[z.pos-historyBytes:])
	z.sent = z.pos
	return err
}

func (z *Decoder) flush() error {
	fresh := z.out[z.sent:z.pos]
	z.sent = z.pos
	z.total += int64(len(fresh))
	if z.contentSum != nil {
		z.contentSum.Add(fresh)
	}
	return z.emit(fresh)
}
