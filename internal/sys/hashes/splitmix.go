// Package hashes holds the hash functions that the standard library lacks.
package hashes

// Golden and Mix are the two parts of SplitMix64, from which all seeded choices are
// made. Samples, communities and generated graphs change if either does.

// Golden is the step between states: 2^64 over the golden ratio.
const Golden = 0x9e3779b97f4a7c15

// Mix is the bijection from a state to a random number. Each bit of x flips about
// half of the result's.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
