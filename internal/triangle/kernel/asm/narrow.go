package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

const (
	spanBytes = 8
	// How many spans ahead lists are prefetched. It must not exceed kernel.SpansPad.
	spansAhead = 6
	// narrowStep is how many entries one turn copies. It must not exceed kernel.Pad.
	narrowStep = 64
)

// narrow copies whole turns, and lets the next span overwrite the excess.
func narrow(set isa) {
	b.TEXT("narrow"+set.name, b.NOSPLIT, "func(out *uint16, room int, data, spans *uint32, n int) (taken, entries int)")
	b.Pragma("noescape")
	out := param("out")
	room := param("room")
	data := param("data")
	spans := param("spans")
	n := param("n")
	taken, filled := zero(), zero()

	b.Label("span")
	start, end := loadWord(at(spans, 0)), loadWord(at(spans, 4))
	to, after := address(op.Mem{Base: out, Index: filled, Scale: 2}), address(op.Mem{Base: filled, Index: end, Scale: 1})
	b.SUBQ(start, after)
	b.CMPQ(after, room)
	b.JA(op.LabelRef("done"))
	b.MOVQ(after, filled)
	next := loadWord(at(spans, spanBytes*spansAhead))
	for line := range 4 {
		b.PREFETCHT0(word(data, next).Offset(64 * line))
	}

	b.Label("entries")
	for i := 0; i < narrowStep; i += 16 {
		entries := set.load(word(data, start).Offset(4 * i))
		if set.wide {
			b.VPMOVDW(entries, entries.AsY())
		} else {
			b.VPACKUSDW(word(data, start).Offset(4*i+32), entries, entries)
			b.VPERMQ(op.U8(0b11011000), entries, entries)
		}
		b.VMOVDQU(entries.AsY(), at(to, 2*i))
	}
	b.ADDQ(op.U32(2*narrowStep), to)
	b.ADDQ(op.U8(narrowStep), start)
	b.CMPQ(start, end)
	b.JB(op.LabelRef("entries"))
	b.ADDQ(op.U8(spanBytes), spans)
	b.INCQ(taken)
	b.CMPQ(taken, n)
	b.JB(op.LabelRef("span"))

	b.Label("done")
	b.Store(taken, b.Return("taken"))
	b.Store(filled, b.Return("entries"))
	b.VZEROUPPER()
	b.RET()
}
