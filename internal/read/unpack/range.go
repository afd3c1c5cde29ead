package unpack

import "encoding/binary"

// A rangeDecoder is the arithmetic coder under LZMA. Past the end of its input it
// reads zeros, and next shows that it did.
type rangeDecoder struct {
	src         []byte
	next        int
	width, code uint32
}

func (r *rangeDecoder) start(src []byte) (valid bool) {
	if len(src) < 5 || src[0] != 0 {
		return false
	}
	*r = rangeDecoder{src: src, next: 5, width: 1<<32 - 1, code: binary.BigEndian.Uint32(src[1:])}
	return true
}

// widen takes in a byte if the range has become narrow.
func (r *rangeDecoder) widen(width, code uint32) (uint32, uint32) {
	if width >= 1<<24 {
		return width, code
	}
	code <<= 8
	if r.next < len(r.src) {
		code |= uint32(r.src[r.next])
	}
	r.next++
	return width << 8, code
}

func (r *rangeDecoder) bit(p *probability) (bit uint) {
	width, code := r.width, r.code
	if bound := width >> 11 * uint32(*p); code < bound {
		width = bound
		*p += (2048 - *p) >> 5
	} else {
		width -= bound
		code -= bound
		bit = 1
		*p -= *p >> 5
	}
	r.width, r.code = r.widen(width, code)
	return bit
}

// descend walks a binary tree of probabilities from node to a leaf, and returns
// the leaf's number. It does as bit does, but with masks, because these bits are
// too random for the processor to predict.
func (r *rangeDecoder) descend(tree []probability, node uint) uint {
	width, code := r.width, r.code
	for node < uint(len(tree)) {
		p := uint32(tree[node])
		bound := width >> 11 * p
		zero := uint32((uint64(code) - uint64(bound)) >> 32) // all ones if the bit is 0
		tree[node] = probability(p + (2048-p)>>5&zero - p>>5&^zero)
		node = 2*node + uint(zero+1)
		width, code = r.widen(bound&zero|(width-bound)&^zero, code-bound&^zero)
	}
	r.width = width
	r.code = code
	return node - uint(len(tree))
}

// reversed decodes n bits from a tree, the lowest first.
func (r *rangeDecoder) reversed(tree []probability, n uint32) (x uint32) {
	node := uint(1)
	for i := range n {
		bit := r.bit(&tree[node])
		node = 2*node + bit
		x |= uint32(bit) << i
	}
	return x
}

// even decodes n bits that are as often 0 as 1, the highest first.
func (r *rangeDecoder) even(n uint32) (x uint32) {
	width, code := r.width, r.code
	for range n {
		width >>= 1
		zero := uint32((uint64(code) - uint64(width)) >> 32)
		x = 2*x + zero + 1
		width, code = r.widen(width, code-width&^zero)
	}
	r.width = width
	r.code = code
	return x
}
