package gen

import "math/bits"

// The Graph500 initiator picks the quadrants of the adjacency matrix with chances
// 0.57, 0.19, 0.19 and 0.05. These are its running sums, out of 2^16.
const (
	quadrantA = 57 << 16 / 100
	quadrantB = 76 << 16 / 100
	quadrantC = 95 << 16 / 100
)

// A kronecker draws edges in the matrix of the next power of two, and draws again
// after a loop or an end that is out of range.
type kronecker struct {
	n      uint64
	levels int
	random stream
	ids    shuffle
}

func newKronecker(n, seed uint64) *kronecker {
	return &kronecker{
		n: n, levels: bits.Len64(n - 1),
		random: newStream(seed, forEdges), ids: newShuffle(n, newStream(seed, forIDs)),
	}
}

func (k *kronecker) fill(edges []uint64, first uint64) {
	s := k.random.fork(first)
	mask := uint64(1)<<k.levels - 1
	for i := 0; i < len(edges); {
		var u, v uint64
		for level := 0; level < k.levels; level += 4 {
			word := s.next()
			for range 4 {
				// The borrows compare without a branch that could not be predicted.
				x := word & 0xffff
				a := (quadrantA - 1 - x) >> 63
				b := (quadrantB - 1 - x) >> 63
				c := (quadrantC - 1 - x) >> 63
				u = 2*u + b
				v = 2*v + (a ^ b ^ c)
				word >>= 16
			}
		}
		u, v = u&mask, v&mask
		if u != v && max(u, v) < k.n {
			edges[i] = u<<32 | v
			i++
		}
	}
	k.ids.rename(edges)
}
