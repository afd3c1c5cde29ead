package parquet

import (
	"encoding/binary"

	"github.com/dmgt-go/dmgt/internal/codec/thrift"
)

// A cursor is the rest of a page. After a read past its end it is bad.
type cursor struct {
	data []byte
	bad  bool
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.data = nil
		c.bad = true
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) uvarint() uint64 {
	x, n := binary.Uvarint(c.data)
	if n <= 0 {
		c.data = nil
		c.bad = true
		return 0
	}
	c.data = c.data[n:]
	return x
}

// sized takes bytes that follow their length.
func (c *cursor) sized() []byte { return c.take(word(c.take(4))) }

// word returns the little-endian number in the first bytes of p, at most 8.
func word(p []byte) uint64 {
	switch {
	case len(p) >= 8:
		return binary.LittleEndian.Uint64(p)
	case len(p) == 4:
		return uint64(binary.LittleEndian.Uint32(p))
	}
	var padded [8]byte
	copy(padded[:], p)
	return binary.LittleEndian.Uint64(padded[:])
}

// packed is numbers of one width with no gaps, the lowest bit first.
type packed struct {
	data  []byte
	bit   uint64
	width uint
}

// packed takes up to n numbers, and returns how many there are. Some writers
// leave off the padding at the end of a page.
func (c *cursor) packed(n uint64, width uint) (packed, uint64) {
	if width > 0 {
		n = min(n, 8*uint64(len(c.data))/uint64(width))
	}
	return packed{data: c.take((n*uint64(width) + 7) / 8), width: width}, n
}

func (p *packed) read(dst []uint64) {
	bit, width, mask := p.bit, uint64(p.width), uint64(1)<<p.width-1
	for i := range dst {
		x := word(p.data[bit/8:]) >> (bit % 8)
		if bit%8+width > 64 {
			x |= uint64(p.data[bit/8+8]) << (64 - bit%8)
		}
		dst[i] = x & mask
		bit += width
	}
	p.bit = bit
}

// runs decodes levels and dictionary indices: runs that either repeat one number
// or are packed.
type runs struct {
	cursor
	width   uint
	left    uint64 // in this run
	repeats bool
	value   uint64
	packed  packed
}

func (r *runs) next() bool {
	for r.left == 0 && !r.bad {
		header := r.uvarint()
		r.left = min(header>>1, 1<<32)
		r.repeats = header&1 == 0
		if r.repeats {
			r.value = word(r.take(uint64(r.width+7) / 8))
		} else {
			r.packed, r.left = r.cursor.packed(8*r.left, r.width)
		}
	}
	return !r.bad
}

func (r *runs) read(dst []uint64) bool {
	for len(dst) > 0 && r.next() {
		part := dst[:min(uint64(len(dst)), r.left)]
		if r.repeats {
			for i := range part {
				part[i] = r.value
			}
		} else {
			r.packed.read(part)
		}
		dst = dst[len(part):]
		r.left -= uint64(len(part))
	}
	return !r.bad
}

// leading returns how many of the next n numbers are want, before any other.
func (r *runs) leading(n, want uint64) (same uint64) {
	var one [1]uint64
	for same < n && r.read(one[:]) && one[0] == want {
		same++
		if r.repeats {
			same = min(n, same+r.left)
			r.left = 0
		}
	}
	return same
}

// deltas decodes numbers that are stored as differences: in blocks that give
// their least difference, of miniblocks that are packed at a width each.
type deltas struct {
	cursor
	miniblocks, size uint64 // in a block, and the numbers in one
	unseen           uint64 // numbers after this miniblock
	left             uint64 // in it
	widths           []byte
	least, last      uint64
	packed           packed
}

// newDeltas starts on exactly n numbers.
func newDeltas(data []byte, n uint64) deltas {
	d := deltas{cursor: cursor{data: data}}
	block := d.uvarint()
	d.miniblocks = d.uvarint()
	total := d.uvarint()
	// The first number is as a miniblock of its own, of no bits.
	d.least = uint64(thrift.Unzigzag(d.uvarint()))
	d.left = 1
	d.unseen = n - 1
	d.size = block / max(d.miniblocks, 1)
	d.bad = d.bad || total != n || block > 1<<32 || d.size == 0 || d.size%8 != 0 || d.size*d.miniblocks != block
	return d
}

func (d *deltas) next() bool {
	if d.left > 0 || d.bad {
		return !d.bad
	}
	if len(d.widths) == 0 {
		d.least = uint64(thrift.Unzigzag(d.uvarint()))
		d.widths = d.take(d.miniblocks)
	}
	if d.bad = d.bad || d.unseen == 0 || d.widths[0] > 64; d.bad {
		return false
	}
	var have uint64
	d.packed, have = d.cursor.packed(d.size, uint(d.widths[0]))
	d.widths = d.widths[1:]
	d.left = min(d.size, d.unseen)
	d.unseen -= d.left
	d.bad = have < d.left
	return !d.bad
}

func (d *deltas) read(dst []uint64) bool {
	for len(dst) > 0 && d.next() {
		part := dst[:min(uint64(len(dst)), d.left)]
		d.packed.read(part)
		for i, x := range part {
			d.last += d.least + x
			part[i] = d.last
		}
		dst = dst[len(part):]
		d.left -= uint64(len(part))
	}
	return !d.bad
}

// rest returns what follows all the numbers, without moving on.
func (d deltas) rest() cursor {
	for d.left = 0; d.unseen > 0 && d.next(); {
		d.left = 0
	}
	return d.cursor
}
