package dict

import (
	"bytes"
	"math"
	"math/bits"
)

// A router finds the part of a key, which is the number of splitters that are
// not above it. It skips what all its splitters share and searches their next
// digits. Splitters that tie on those have a router of their own, so that long
// shared prefixes, such as those of URLs, are compared once.
type router struct {
	prefix      []byte
	digits      []uint64 // distinct, ascending, then MaxUint64 up to a power of two
	branches    []branch // for each digit
	first, last int      // the parts of keys that sort before and after prefix
}

type branch struct {
	below, equal int32   // the parts of keys with a digit just below this one, and with this one
	next         *router // for keys with this digit, if they go on
}

// newRouter returns a router for distinct, ascending splitters, the first of
// which ends part first. It changes the elements of splitters.
func newRouter(splitters [][]byte, first int) *router {
	n := commonPrefix(splitters[0], splitters[len(splitters)-1])
	r := &router{prefix: splitters[0][:n], first: first, last: first + len(splitters)}
	for i := 0; i < len(splitters); {
		d, end := digit(splitters[i][n:]), i+1
		for end < len(splitters) && digit(splitters[end][n:]) == d {
			end++
		}
		b := branch{below: int32(first + i), equal: int32(first + end)}
		if len(splitters[i])-n > digitBytes {
			for k := i; k < end; k++ {
				splitters[k] = splitters[k][n+digitBytes:]
			}
			b.next = newRouter(splitters[i:end], first+i)
		}
		r.digits, r.branches, i = append(r.digits, d), append(r.branches, b), end
	}
	r.branches = append(r.branches, branch{below: int32(r.last)})
	for size := 1 << bits.Len(uint(len(r.digits))); len(r.digits) < size; {
		r.digits = append(r.digits, math.MaxUint64)
	}
	return r
}

func (r *router) part(key []byte) int {
	for {
		if n := len(r.prefix); n > 0 {
			if commonPrefix(key, r.prefix) < n {
				if bytes.Compare(key, r.prefix) < 0 {
					return r.first
				}
				return r.last
			}
			key = key[n:]
		}
		// The search has no branch to mispredict: a borrow becomes a mask.
		d, digits, i := digit(key), r.digits, uint64(0)
		for step := uint64(len(digits) / 2); step > 0; step /= 2 {
			_, less := bits.Sub64(digits[i+step-1], d, 0)
			i += step & -less
		}
		b := &r.branches[i]
		if digits[i] != d {
			return int(b.below)
		}
		if b.next == nil {
			return int(b.equal)
		}
		r, key = b.next, key[digitBytes:]
	}
}
