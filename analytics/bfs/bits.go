package bfs

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A bitset is a set of vertices.
type bitset []uint64

func newBitset(a *job.Arena, vertices int64) bitset { return job.Make[uint64](a, int(vertices/64+1)) }

func (b bitset) has(v uint32) bool { return atomic.LoadUint64(&b[v/64])>>(v%64)&1 != 0 }

// add reports whether v is new. It is safe for concurrent use.
func (b bitset) add(v uint32) bool {
	return !b.has(v) && atomic.OrUint64(&b[v/64], 1<<(v%64))>>(v%64)&1 == 0
}

// all yields the members in ascending order.
func (b bitset) all() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// unite adds the members of other, and returns their number.
func (b bitset) unite(other bitset) (n int64) {
	for i, word := range other {
		b[i] |= word
		n += int64(bits.OnesCount64(word))
	}
	return n
}

// firstOf returns the place of the first member among vertices, or their number.
func (b bitset) firstOf(vertices []uint32) uint32 {
	for i, v := range vertices {
		if b[v/64]>>(v%64)&1 != 0 {
			return uint32(i)
		}
	}
	return uint32(len(vertices))
}
