package gen

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// A stream is a counter-based generator: SplitMix64 from a hashed start.
type stream uint64

// What a stream is for, so that no two uses share one.
const (
	forEdges = iota + 1
	forIDs
	forCells
)

func newStream(seed, purpose uint64) stream {
	return stream(hashes.Mix(hashes.Mix(seed) + purpose*hashes.Golden))
}

// at returns number i of the stream, without moving it.
func (s stream) at(i uint64) uint64 { return hashes.Mix(uint64(s) + i*hashes.Golden) }

// fork returns the independent stream number i.
func (s stream) fork(i uint64) stream { return stream(s.at(i)) }

func (s *stream) next() uint64 {
	*s += hashes.Golden
	return hashes.Mix(uint64(*s))
}

// below maps a random word to a number below n.
func below(word, n uint64) uint64 {
	high, _ := bits.Mul64(word, n)
	return high
}

// unit maps a random word to a number strictly between 0 and 1.
func unit(word uint64) float64 { return float64(float64(int64(word>>11|1)) * 0x1p-53) }

// A shuffle is a random bijection of the numbers below n that takes no memory: a
// Feistel network on the next power of two, applied until the result is below n.
// Its first k values are a sample of k without replacement.
type shuffle struct {
	n               uint64
	keys            [4]uint64
	lowBits         uint
	lowMask, upMask uint64
}

func newShuffle(n uint64, s stream) shuffle {
	width := uint(bits.Len64(n - 1))
	p := shuffle{n: n, lowBits: width / 2, lowMask: 1<<(width/2) - 1, upMask: 1<<(width-width/2) - 1}
	for i := range p.keys {
		p.keys[i] = s.next()
	}
	return p
}

func (p *shuffle) at(x uint64) uint64 {
	round := func(half, key uint64) uint64 {
		h := (half + key) * hashes.Golden
		return (h ^ h>>32) * 0xbf58476d1ce4e5b9 >> 32
	}
	for {
		up, low := x>>(p.lowBits&63), x&p.lowMask
		up = (up + round(low, p.keys[0])) & p.upMask
		low = (low + round(up, p.keys[1])) & p.lowMask
		up = (up + round(low, p.keys[2])) & p.upMask
		low = (low + round(up, p.keys[3])) & p.lowMask
		if x = up<<(p.lowBits&63) | low; x < p.n {
			return x
		}
	}
}

// rename maps both ends of each edge.
func (p *shuffle) rename(edges []uint64) {
	for i, e := range edges {
		edges[i] = p.at(e>>32)<<32 | p.at(uint64(uint32(e)))
	}
}
