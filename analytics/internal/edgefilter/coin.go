package edgefilter

import (
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// A Coin decides which edges a sample keeps. It looks only at the seed and at the
// unordered pair of the user's ids, so an edge has one fate however often, and in
// whatever file or store, it turns up. With one seed, the sample of a smaller
// share is part of that of a larger one.
type Coin struct {
	salt  uint64
	below uint64 // of 63 bits, so that a share of 1 has a value
}

// NewCoin returns a coin that keeps the given share of edges, from 0 to 1.
func NewCoin(share float64, seed uint64) Coin {
	return Coin{salt: hashes.Mix(seed + hashes.Golden), below: uint64(math.Ldexp(share, 63))}
}

// toss returns 1 if the edge between two keys is kept, and otherwise 0. No branch
// could predict which, so callers add the result up.
func (c Coin) toss(a, b uint64) uint64 {
	return (hashes.Mix(hashes.Mix(min(a, b)^c.salt)+max(a, b)*hashes.Golden)>>1 - c.below) >> 63
}

// integerKey returns the key of an integer. That of a natural number is itself.
func integerKey(magnitude uint64, negative bool) uint64 {
	if negative {
		return hashes.Mix(magnitude)
	}
	return magnitude
}

// keysOf returns an id's key as text and, if it is an integer, as a number. The
// two are equal if the integer is spelled as it prints, and so the first is the
// key of any id that comes from a store.
func keysOf(id []byte) (text, number uint64, integer bool) {
	magnitude, negative, integer := ident.ParseInt(id)
	number = integerKey(magnitude, negative)
	if integer && printsAsSpelled(id, negative) {
		return number, number, true
	}
	return xxhash.Sum64(id), number, integer
}

// printsAsSpelled tells 2 from +2 and 2.0, and 0 from -0.
func printsAsSpelled(integer []byte, negative bool) bool {
	if !negative && integer[0]-'0' > 9 {
		return false
	}
	last := len(integer) - 1
	for integer[last] == '0' && last > 0 {
		last--
	}
	return integer[last] != '.'
}
