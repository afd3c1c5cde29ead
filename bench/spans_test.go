package main

import (
	"math/rand/v2"
	"testing"
)

func TestSpansAgainstFlags(t *testing.T) {
	const size = 60
	random := rand.New(rand.NewPCG(1, 2))
	var sets [2]spans
	var flags [2][size]bool
	var bytes [2]int64
	for step := range 20000 {
		k := random.IntN(2)
		adding := random.IntN(2) == 0
		start := random.Int64N(size)
		x := span{start, min(size, start+random.Int64N(12))}
		var changed int64
		for i := x.start; i < x.end; i++ {
			if flags[k][i] != adding {
				flags[k][i] = adding
				changed++
			}
		}
		if adding {
			sets[k].add(x)
			bytes[k] += changed
		} else {
			bytes[k] -= changed
			if sets[k].remove(x) != changed {
				t.Fatalf("step %d: did not remove %d bytes", step, changed)
			}
		}

		want := span{start: random.Int64N(size)}
		got := firstGap(span{want.start, size}, &sets[0], &sets[1])
		for want.start < size && (flags[0][want.start] || flags[1][want.start]) {
			want.start++
		}
		for want.end = want.start; want.end < size && !flags[0][want.end] && !flags[1][want.end]; {
			want.end++
		}
		if want.start == size {
			want = span{}
		}
		if got != want || sets[k].bytes != bytes[k] {
			t.Fatalf("step %d: gap %v, want %v; %d bytes, want %d", step, got, want, sets[k].bytes, bytes[k])
		}
	}
}
