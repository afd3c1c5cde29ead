package kernel

import (
	"maps"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const guard = 0xdeadbeef

// lists returns n sorted lists end to end. What follows each, the padding too,
// is drawn from the same numbers, so that a kernel that reads on finds matches.
func lists(r *rand.Rand, n int, base uint32) (data []uint32, spans []Span) {
	universe := 1 + r.IntN(400)
	for range n {
		start, density := len(data), r.Float64()*r.Float64()
		for w := range universe >> r.IntN(4) {
			if r.Float64() < density {
				data = append(data, base+uint32(w))
			}
		}
		spans = append(spans, Span{uint32(start), uint32(len(data))})
	}
	for range Pad {
		data = append(data, base+uint32(r.IntN(universe)))
	}
	return slices.Clip(data)[:len(data)-Pad], spans
}

func eachKernel(t *testing.T, test func(t *testing.T, k *Kernel, r *rand.Rand, base uint32)) {
	for _, k := range Available() {
		t.Run(k.Name, func(t *testing.T) {
			for seed := range uint64(300) {
				base := []uint32{0, math.MaxInt32 - 200, math.MaxUint32 - 400}[seed%3]
				test(t, k, rand.New(rand.NewPCG(seed, 1)), base)
				if t.Failed() {
					t.Fatalf("seed %d", seed)
				}
			}
		})
	}
}

func TestPivots(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, base uint32) {
		data, spans := lists(r, r.IntN(40), base)
		if r.IntN(2) == 0 { // which gives every pattern of hits within a vector
			r.Shuffle(len(data), func(i, j int) { data[i], data[j] = data[j], data[i] })
		}
		first := base + uint32(r.IntN(100))
		last, skip := first+uint32(r.IntN(300)), r.IntN(3)
		var starts, ends, want []uint32
		for _, s := range spans {
			starts, ends = append(starts, s.Start), append(ends, s.End)
			for place := s.Start + uint32(skip); place < s.End; place++ {
				if first <= data[place] && data[place] <= last {
					want = append(want, s.Start, place)
				}
			}
		}
		size := len(data) + Pad
		outStarts, outPlaces := slices.Repeat([]uint32{guard}, size+1), slices.Repeat([]uint32{guard}, size+1)
		var got []uint32
		for i := range k.Pivots(data, starts, ends, skip, first, last, outStarts[:size:size], outPlaces[:size:size]) {
			got = append(got, outStarts[i], outPlaces[i])
		}
		if diff := cmp.Diff(want, got); diff != "" || outStarts[size] != guard || outPlaces[size] != guard {
			t.Errorf("guards %x and %x; %s", outStarts[size], outPlaces[size], diff)
		}
	})
}

func TestStepAndCredit(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, base uint32) {
		n := r.IntN(30)
		cones, coneSpans := lists(r, n, base)
		window, pivotSpans := lists(r, n, base)
		pairs := make([]Pair, 0, n+PairsPad)
		want, got := make([]uint32, len(window)+Pad), make([]uint32, len(window)+Pad)
		wantCones := make([]uint32, len(cones)+Pad)
		for i, a := range coneSpans {
			b := pivotSpans[i]
			if a.Start == a.End || b.Start == b.End {
				continue
			}
			pairs = append(pairs, Pair{a, b})
			for place := b.Start; place < b.End; place++ {
				if at := slices.Index(cones[a.Start:a.End], window[place]); at >= 0 {
					want[place]++
					wantCones[int(a.Start)+at]++
				}
			}
		}
		inCones := make([]uint32, len(wantCones))
		inWindow := make([]uint32, len(want))
		matches := make([]Match, n)
		for rest := slices.Grow(slices.Clone(pairs), PairsPad); len(rest) > 0; {
			left, matched := k.Credit(cones, window, rest, inCones[:len(cones)], matches)
			for _, m := range matches[:matched] {
				if m.Mask == 0 || !slices.ContainsFunc(pairs, func(p Pair) bool { return p.Cone.End == m.Place && p.Pivot.Start <= m.Entry && m.Entry < p.Pivot.End }) {
					t.Errorf("%+v is no pair's match", m)
				}
				k.Bump(inWindow[:len(window)], []uint64{uint64(m.Entry)<<32 | uint64(m.Mask)})
			}
			rest = rest[:left]
		}
		if !slices.Equal(inCones, wantCones) || !slices.Equal(inWindow, want) {
			t.Errorf("credited %v and %v, want %v and %v", inCones, inWindow, wantCones, want)
		}
		for masks := make([]uint32, n); len(pairs) > 0; {
			before := slices.Clone(pairs)
			left, common := k.Step(cones, window, pairs, masks)
			for i, p := range before {
				for mask := masks[i]; mask != 0; mask &= mask - 1 {
					got[int(p.Pivot.Start)+bits.TrailingZeros32(mask)]++
					common--
				}
			}
			pairs = pairs[:left]
			if common != 0 {
				t.Fatalf("the count and the masks differ by %d", common)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("found %v, want %v", got, want)
		}
	})
}

