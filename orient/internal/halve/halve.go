// Package halve keeps one of the two arcs of each edge, and checks that there were two.
//
// A plain .deg/.adj pair lists each edge from both ends, so the arcs u→v with v < u are its edges.
// Whether a pair is plain cannot be looked up, since the other arc may be anywhere. Instead a hash
// of each edge, keyed at random, is added for an arc that points down and subtracted for one that
// points up. For a pair that is not plain the sum is zero by a chance of about 2^-64.
package halve

import (
	"math/bits"
	"math/rand/v2"
)

// Pad is the spare capacity that the slices given to Keep must have.
const Pad = 8

// A Key chooses the hash. All arcs of one graph must be checked with the same.
type Key [2]uint64

// NewKey returns a random key.
func NewKey() Key { return Key{rand.Uint64(), rand.Uint64()} }

// A Balance is the sum of the hashes of some arcs.
type Balance struct {
	wide   uint64    // from the portable code
	narrow [2]uint32 // from the vector code, which sums two hashes of 32 bits
	excess int64     // the arcs that were kept, less the others
}

// Add takes in the arcs of another balance.
func (b *Balance) Add(other Balance) {
	b.wide += other.wide
	b.narrow[0] += other.narrow[0]
	b.narrow[1] += other.narrow[1]
	b.excess += other.excess
}

// Even reports whether every arc had its reverse, and none was a loop.
func (b Balance) Even() bool { return b == Balance{} }

// Keep moves the arcs us[i]→vs[i] that point down to the front of both slices, in their order,
// and returns their number. It adds all of the arcs to the balance.
func (b *Balance) Keep(us, vs []uint32, key Key) int {
	kept := b.keep(us, vs, key)
	b.excess += int64(2*kept - len(us))
	return kept
}

func (b *Balance) keepGo(us, vs []uint32, key Key) int {
	vs = vs[:len(us)]
	n, sum := 0, b.wide
	for i, u := range us {
		v := vs[i]
		down := (uint64(v) - uint64(u)) >> 63 // This is 1 if v < u.
		x := (uint64(max(u, v))<<32 | uint64(min(u, v)) ^ key[0]) * 0xff51afd7ed558ccd
		high, low := bits.Mul64(x^x>>32, x^key[1])
		sum += (high ^ low ^ -down) + down // This negates the hash if down is 1.
		us[n], vs[n] = u, v
		n += int(down)
	}
	b.wide = sum
	return n
}
