package halve

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// check gives arcs to keep in random batches, and reports whether they came out even.
func check(t *testing.T, r *rand.Rand, arcs [][2]uint32, keep func(*Balance, []uint32, []uint32, Key) int) bool {
	key, excess := Key{r.Uint64(), r.Uint64()}, 0
	var total Balance
	for batch := range slices.Chunk(arcs, 1+r.IntN(40)) {
		var us, vs []uint32
		var want [][2]uint32
		for _, arc := range batch {
			us, vs = append(us, arc[0]), append(vs, arc[1])
			if arc[1] < arc[0] {
				want = append(want, arc)
			}
		}
		var b Balance
		us, vs = slices.Grow(us, Pad), slices.Grow(vs, Pad)
		n := keep(&b, us, vs, key)
		for i := range max(n, len(want)) {
			if n != len(want) || want[i] != [2]uint32{us[i], vs[i]} {
				t.Fatalf("kept %v and %v of %v", us[:n], vs[:n], batch)
			}
		}
		total.Add(b)
		excess += 2*n - len(batch)
	}
	return total.Even() && excess == 0
}

func TestOnlyPairedArcsAreEven(t *testing.T) {
	for _, keep := range []func(*Balance, []uint32, []uint32, Key) int{(*Balance).Keep, (*Balance).keepGo} {
		for seed := range uint64(2000) {
			r := rand.New(rand.NewPCG(seed, 1))
			var arcs [][2]uint32
			for range r.IntN(50) {
				if u, v := r.Uint32()>>r.IntN(32), r.Uint32()>>r.IntN(32); u != v {
					arcs = append(arcs, [2]uint32{u, v}, [2]uint32{v, u})
				}
			}
			r.Shuffle(len(arcs), func(a, b int) { arcs[a], arcs[b] = arcs[b], arcs[a] })
			if !check(t, r, arcs, keep) {
				t.Fatalf("seed %d: a plain pair is uneven", seed)
			}
			// A directed cycle with two arcs each way has the right counts and sums of ends.
			a, step := r.Uint32()>>(2+r.IntN(30)), uint32(1)<<r.IntN(29)
			b, c := a+step, a+2*step
			cycle := [][2]uint32{{a, c}, {c, b}, {b, c + step}, {c + step, a}}
			if check(t, r, append(cycle, arcs...), keep) || check(t, r, append(arcs, [2]uint32{a, a}), keep) {
				t.Fatalf("seed %d: missed the cycle %v, or a loop", seed, cycle)
			}
		}
	}
}
