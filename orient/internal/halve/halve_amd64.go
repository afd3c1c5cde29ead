//go:build !purego

package halve

import "golang.org/x/sys/cpu"

// setBits holds, for each mask of 8 bits, the numbers of its set bits, a byte each.
var setBits = func() (table [256]uint64) {
	for mask := range table {
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 == 1 {
				table[mask] = table[mask]<<8 | uint64(bit)
			}
		}
	}
	return table
}()

func (b *Balance) keep(us, vs []uint32, key Key) int {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasPOPCNT {
		return b.keepGo(us, vs, key)
	}
	// The last vector is filled with loops, which point neither up nor down.
	n := len(us)
	us, vs = us[:n+Pad], vs[:n+Pad]
	clear(us[n:])
	clear(vs[n:])
	var sums [2][8]uint32
	kept := keepAVX2(&us[0], &vs[0], n, &key, &setBits, &sums)
	for i, lanes := range sums {
		for _, sum := range lanes {
			b.narrow[i] += sum
		}
	}
	return kept
}

//go:noescape
func keepAVX2(us, vs *uint32, n int, key *Key, setBits *[256]uint64, sums *[2][8]uint32) int
