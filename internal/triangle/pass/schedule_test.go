package pass

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// divided returns the layout of a count, after checking that it fits in its budget.
func divided(t *testing.T, b extmem.Budget, shape store.Shape, hubs, hubEnds int64) *layout {
	t.Helper()
	j, err := call.Start(t.Context(), b, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	l := &layout{shape: shape, goal: counting}
	p := &pass{job: j, store: &store.Store{}, layout: l}
	if err := l.divide(j, p.store, hubs, hubEnds); err != nil {
		t.Fatal(err)
	}
	used := l.windowBytes + job.Measure(func(a *job.Arena) {
		p.allocateShared(a)
		for i := range l.workers {
			newWorker(p, a, i)
		}
	})
	if used > j.Free() {
		t.Errorf("%+v takes %d bytes of %d", l, used, j.Free())
	}
	return l
}

func TestThreadsShrinkNeitherWindowNorPool(t *testing.T) {
	shape := store.Shape{Vertices: 4 << 20, Edges: 40 << 20, MaxList: 800}
	for _, memory := range []int64{16 << 20, 64 << 20, 1 << 30} {
		for _, hubs := range []int64{0, 300, maxHubs} {
			two := divided(t, extmem.Budget{Memory: memory, Threads: 2}, shape, hubs, 700*hubs)
			if memory >= 64<<20 && two.mapping == 0 {
				t.Errorf("%+v does not map", two)
			}
			for _, threads := range []int{16, 64, 256} {
				many := divided(t, extmem.Budget{Memory: memory, Threads: threads}, shape, hubs, 700*hubs)
				if many.windowBytes < two.windowBytes*9/10 || many.poolEntries < two.poolEntries*9/10 || many.block < two.block {
					t.Errorf("%d threads have %+v, and two have %+v", threads, many, two)
				}
				if want := min(threads, int(memory/(6<<20))); many.workers < want {
					t.Errorf("%d threads have %+v, want at least %d workers", threads, many, want)
				}
			}
		}
	}
}

func TestPackedWordsComeBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for p := packing(1); p < unpacked; p++ {
		words := make([]uint32, 2*r.IntN(500))
		for i := range words {
			words[i] = r.Uint32() >> (32 - p.wordBits())
		}
		packed := bytes.NewReader(p.pack(slices.Clone(words)))
		if want := len(words) / 2 * int(p); packed.Len() != want {
			t.Errorf("packing %d gave %d bytes, want %d", p, packed.Len(), want)
		}
		u := unpacker{packing: p, packed: func(buf []byte) (int, error) {
			n, _ := io.ReadFull(packed, buf)
			return n, nil
		}}
		var got []uint32
		for ended := false; !ended; {
			buf := make([]uint32, r.IntN(12))
			n, err := u.fill(raw.Bytes(buf))
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, buf[:n/4]...)
			ended = n/4 < len(buf)
		}
		if !slices.Equal(got, words) {
			t.Errorf("packing %d gave %v, want %v", p, got, words)
		}
	}
}
