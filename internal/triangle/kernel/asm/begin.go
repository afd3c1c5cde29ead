package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// How many pivots ahead their lists are prefetched, and before that their bounds. Neither
// may exceed kernel.Pad.
const (
	listsAhead  = 24
	boundsAhead = 56
)

// begin is step for pairs that it makes as it goes, so that it compares lists while it
// waits for the bounds of later ones.
func begin(set isa, t tables) {
	b.TEXT("begin"+set.name, b.NOSPLIT, "func(cones, window, bounds, starts, places *uint32, n, first int, pairs *uint32) (left, common int)")
	b.Pragma("noescape")
	cones := param("cones")
	window := param("window")
	out := param("pairs")
	// A vertex's number will index bounds.
	bounds, first := param("bounds"), param("first")
	b.SHLQ(op.U8(2), first)
	b.SUBQ(first, bounds)
	places := param("places")
	end := b.AllocLocal(8)
	b.MOVQ(address(word(places, param("n"))), end)
	// The starts are found by their distance from the places.
	starts := param("starts")
	b.SUBQ(places, starts)
	sum, tail := zero(), address(t.tail.Offset(64))
	c := newComparer(set)
	boundsOf := func(place reg.Register) op.Mem { return word(bounds, loadWord(word(cones, place))) }

	b.Label("pivot")
	b.PREFETCHT0(boundsOf(loadWord(at(places, 4*boundsAhead))))
	list := loadWord(boundsOf(loadWord(at(places, 4*listsAhead))))
	b.PREFETCHT0(word(window, list))
	b.PREFETCHT0(word(window, list).Offset(60))

	start, place := op.Mem{Base: places, Index: starts, Scale: 1}, at(places, 0)
	a, aLen := loadWord(start), loadWord(place)
	pivot := boundsOf(aLen)
	p, pLen := loadWord(pivot), loadWord(pivot.Offset(4))

	clamp(aLen, a, set.lanes)
	entries := set.load(word(cones, a))
	b.ADDL(aLen.As32(), a.As32())
	b.NEGQ(aLen)
	set.or(word(tail, aLen), entries)
	clamp(pLen, p, 16)
	found := c.find(word(window, p), entries)
	b.BZHIL(pLen.As32(), found.As32(), found.As32())
	b.POPCNTL(found.As32(), found.As32())
	b.ADDQ(found, sum)
	// An empty list moves on by one, so that advance reads nothing before the window.
	b.CMPL(pLen.As32(), op.U8(1))
	b.ADCL(pLen.As32(), p.As32())
	advance(cones, window, a, p, [4]op.Mem{start, place, pivot, pivot.Offset(4)}, out)

	b.ADDQ(op.U8(4), places)
	b.CMPQ(places, end)
	b.JB(op.LabelRef("pivot"))
	returnPairs(out, sum)
}
