package trusspeel

import (
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A dueSet is a set of numbers as a tree of bitmaps, the leaves first. It cannot
// overflow, and gives its members in order at a cost that follows their count,
// which a chain of a million tiny rounds needs.
type dueSet [][]uint64

func newDueSet(a *job.Arena, n int64) (s dueSet) {
	for {
		n = n/64 + 1
		s = append(s, job.Make[uint64](a, int(n)))
		if n == 1 {
			return s
		}
	}
}

// add may be called by several goroutines at once.
func (s dueSet) add(x uint32) {
	for _, words := range s {
		word, bit := &words[x/64], uint64(1)<<(x%64)
		if atomic.LoadUint64(word)&bit != 0 {
			return
		}
		atomic.OrUint64(word, bit)
		x /= 64
	}
}

// take moves the least members to dst, as many as fit.
func (s dueSet) take(dst []uint32) []uint32 { return s.takeBelow(dst[:0:len(dst)], len(s)-1, 0) }

// takeBelow is take for the members under one word of the tree.
func (s dueSet) takeBelow(dst []uint32, depth int, at uint32) []uint32 {
	word := s[depth][at]
	for word != 0 && len(dst) < cap(dst) {
		x := at*64 + uint32(bits.TrailingZeros64(word))
		if depth == 0 {
			dst = append(dst, x)
		} else {
			dst = s.takeBelow(dst, depth-1, x)
			if s[depth-1][x] != 0 {
				break
			}
		}
		word &= word - 1
	}
	s[depth][at] = word
	return dst
}

// states holds two bits for each edge.
type states []uint64

// Each state has the bits of the one before.
const (
	alive = 0
	dying = 1 // being removed in this round
	dead  = 3

	statesPerWord = 32
)

func newStates(a *job.Arena, edges int64) states {
	return job.Make[uint64](a, int(edges/statesPerWord+1))
}

// start marks as dead the edges in no triangle, and the places after the last edge.
func (s states) start(j *job.Job, support *array.Array[uint32]) error {
	s[len(s)-1] = ^uint64(0) << (support.Len() % statesPerWord * 2)
	return array.Each(j, support, func(first int64, part []uint32) error {
		for i, n := range part {
			if n == 0 {
				s.raise(uint32(first)+uint32(i), dead)
			}
		}
		return nil
	})
}

func (s states) of(e uint32) uint64 { return s[e/statesPerWord] >> (e % statesPerWord * 2) & 3 }

func (s states) raise(e uint32, state uint64) { s[e/statesPerWord] |= state << (e % statesPerWord * 2) }

// living returns a bit for each edge of a word that is alive. It inverts the low bit
// of each state, and then closes the gaps between those.
func (s states) living(word int) uint32 {
	x := ^s[word] & 0x5555555555555555
	x = (x | x>>1) & 0x3333333333333333
	x = (x | x>>2) & 0x0f0f0f0f0f0f0f0f
	x = (x | x>>4) & 0x00ff00ff00ff00ff
	x = (x | x>>8) & 0x0000ffff0000ffff
	return uint32(x | x>>16)
}

// A cell covers 32 vertices of a sorted list: which of them it has, and the place
// of the first of those.
type cell struct{ bits, place uint32 }

func cellsFor(vertices int64) int64 { return vertices/32 + 1 }

func newMarks(a *job.Arena, vertices int64) []cell { return job.Make[cell](a, int(cellsFor(vertices))) }

// mark enters a list in empty cells.
func mark(cells []cell, list []arc) {
	for i := len(list) - 1; i >= 0; i-- {
		to := list[i].To
		c := &cells[to/32]
		c.bits |= 1 << (to % 32)
		c.place = uint32(i)
	}
}

func unmark(cells []cell, list []arc) {
	for _, a := range list {
		cells[a.To/32].bits = 0
	}
}
