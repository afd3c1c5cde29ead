package radix

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortsMatchTheStandardLibrary(t *testing.T) {
	c := new(Counters)
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		n, base := r.IntN(1<<r.IntN(14)), r.Uint64()>>r.IntN(65)
		mask := uint64(r.Uint32()>>r.IntN(33))<<32 | uint64(r.Uint32()>>r.IntN(33))
		keys, narrow := make([]uint64, n), make([]uint32, n)
		records := make([]Record[[3]byte], n)
		for i := range keys {
			keys[i] = base + r.Uint64()&mask
			narrow[i] = uint32(keys[i]) >> 8
			records[i] = Record[[3]byte]{keys[i], [3]byte{2: byte(keys[i] % 251)}}
		}
		want := slices.Sorted(slices.Values(keys))
		if got := Sort(keys, make([]uint64, n), c); !slices.Equal(got, want) {
			t.Fatalf("seed %d: the keys are out of order", seed)
		}
		for i, got := range Sort(records, make([]Record[[3]byte], n), c) {
			if got.Key != want[i] || got.Payload[2] != byte(got.Key%251) {
				t.Fatalf("seed %d: record %d is %v", seed, i, got)
			}
		}
		wantNarrow := slices.Sorted(slices.Values(narrow))
		for i, got := range SortBits(narrow, make([]uint32, n), c, 5, 19) {
			if got>>5 != wantNarrow[i]>>5 {
				t.Fatalf("seed %d: key %d is %d", seed, i, got)
			}
		}
	}
}

func TestSortListsMatchesTheStandardLibrary(t *testing.T) {
	c := new(Counters)
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 2))
		var src, want, ends []uint32
		for range r.IntN(30) {
			list := make([]uint32, r.IntN(1<<r.IntN(11)))
			for i := range list {
				list[i] = r.Uint32() >> (seed % 20)
			}
			slices.Sort(list)
			list = slices.Compact(list)
			want = append(want, list...)
			r.Shuffle(len(list), func(a, b int) { list[a], list[b] = list[b], list[a] })
			src = append(src, list...)
			ends = append(ends, uint32(len(src)))
		}
		src = slices.Grow(src, ListPad)
		dst, places := make([]uint32, len(src)), make([]uint32, len(src), len(src)+ListPad)
		findPlacesGo(places[:cap(places)], src[:cap(src)], ends, 0)
		for i, place := range places {
			if want[place] != src[i] {
				t.Fatalf("seed %d: the portable code misplaces entry %d", seed, i)
			}
		}
		SortLists(dst, src, ends, places, c)
		if !slices.Equal(dst, want) {
			t.Fatalf("seed %d: the lists are out of order", seed)
		}
	}
}
