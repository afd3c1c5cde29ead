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
	first, last uint16   // the parts of keys that sort before and after prefix
}

type branch struct {
	below, equal uint16  // the parts of keys with a digit just below this one, and with this one
	next         *router // for keys with this digit, if they go on
}

// newRouter returns a router for distinct, ascending splitters, the first of
// which ends part first. It changes the elements of splitters.
func newRouter(splitters [][]byte, first int) *router {
	n := commonPrefix(splitters[0], splitters[len(splitters)-1])
	r := &router{prefix: splitters[0][:n], first: uint16(first), last: uint16(first + len(splitters))}
	for i := 0; i < len(splitters); {
		d, end := digit(splitters[i][n:]), i+1
		for end < len(splitters) && digit(splitters[end][n:]) == d {
			end++
		}
		b := branch{below: uint16(first + i), equal: uint16(first + end)}
		if len(splitters[i])-n > digitBytes {
			for k := i; k < end; k++ {
				splitters[k] = splitters[k][n+digitBytes:]
			}
			b.next = newRouter(splitters[i:end], first+i)
		}
		r.digits = append(r.digits, d)
		r.branches = append(r.branches, b)
		i = end
	}
	r.branches = append(r.branches, branch{below: r.last})
	for size := 1 << bits.Len(uint(len(r.digits))); len(r.digits) < size; {
		r.digits = append(r.digits, math.MaxUint64)
	}
	return r
}

// routeBatch is how many keys are searched together. One search is a chain of
// dependent loads; a batch goes a step at a time, so that its chains overlap.
const routeBatch = 64

// route sets the part of each of up to routeBatch keys.
func (r *router) route(keys [][]byte, parts []uint16) {
	var buf [routeBatch]struct{ digit, at uint64 }
	searches, n := buf[:len(keys)], len(r.prefix)
	for i, key := range keys {
		if n == 0 || commonPrefix(key, r.prefix) == n {
			searches[i].digit = digit(key[n:])
		}
	}
	for step := len(r.digits) / 2; step > 0; step /= 2 {
		probes := r.digits[step-1:]
		for i := range searches {
			s := &searches[i]
			s.at += stepIfLess(probes[s.at], s.digit, step)
		}
	}
	for i, s := range searches {
		b := &r.branches[s.at]
		switch {
		case s.digit == 0: // the key is the prefix, or lacks it
			parts[i] = r.part(keys[i])
		case r.digits[s.at] != s.digit:
			parts[i] = b.below
		case b.next == nil:
			parts[i] = b.equal
		default:
			parts[i] = b.next.part(keys[i][n+digitBytes:])
		}
	}
}

// stepIfLess has no branch to mispredict: a borrow becomes a mask.
func stepIfLess(a, b uint64, step int) uint64 {
	_, less := bits.Sub64(a, b, 0)
	return uint64(step) & -less
}

func (r *router) part(key []byte) uint16 {
	for {
		n := len(r.prefix)
		if commonPrefix(key, r.prefix) < n {
			if bytes.Compare(key, r.prefix) < 0 {
				return r.first
			}
			return r.last
		}
		d, at := digit(key[n:]), uint64(0)
		for step := len(r.digits) / 2; step > 0; step /= 2 {
			at += stepIfLess(r.digits[int(at)+step-1], d, step)
		}
		b := &r.branches[at]
		if r.digits[at] != d {
			return b.below
		}
		if b.next == nil {
			return b.equal
		}
		r, key = b.next, key[n+digitBytes:]
	}
}
