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

// step compares one vector of a cone's list with 16 entries of a pivot's.
// It has no branch but that of its loop, and no turn depends on the
// one before except for where it stores. With credit it is Kernel.Credit, and also
// compares the other way round.
func step(set isa, t tables, credit bool) {
	name := "step"
	signature := "masks *uint32) (left, common int)"
	result := "masks"
	if credit {
		name = "credit"
		signature = "counts, matches *uint32) (left, matched int)"
		result = "matches"
	}
	b.TEXT(name+set.name, b.NOSPLIT, "func(cones, window, pairs *uint32, n int, "+signature)
	b.Pragma("noescape")
	cones := param("cones")
	window := param("window")
	in := param("pairs")
	out := param("pairs")
	results := param(result)
	end, n := b.AllocLocal(8), param("n")
	b.SHLQ(op.U8(4), n)
	b.ADDQ(in, n)
	b.MOVQ(n, end)
	sum, tail := zero(), address(t.tail.Offset(64))
	c := newComparer(set)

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
	outside := set.load(word(tail, aLen))
	set.or(outside, entries)

	p, pLen := loadWord(at(in, 8)), loadWord(at(in, 12))
	clamp(pLen, p, 16)
	found := c.find(word(window, p), entries)
	b.BZHIL(pLen.As32(), found.As32(), found.As32())
	if !credit {
		b.MOVL(found.As32(), at(results, 0))
		b.POPCNTL(found.As32(), found.As32())
		b.ADDQ(found, sum)
		b.ADDQ(op.U8(4), results)
		b.ADDL(pLen.As32(), p.As32())
	} else {
		for i, r := range []reg.GPVirtual{loadWord(at(in, 4)), p, found} {
			b.MOVL(r.As32(), at(results, 4*i))
		}
		// The match is kept if its mask is not zero.
		b.NEGL(found.As32())
		b.SBBQ(found, found)
		b.SUBQ(found, sum)
		b.ANDL(op.U8(matchBytes), found.As32())
		b.ADDQ(found, results)

		b.NEGQ(pLen)
		for half := 0; half < 16; half += set.lanes {
			set.move(set.or(word(tail, pLen).Offset(4*half), set.load(word(window, p).Offset(4*half))), at(c.block, 64+4*half))
		}
		b.SUBL(pLen.As32(), p.As32())
		countCone(set, entries, outside, at(c.block, 64), word(param("counts"), loadWord(at(in, 0))))
	}

	advance(cones, window, a, p, [4]op.Mem{at(in, 0), at(in, 4), at(in, 8), at(in, 12)}, out)

	b.ADDQ(op.U8(pairBytes), in)
	b.CMPQ(in, end)
	b.JB(op.LabelRef("pair"))
	returnPairs(out, sum)
}

// advance writes to out what a step leaves of a pair, and moves out on if that is
// unfinished. The step looked at the cones up to a, and at the window up to p.
func advance(cones, window, a, p reg.GPVirtual, pair [4]op.Mem, out reg.GPVirtual) {
	// A list stays where it was if its block ends later than the other's.
	last := loadWord(word(cones, a).Offset(-4))
	b.CMPL(last.As32(), word(window, p).Offset(-4))
	b.CMOVLHI(pair[0], a.As32())
	b.CMOVLCS(pair[2], p.As32())
	aEnd, pEnd := loadWord(pair[1]), loadWord(pair[3])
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
}

// returnPairs returns the number of pairs before out, and sum.
func returnPairs(out, sum reg.GPVirtual) {
	b.SUBQ(param("pairs"), out)
	b.SHRQ(op.U8(4), out)
	b.Store(out, b.Return("left"))
	b.Store(sum, b.ReturnIndex(1))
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

// A comparer finds the words that two sorted lists share, in the way that suits an
// instruction set.
type comparer struct {
	set    isa
	search quartering    // for AVX-512
	block  reg.GPVirtual // two cache lines of the stack, to broadcast words from
}

func newComparer(set isa) comparer {
	c := comparer{set: set, block: address(b.AllocLocal(192).Offset(63))}
	b.ANDQ(op.I8(-64), c.block)
	if set.wide {
		c.search = newQuartering(set)
	}
	return c
}

// find returns a bit for each of the 16 words at list that is among the entries.
func (c comparer) find(list op.Mem, entries reg.VecVirtual) reg.GPVirtual {
	if c.set.wide {
		return c.search.find(c.set.load(list), entries)
	}
	c.set.move(entries, at(c.block, 0))
	return compare(c.set, c.block, list)
}

// A quartering searches a sorted AVX-512 vector for 16 words at once. It finds the quarter of
// the vector that could hold each word, and then compares the word with those four. That
// takes 7 comparisons, where comparing all against all takes 16. Halving would take only 5,
// but each would wait for the one before. It holds vectors of constants.
type quartering map[int]reg.VecVirtual

func newQuartering(set isa) quartering {
	constants := quartering{}
	for _, n := range []int{3, 7, 11, 15} {
		r := b.GP64()
		b.MOVL(op.U32(n), r.As32())
		constants[n] = set.splat(r)
	}
	return constants
}

// find returns a bit for each of the words that is in sorted.
func (c quartering) find(words, sorted reg.VecVirtual) reg.GPVirtual {
	const greater = 6
	// For each word, this becomes the last place of its quarter.
	places := b.ZMM()
	before := c[3]
	for _, place := range []int{3, 7, 11} {
		entry, later := b.ZMM(), b.K()
		b.VPERMD(sorted, c[place], entry)
		b.VPCMPUD(op.U8(greater), entry, words, later)
		b.VPBLENDMD(c[place+4], before, later, places)
		before = places
	}
	// A difference is zero where a word equals an entry.
	var differences [4]reg.VecVirtual
	for i := range differences {
		entries := sorted
		if i < 3 {
			entries = b.ZMM()
			b.VPSHUFD(op.U8(i<<6), sorted, entries) // moves entry i of each quarter to its end
		}
		differences[i] = b.ZMM()
		b.VPERMD(entries, places, differences[i])
		b.VPXORD(words, differences[i], differences[i])
	}
	least := differences[0]
	b.VPMINUD(differences[1], least, least)
	b.VPMINUD(differences[3], differences[2], differences[2])
	b.VPMINUD(differences[2], least, least)
	equal, found := b.K(), b.GP64()
	b.VPTESTNMD(least, least, equal)
	b.KMOVW(equal, found.As32())
	return found
}

// compare returns a bit for each of the 16 words at list that equals one of the
// AVX2 vector at block.
func compare(set isa, block reg.Register, list op.Mem) reg.GPVirtual {
	found := b.GP64()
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

// differ returns the lanes of an AVX-512 vector that equal none of the 16 words at block.
func differ(entries reg.VecVirtual, block op.Mem) reg.OpmaskVirtual {
	// Each chain of masks keeps the lanes that have differed from all so far.
	chains := []reg.OpmaskVirtual{b.K(), b.K(), b.K(), b.K()}
	for i := range 16 {
		operands := []op.Op{op.U8(4), block.Offset(4 * i), entries, chains[i%4]}
		if i >= 4 {
			operands = append(operands, chains[i%4])
		}
		b.VPCMPD_BCST(operands...)
	}
	b.KANDW(chains[0], chains[1], chains[0])
	b.KANDW(chains[2], chains[3], chains[2])
	b.KANDW(chains[0], chains[2], chains[0])
	return chains[0]
}
