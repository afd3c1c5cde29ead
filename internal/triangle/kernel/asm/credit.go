package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const matchBytes = 12

// countCone adds one to counts for each lane of cone that is not outside and equals
// one of the 16 words at block.
func countCone(set isa, cone, outside reg.VecVirtual, block, counts op.Mem) {
	sums, hits := set.load(counts), set.vector()
	if set.wide {
		k := differ(cone, block)
		b.VPTERNLOGD(op.U8(0b01010101), outside, outside, outside) // not
		b.KNOTW(k, k)
		b.VPSUBD(outside, sums, k, sums)
	} else {
		for i := range 16 {
			equal := set.vector()
			b.VPBROADCASTD(block.Offset(4*i), equal)
			if i == 0 {
				b.VPCMPEQD(cone, equal, hits)
				continue
			}
			b.VPCMPEQD(cone, equal, equal)
			b.VPOR(equal, hits, hits)
		}
		b.VPANDN(hits, outside, hits)
		b.VPSUBD(hits, sums, sums)
	}
	set.move(sums, counts)
}

// spread rewrites whole vectors of counts, adding zero past the end of a span.
func spread(set isa, t tables) {
	b.TEXT("spread"+set.name, b.NOSPLIT, "func(counts, spans *uint32, n int, places *uint16, found *uint32) int")
	b.Pragma("noescape")
	counts := param("counts")
	spans := param("spans")
	left := param("n")
	places := param("places")
	found := param("found")
	n := zero()
	tail := address(t.tail.Offset(64))
	one := set.vector()
	b.VPBROADCASTD(t.iota.Offset(4), one)
	compress := b.GP64()
	if !set.wide {
		b.LEAQ(t.compress, compress)
	}

	b.Label("span")
	next := loadWord(at(spans, spanBytes*spansAhead))
	for line := range 4 {
		b.PREFETCHT0(word(counts, next).Offset(64 * line))
	}
	place := loadWord(at(spans, 0))
	before := loadWord(n.As32())

	b.Label("entries")
	length := loadWord(at(spans, 4))
	clamp(length, place, 16)
	back := zero()
	b.SUBQ(length, back)
	for half := 0; half < 16; half += set.lanes {
		entries := set.vector()
		hits := set.vector()
		mask := b.GP64()
		b.VPMOVZXWD(at(places, 2*half), entries)
		outside := set.load(word(tail, back).Offset(4 * half))
		if set.wide {
			b.VPANDND(entries, outside, entries)
		} else {
			b.VPANDN(entries, outside, entries)
		}
		b.VPMINUD(one, entries, hits)
		sums := set.vector()
		b.VPADDD(word(counts, place).Offset(4*half), hits, sums)
		set.move(sums, word(counts, place).Offset(4*half))
		if set.wide {
			k := b.K()
			b.VPTESTMD(entries, entries, k)
			b.VPCOMPRESSD(entries, k, entries)
			b.KMOVW(k, mask.As32())
		} else {
			b.VPCMPEQD(one, hits, hits)
			b.VMOVMSKPS(hits, mask.As32())
			b.VPMOVZXBD(op.Mem{Base: compress, Index: mask, Scale: 8}, hits)
			b.VPERMD(entries, hits, entries)
		}
		set.move(entries, word(found, n))
		b.POPCNTL(mask.As32(), mask.As32())
		b.ADDQ(mask, n)
	}
	b.LEAQ(op.Mem{Base: places, Index: length, Scale: 2}, places)
	b.ADDQ(op.U8(16), place)
	b.CMPL(place.As32(), at(spans, 4))
	b.JB(op.LabelRef("entries"))

	b.NEGL(before.As32())
	b.ADDL(n.As32(), before.As32())
	b.ADDL(before.As32(), word(counts, loadWord(at(spans, 4))))
	b.ADDQ(op.U8(spanBytes), spans)
	b.DECQ(left)
	b.JNZ(op.LabelRef("span"))

	b.Store(n, b.ReturnIndex(0))
	b.VZEROUPPER()
	b.RET()
}

// bump takes masks of 16 bits, as step makes them.
func bump(set isa, t tables) {
	b.TEXT("bump"+set.name, b.NOSPLIT, "func(counts *uint32, masks *uint64, n int)")
	b.Pragma("noescape")
	counts := param("counts")
	masks := param("masks")
	left := param("n")
	one := set.vector()
	b.VPBROADCASTD(t.iota.Offset(4), one)

	b.Label("mask")
	entry, mask := loadWord(at(masks, 4)), set.vector()
	b.VPBROADCASTD(at(masks, 0), mask)
	for half := 0; half < 16; half += set.lanes {
		sums := set.vector()
		b.VPSRLVD(t.iota.Offset(4*half), mask, sums)
		if set.wide {
			b.VPANDD(one, sums, sums)
		} else {
			b.VPAND(one, sums, sums)
		}
		b.VPADDD(word(counts, entry).Offset(4*half), sums, sums)
		set.move(sums, word(counts, entry).Offset(4*half))
	}
	b.ADDQ(op.U8(8), masks)
	b.DECQ(left)
	b.JNZ(op.LabelRef("mask"))
	b.VZEROUPPER()
	b.RET()
}
