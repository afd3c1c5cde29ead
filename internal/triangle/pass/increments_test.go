package pass

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// No graph that a test can count gives a vertex 2³² triangles.
func TestLargeIncrementsDoNotOverflow(t *testing.T) {
	j, err := call.Start(t.Context(), extmem.Budget{}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	a := j.Arena("test")
	defer a.Free()
	want, got := map[uint64]uint64{}, map[uint64]uint64{}
	l := &layout{shape: store.Shape{Vertices: store.MaxVertices}, goal: byVertex, block: minBlock}
	visit := func(keys []uint64, counts []uint32) error {
		for i, key := range keys {
			got[key] += uint64(counts[i])
		}
		return nil
	}
	c, r := newIncrements(l, a, visit), rand.New(rand.NewPCG(1, 1))
	for range 20000 {
		v, amount := r.Int64N(9)<<r.IntN(29), 1+r.Uint64N(1<<34)>>r.IntN(8)
		want[uint64(v)] += amount
		if err := c.add(v, amount); err != nil {
			t.Fatal(err)
		}
	}
	if err := c.finish(); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}
