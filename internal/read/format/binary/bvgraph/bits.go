package bvgraph

import (
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
)

// A code is a way to write a natural number.
type code struct {
	kind int
	k    uint64 // the shrinking factor of zeta, or the modulus of Golomb
}

const (
	gamma = iota // the default
	unary
	delta
	zeta
	golomb
	nibble
)

// maxBits is more than any number of a graph of 2^32 nodes has, and little enough
// that sums of such numbers cannot overflow.
const maxBits = 48

var (
	errCut  = errors.New("the file ends in the middle of the graph; it is cut short")
	errCode = errors.New("a number is impossibly large" + misfit)
)

// A bitReader reads the highest bit of each byte first. After a failure it gives zeros.
type bitReader struct {
	word  uint64 // the next bits, at the top, and then zeros
	count uint64
	rest  []byte
	buf   []byte
	from  io.Reader
	ended error // why from has no more
	err   error
}

// refill makes count at least 56, unless the input ends.
func (b *bitReader) refill() {
	if len(b.rest) >= 8 {
		n := (63 - b.count) / 8
		b.word |= binary.BigEndian.Uint64(b.rest) &^ (1<<(64-8*n) - 1) >> b.count
		b.rest = b.rest[n:]
		b.count += 8 * n
		return
	}
	for b.count < 56 && (len(b.rest) > 0 || b.ended == nil) {
		if len(b.rest) == 0 {
			var n int
			n, b.ended = b.from.Read(b.buf)
			b.rest = b.buf[:n]
			continue
		}
		b.word |= uint64(b.rest[0]) << (56 - b.count)
		b.rest = b.rest[1:]
		b.count += 8
	}
}

func (b *bitReader) fail(err error) uint64 {
	if err == io.EOF {
		err = errCut
	}
	if b.err == nil {
		b.err = err
	}
	b.word = 0
	b.count = 0
	b.rest = nil
	b.ended = b.err
	return 0
}

func (b *bitReader) bits(n uint64) uint64 {
	if n > maxBits {
		return b.fail(errCode)
	}
	if n > b.count {
		b.refill()
		if n > b.count {
			return b.fail(b.ended)
		}
	}
	x := b.word >> (64 - n)
	b.word <<= n
	b.count -= n
	return x
}

// unary counts the zeros before a one.
func (b *bitReader) unary() (zeros uint64) {
	for b.word == 0 {
		zeros += b.count
		b.count = 0
		if zeros > 1<<34 {
			return b.fail(errCode)
		}
		b.refill()
		if b.count == 0 {
			return b.fail(b.ended)
		}
	}
	n := uint64(bits.LeadingZeros64(b.word))
	b.word <<= n + 1
	b.count -= n + 1
	return zeros + n
}

// below reads a number that is less than limit, in the minimal binary code: the
// first numbers take one bit less than the others.
func (b *bitReader) below(limit uint64) uint64 {
	short := uint64(bits.Len64(limit)) - 1
	x, shorts := b.bits(short), 2<<short-limit
	if x < shorts {
		return x
	}
	return 2*x + b.bits(1) - shorts
}

// afterOne reads the n bits of x+1 that follow its leading one.
func (b *bitReader) afterOne(n uint64) uint64 { return (1<<min(n, maxBits) | b.bits(n)) - 1 }

func (b *bitReader) read(c code) int64 {
	var x uint64
	switch c.kind {
	case gamma:
		x = b.afterOne(b.unary())
	case unary:
		x = b.unary()
	case delta:
		x = b.afterOne(b.afterOne(b.unary()))
	case zeta:
		// x+1 lies from 2^low up to 2^(low+k).
		if low := b.unary() * c.k; low+c.k <= maxBits {
			x = 1<<low - 1 + b.below(1<<(low+c.k)-1<<low)
		} else {
			b.fail(errCode)
		}
	case golomb:
		x = b.unary() * c.k
		x += b.below(c.k)
	case nibble:
		for last := false; !last && b.err == nil; {
			group := b.bits(4)
			x = x<<3 | group&7
			last = group >= 8
			if x >= 1<<maxBits {
				b.fail(errCode)
			}
		}
	}
	if b.err != nil {
		return 0
	}
	return int64(x)
}

// signed reads a number whose sign is in its lowest bit.
func (b *bitReader) signed(c code) int64 {
	x := b.read(c)
	return x>>1 ^ -(x & 1)
}

// onlyPadding reports whether nothing but zeros is left.
func (b *bitReader) onlyPadding() (bool, error) {
	for b.word == 0 {
		b.count = 0
		b.refill()
		if b.count == 0 {
			if b.ended == io.EOF {
				return true, nil
			}
			return false, b.ended
		}
	}
	return false, nil
}
