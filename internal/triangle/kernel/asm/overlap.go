package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// How many rows ahead lines are prefetched. It must not exceed kernel.SpansPad.
const rowsAhead = 3

// overlap takes one line of a row at a turn, and prefetches the same line of a later row.
func overlap(set isa, t tables) {
	b.TEXT("overlap"+set.name, b.NOSPLIT, "func(set, lines *uint64, rows *uint32, n int) int")
	b.Pragma("noescape")
	members := param("set")
	lines := param("lines")
	rows := param("rows")
	n := param("n")
	sums := set.zeros()
	var counter nibbleCounter
	if !set.wide {
		counter = newNibbleCounter(set, t)
	}

	b.Label("row")
	row := loadWord(at(rows, 0))
	length := loadWord(at(rows, 4))
	later := loadWord(at(rows, spanBytes*rowsAhead))
	b.SUBQ(row, length)
	for _, r := range []reg.GPVirtual{row, length, later} {
		b.SHLQ(op.U8(6), r)
	}
	b.ADDQ(lines, row)
	b.ADDQ(lines, later)
	offset := zero()
	line := func(base reg.Register) op.Mem { return op.Mem{Base: base, Index: offset, Scale: 1} }

	b.Label("line")
	b.PREFETCHT0(line(later))
	common := set.load(line(row))
	if set.wide {
		b.VPANDQ(line(members), common, common)
		b.VPOPCNTQ(common, common)
	} else {
		upper := set.load(line(row).Offset(32))
		b.VPAND(line(members), common, common)
		b.VPAND(line(members).Offset(32), upper, upper)
		counter.countBytes(common)
		counter.countBytes(upper)
		b.VPADDB(upper, common, common)
		b.VPSADBW(counter.zeros, common, common)
	}
	b.VPADDQ(common, sums, sums)
	b.ADDQ(op.U8(64), offset)
	b.CMPQ(offset, length)
	b.JB(op.LabelRef("line"))
	b.ADDQ(op.U8(spanBytes), rows)
	b.DECQ(n)
	b.JNZ(op.LabelRef("row"))

	b.Store(set.total(sums), b.ReturnIndex(0))
	b.VZEROUPPER()
	b.RET()
}

// A nibbleCounter counts bits with AVX2, which has no instruction for that. It looks up
// each half of a byte in a table (Muła, Kurz and Lemire, 2018).
type nibbleCounter struct{ counts, lowHalves, zeros reg.VecVirtual }

func newNibbleCounter(set isa, t tables) nibbleCounter {
	c := nibbleCounter{counts: b.YMM(), zeros: set.zeros()}
	b.VBROADCASTI128(t.bitCounts, c.counts)
	mask := b.GP64()
	b.MOVL(op.U32(0x0f0f0f0f), mask.As32())
	c.lowHalves = set.splat(mask)
	return c
}

// countBytes replaces each byte of v by the number of its bits that are set.
func (c nibbleCounter) countBytes(v reg.VecVirtual) {
	high := b.YMM()
	b.VPSRLW(op.U8(4), v, high)
	for _, half := range []reg.VecVirtual{v, high} {
		b.VPAND(c.lowHalves, half, half)
		b.VPSHUFB(half, c.counts, half)
	}
	b.VPADDB(high, v, v)
}

func (s isa) zeros() reg.VecVirtual {
	v := s.vector()
	b.VPXOR(v.AsX(), v.AsX(), v.AsX())
	return v
}

// total returns the sum of the 64-bit lanes of v, which it overwrites.
func (s isa) total(v reg.VecVirtual) reg.GPVirtual {
	upper := b.YMM()
	if s.wide {
		b.VEXTRACTI64X4(op.U8(1), v, upper)
		b.VPADDQ(upper, v.AsY(), v.AsY())
	}
	b.VEXTRACTI128(op.U8(1), v.AsY(), upper.AsX())
	b.VPADDQ(upper.AsX(), v.AsX(), v.AsX())
	b.VPSRLDQ(op.U8(8), v.AsX(), upper.AsX())
	b.VPADDQ(upper.AsX(), v.AsX(), v.AsX())
	sum := b.GP64()
	b.VMOVQ(v.AsX(), sum)
	return sum
}
