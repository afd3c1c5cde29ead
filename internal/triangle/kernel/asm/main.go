// Command asm generates the amd64 kernels. It is a module of its own, so that
// importers of dmgt do not depend on avo. Run go generate in the parent directory.
//
// Package kernel documents what each function computes.
package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa is the vector instructions with which a kernel is written.
type isa struct {
	name  string
	wide  bool // AVX-512
	lanes int
}

// tables are the constants that the kernels load.
type tables struct {
	tail     op.Mem // 16 words of zeros, then 16 of ones
	iota     op.Mem // the words 0 to 15
	compress op.Mem // by 8-bit mask: the numbers of its set bits, a byte each

	bitCounts op.Mem // by 4-bit mask: how many of its bits are set, in a byte
}

func main() {
	b.ConstraintExpr("!purego")
	t := makeTables()
	for _, set := range []isa{{"AVX2", false, 8}, {"AVX512", true, 16}} {
		pivots(set, t)
		step(set, t, false)
		begin(set, t)
		narrow(set)
		step(set, t, true)
		spread(set, t)
		bump(set, t)
		overlap(set, t)
	}
	b.Generate()
}

func makeTables() (t tables) {
	t.tail = b.GLOBL("tail", b.RODATA|b.NOPTR)
	for i := range 16 {
		b.DATA(8*i, op.U64(-uint64(i/8)))
	}
	t.iota = b.GLOBL("iota", b.RODATA|b.NOPTR)
	for i := range 16 {
		b.DATA(4*i, op.U32(i))
	}
	t.compress = b.GLOBL("compress", b.RODATA|b.NOPTR)
	for mask := range 256 {
		var numbers uint64
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 == 1 {
				numbers = numbers<<8 | uint64(bit)
			}
		}
		b.DATA(8*mask, op.U64(numbers))
	}
	t.bitCounts = b.GLOBL("bitCounts", b.RODATA|b.NOPTR)
	b.DATA(0, op.U64(0x0302020102010100))
	b.DATA(8, op.U64(0x0403030203020201))
	return t
}

func (s isa) vector() reg.VecVirtual {
	if s.wide {
		return b.ZMM()
	}
	return b.YMM()
}

// load reads a vector of words from memory.
func (s isa) load(from op.Mem) reg.VecVirtual {
	v := s.vector()
	s.move(from, v)
	return v
}

func (s isa) move(from, to op.Op) {
	if s.wide {
		b.VMOVDQU32(from, to)
	} else {
		b.VMOVDQU(from, to)
	}
}

// or adds the bits of x to v, and returns v.
func (s isa) or(x op.Op, v reg.VecVirtual) reg.VecVirtual {
	if s.wide {
		b.VPORD(x, v, v)
	} else {
		b.VPOR(x, v, v)
	}
	return v
}

// splat fills a vector with a word from a register.
func (s isa) splat(word reg.GPVirtual) reg.VecVirtual {
	v := s.vector()
	if s.wide {
		b.VPBROADCASTD(word.As32(), v)
	} else {
		b.VMOVD(word.As32(), v.AsX())
		b.VPBROADCASTD(v.AsX(), v)
	}
	return v
}

func param(name string) reg.GPVirtual {
	r := b.GP64()
	b.Load(b.Param(name), r)
	return r
}

func address(of op.Mem) reg.GPVirtual {
	r := b.GP64()
	b.LEAQ(of, r)
	return r
}

func at(base reg.Register, bytes int) op.Mem { return op.Mem{Base: base, Disp: bytes} }

func word(base, index reg.Register) op.Mem { return op.Mem{Base: base, Index: index, Scale: 4} }

func loadWord(from op.Op) reg.GPVirtual {
	r := b.GP64()
	b.MOVL(from, r.As32())
	return r
}

func zero() reg.GPVirtual {
	r := b.GP64()
	b.XORL(r.As32(), r.As32())
	return r
}
