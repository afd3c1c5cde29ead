package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

// pivots takes 16 entries of a list at a time, so that most lists need one turn
// of the inner loop and its branch is predicted.
func pivots(set isa, t tables) {
	b.TEXT("pivots"+set.name, b.NOSPLIT, "func(data, starts, ends *uint32, lists, skip, first, last int, outStarts, outPlaces *uint32) int")
	b.Pragma("noescape")
	low, span := set.splat(param("first")), param("last")
	b.SUBQ(param("first"), span)
	width, iota := set.splat(span), set.load(t.iota)
	data := param("data")
	starts := param("starts")
	ends := param("ends")
	outStarts := param("outStarts")
	outPlaces := param("outPlaces")
	skip := param("skip")
	i, n := param("lists"), zero()
	b.LEAQ(word(starts, i), starts)
	b.LEAQ(word(ends, i), ends)
	b.NEGQ(i)
	compress := b.GP64()
	if !set.wide {
		b.LEAQ(t.compress, compress)
	}

	b.Label("list")
	place := loadWord(word(starts, i))
	left := loadWord(word(ends, i))
	start := set.vector()
	b.VPBROADCASTD(word(starts, i), start)
	b.ADDQ(skip, place)
	b.SUBQ(place, left)

	b.Label("entries")
	// The entries that count are the first left of them, which may be negative.
	valid, bound := b.GP64(), zero()
	b.TESTQ(left, left)
	b.CMOVQPL(left, bound)
	b.MOVL(op.U32(16), valid.As32())
	b.CMPQ(bound, valid)
	b.CMOVQHI(valid, bound)
	b.MOVL(op.U32(0xffff), valid.As32())
	b.BZHIL(bound.As32(), valid.As32(), valid.As32())
	places := set.splat(place)
	for half := 0; half < 16; half += set.lanes {
		entries := set.load(word(data, place).Offset(4 * half))
		found := b.GP64()
		out := set.vector()
		b.VPSUBD(low, entries, entries)
		if set.wide {
			k := b.K()
			b.KMOVW(valid.As32(), k)
			b.VPCMPUD(op.U8(2), width, entries, k, k) // at most width
			b.VPADDD(iota, places, places)
			b.VPCOMPRESSD(places, k, places)
			b.KMOVW(k, found.As32())
			out = places
		} else {
			b.VPMINUD(width, entries, out)
			b.VPCMPEQD(out, entries, out)
			b.VMOVMSKPS(out, found.As32())
			b.ANDL(valid.As32(), found.As32())
			b.VPMOVZXBD(op.Mem{Base: compress, Index: found, Scale: 8}, out)
			b.VPADDD(places, out, out)
			if half == 0 {
				eight := set.vector()
				b.VPBROADCASTD(t.iota.Offset(32), eight)
				b.VPADDD(eight, places, places)
				b.SHRL(op.U8(8), valid.As32())
			}
		}
		set.move(out, word(outPlaces, n))
		set.move(start, word(outStarts, n))
		b.POPCNTL(found.As32(), found.As32())
		b.ADDQ(found, n)
	}
	b.ADDQ(op.U8(16), place)
	b.SUBQ(op.U8(16), left)
	b.JG(op.LabelRef("entries"))
	b.INCQ(i)
	b.JNZ(op.LabelRef("list"))

	b.Store(n, b.ReturnIndex(0))
	b.VZEROUPPER()
	b.RET()
}
