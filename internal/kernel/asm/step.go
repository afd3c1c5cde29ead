package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	pairBytes = 16
	// How many pairs ahead lists are prefetched. It must not exceed kernel.PairsPad.
	pairsAhead = 40
)

// step compares one vector of a cone's list with 16 entries of a pivot's, all
// against all. It has no branch but that of its loop, and no turn depends on the
// one before except for where it stores.
func step(set isa, t tables) {
	b.TEXT("step"+set.name, b.NOSPLIT, "func(cones, window, pairs *uint32, n int, masks *uint32) (left, common int)")
	b.Pragma("noescape")
	cones, window, in, out, masks := param("cones"), param("window"), param("pairs"), param("pairs"), param("masks")
	end, n := b.AllocLocal(8), param("n")
	b.LEAQ(word(masks, n), n)
	b.MOVQ(n, end)
	// The cone's entries are broadcast from a copy that lies within a cache line.
	block := address(b.AllocLocal(128).Offset(63))
	b.ANDQ(op.I8(-64), block)
	common, tail := zero(), address(t.tail.Offset(64))

	b.Label("pair")
	next := loadWord(at(in, pairBytes*pairsAhead+8))
	b.PREFETCHT0(word(window, next))
	b.PREFETCHT0(word(window, next).Offset(60))

	// Entries past the end of the cone's list become all ones, which is no vertex.
	a, aLen := loadWord(at(in, 0)), loadWord(at(in, 4))
	clamp(aLen, a, set.lanes)
	entries := set.load(word(cones, a))
	b.ADDL(aLen.As32(), a.As32())
	b.NEGQ(aLen)
	if set.wide {
		b.VPORD(word(tail, aLen), entries, entries)
	} else {
		b.VPOR(word(tail, aLen), entries, entries)
	}
	set.move(entries, at(block, 0))

	p, pLen := loadWord(at(in, 8)), loadWord(at(in, 12))
	clamp(pLen, p, 16)
	found := compare(set, block, word(window, p))
	b.BZHIL(pLen.As32(), found.As32(), found.As32())
	b.MOVL(found.As32(), at(masks, 0))
	b.POPCNTL(found.As32(), found.As32())
	b.ADDQ(found, common)
	b.ADDL(pLen.As32(), p.As32())

	// A list stays where it was if its block ends later than the other's.
	last := loadWord(word(cones, a).Offset(-4))
	b.CMPL(last.As32(), word(window, p).Offset(-4))
	b.CMOVLHI(at(in, 0), a.As32())
	b.CMOVLCS(at(in, 8), p.As32())
	aEnd, pEnd := loadWord(at(in, 4)), loadWord(at(in, 12))
	for i, r := range []reg.GPVirtual{a, aEnd, p, pEnd} {
		b.MOVL(r.As32(), at(out, 4*i))
	}
	// The pair is kept if both lists go on.
	b.SUBQ(aEnd, a)
	b.SUBQ(pEnd, p)
	b.ANDQ(p, a)
	b.SHRQ(op.U8(59), a)
	b.ANDL(op.U8(pairBytes), a.As32())
	b.ADDQ(a, out)

	b.ADDQ(op.U8(pairBytes), in)
	b.ADDQ(op.U8(4), masks)
	b.CMPQ(masks, end)
	b.JB(op.LabelRef("pair"))

	b.SUBQ(param("pairs"), out)
	b.SHRQ(op.U8(4), out)
	b.Store(out, b.Return("left"))
	b.Store(common, b.Return("common"))
	b.VZEROUPPER()
	b.RET()
}

// clamp turns end into the length from start to it, but no more than most.
func clamp(end, start reg.GPVirtual, most int) {
	limit := b.GP32()
	b.MOVL(op.U32(most), limit)
	b.SUBL(start.As32(), end.As32())
	b.CMPL(end.As32(), limit)
	b.CMOVLHI(limit, end.As32())
}

// compare returns a bit for each of the 16 words at list that equals one of the
// vector at block.
func compare(set isa, block reg.Register, list op.Mem) reg.GPVirtual {
	found := b.GP64()
	if set.wide {
		// Each chain of masks keeps the lanes that have differed from all so far.
		entries, chains := set.load(list), []reg.OpmaskVirtual{b.K(), b.K(), b.K(), b.K()}
		for i := range 16 {
			operands := []op.Op{op.U8(4), at(block, 4*i), entries, chains[i%4]}
			if i >= 4 {
				operands = append(operands, chains[i%4])
			}
			b.VPCMPD_BCST(operands...)
		}
		b.KANDW(chains[0], chains[1], chains[0])
		b.KANDW(chains[2], chains[3], chains[2])
		b.KANDW(chains[0], chains[2], chains[0])
		b.KMOVW(chains[0], found.As32())
		b.NOTL(found.As32())
		return found
	}
	halves := []reg.VecVirtual{set.load(list), set.load(list.Offset(32))}
	matches := []reg.VecVirtual{b.YMM(), b.YMM()}
	for i := range set.lanes {
		entry := b.YMM()
		b.VPBROADCASTD(at(block, 4*i), entry)
		for h, half := range halves {
			if i == 0 {
				b.VPCMPEQD(entry, half, matches[h])
				continue
			}
			equal := b.YMM()
			b.VPCMPEQD(entry, half, equal)
			b.VPOR(equal, matches[h], matches[h])
		}
	}
	high := b.GP32()
	b.VMOVMSKPS(matches[0], found.As32())
	b.VMOVMSKPS(matches[1], high)
	b.SHLL(op.U8(8), high)
	b.ORL(high, found.As32())
	return found
}