func TestMakePairsAndBegin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, base uint32) {
		// The window has a list for each number that a cone can hold.
		cones, coneSpans := lists(r, r.IntN(12), base)
		window, pivotSpans := lists(r, 400, base)
		bounds := []uint32{0}
		for _, s := range pivotSpans {
			bounds = append(bounds, s.End)
		}
		var starts, places []uint32
		wantLong := map[Pair]bool{}
		for _, s := range coneSpans {
			for place := s.Start + 1; place < s.End; place++ {
				starts, places = append(starts, s.Start), append(places, place)
				if pivot := pivotSpans[cones[place]-base]; pivot.Start < pivot.End {
					wantLong[Pair{Span{s.Start, place}, pivot}] = place-s.Start+pivot.End-pivot.Start >= LongPair
				}
			}
		}
		n := len(places)
		short, long := make([]Pair, n), make([]Pair, n)
		shorts, longs := MakePairs(short, long, make([]uint64, n/64+1), starts, places, cones, bounds, base)
		pairs := slices.Concat(short[:shorts], long[:longs])
		gotLong := map[Pair]bool{}
		for i, p := range pairs {
			gotLong[p] = i >= shorts
		}
		if !maps.Equal(gotLong, wantLong) || len(pairs) != len(wantLong) {
			t.Errorf("made %v, want %v", gotLong, wantLong)
		}
		if k.Begin == nil {
			return
		}
		count := func(pairs []Pair) (common int) {
			for _, p := range pairs {
				for _, w := range cones[p.Cone.Start:p.Cone.End] {
					_, found := slices.BinarySearch(window[p.Pivot.Start:p.Pivot.End], w)
					common += int(bit(found))
				}
			}
			return common
		}
		left, common := k.Begin(cones, window, bounds, starts, slices.Grow(places, Pad), base, short)
		if got, want := common+count(short[:left]), count(pairs); got != want {
			t.Errorf("counted %d, want %d", got, want)
		}
		if slices.ContainsFunc(short[:left], func(p Pair) bool { return p.Cone.Start >= p.Cone.End || p.Pivot.Start >= p.Pivot.End }) {
			t.Error("a finished pair was kept")
		}
	})
}

func TestOverlap(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, _ uint32) {
		lines := make([]Line, 60)
		for i := range lines {
			for word := range lines[i] {
				lines[i][word] = r.Uint64() | -uint64(r.IntN(2))
			}
		}
		set, want := lines[:20], 0
		rows := make([]Span, r.IntN(20), 20+SpansPad)
		for i := range rows {
			start := r.Uint32N(40)
			rows[i] = Span{start, start + 1 + r.Uint32N(20)}
			for at, line := range lines[start:rows[i].End] {
				for word := range line {
					want += bits.OnesCount64(line[word] & set[at][word])
				}
			}
		}
		if got := k.Overlap(set, lines, rows); got != want {
			t.Errorf("counted %d, want %d", got, want)
		}
	})
}

func TestNarrowAndMarks(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, _ uint32) {
		data, spans := lists(r, 1+r.IntN(30), uint32(r.IntN(2))*(1<<16-400))
		spans = slices.Grow(spans, SpansPad)
		r.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
		marked := data[spans[0].Start:spans[0].End]
		marks := new(Marks)
		marks.Set(marked)
		want, got := 0, 0
		for _, w := range data {
			if slices.Contains(marked, w) {
				want++
			}
		}
		out := slices.Repeat([]uint16{7}, 400+Pad+1)
		for len(spans) > 0 {
			taken, entries := k.Narrow(out[:400:400+Pad], data, spans)
			count := marks.Count(out[:entries])
			kept := marks.Keep(out[:entries])
			if len(kept) != count || slices.ContainsFunc(kept, func(w uint16) bool { return !slices.Contains(marked, uint32(w)) }) {
				t.Errorf("counted %d, and kept %v of %v", count, kept, marked)
			}
			got, spans = got+count, spans[taken:]
		}
		marks.Clear(marked, int(slices.Max(data[:cap(data)]))+1)
		if got != want || *marks != (Marks{}) || out[400+Pad] != 7 {
			t.Errorf("counted %d, want %d; guard %d", got, want, out[400+Pad])
		}
	})
}

func TestPlacesAndSpread(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *Kernel, r *rand.Rand, _ uint32) {
		data, spans := lists(r, 1+r.IntN(30), uint32(r.IntN(2))*(1<<16-400))
		r.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
		list, places := data[spans[0].Start:spans[0].End], new(Places)
		want, got := make([]uint32, len(data)+1+Pad), make([]uint32, len(data)+1+Pad)
		var wantFound []uint32
		for _, s := range spans {
			for at := s.Start; at < s.End; at++ {
				if place := slices.Index(list, data[at]); place >= 0 {
					want[at]++
					want[s.End]++
					wantFound = append(wantFound, uint32(place+1))
				}
			}
		}
		spans = slices.Grow(spans, SpansPad)
		entries, found := slices.Repeat([]uint16{7}, len(data)+Pad)[:len(data)], make([]uint32, len(data)+Pad)
		k.Narrow(entries, data, spans)
		places.Set(list)
		places.Look(entries)
		places.Clear(list, int(slices.Max(data[:cap(data)]))+1)
		found = found[:k.Spread(got[:len(data)+1], spans, entries, found)]
		if !slices.Equal(got, want) || !slices.Equal(found, wantFound) || *places != (Places{}) {
			t.Errorf("counted %v and found %v, want %v and %v", got, found, want, wantFound)
		}
	})
}

func TestGallop(t *testing.T) {
	for seed := range uint64(2000) {
		data, spans := lists(rand.New(rand.NewPCG(seed, 2)), 2, 0)
		a, b := data[:spans[0].End], data[spans[0].End:]
		var want, got []int
		for place, w := range b {
			if i := slices.Index(a, w); i >= 0 {
				want = append(want, i, place)
			}
		}
		Gallop(a, b, func(inA, inB int) { got = append(got, inA, inB) })
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: found %v, want %v", seed, got, want)
		}
	}
}

func TestChoose(t *testing.T) {
	if k, err := Choose(""); err != nil || k.Name != Available()[0].Name {
		t.Errorf("the default is %v, %v", k, err)
	}
	if _, err := Choose("mmx"); err == nil {
		t.Error("an unknown kernel was accepted")
	}
}
