package gather_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/gather"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// A trial is an array of n values, and the keys of each lane.
type trial[V comparable] struct {
	n       int
	valueOf func(key uint32) V
	keys    [][]uint32
	bytes   int64
}

func wide(key uint32) uint64 { return uint64(key+1) * 0x9e3779b97f4a7c15 }

func randomKeys(r *rand.Rand, n, count int) []uint32 {
	keys, skew := make([]uint32, count), 1+r.IntN(2)*r.IntN(16)
	for i := range keys {
		keys[i] = uint32(r.IntN(n) >> r.IntN(skew))
	}
	return keys
}

// run compares a gather with valueOf, and returns the bytes that it read and wrote.
func (tr trial[V]) run(ctx context.Context, t *testing.T, dir string) (int64, error) {
	j, err := call.Start(ctx, extmem.Budget{Memory: 16 << 20, Threads: 2, TempDirs: []string{dir}}, nil, "")
	if err != nil {
		return 0, err
	}
	defer j.Finish()
	values, err := array.New[V](j, int64(tr.n), 0)
	if err != nil {
		return 0, err
	}
	defer values.Close()
	all := make([]V, tr.n)
	for key := range all {
		all[key] = tr.valueOf(uint32(key))
	}
	if err := values.Write(all, 0); err != nil {
		return 0, err
	}
	free := j.Free()
	err = tr.compare(t, j, values)
	if j.Free() != free {
		t.Errorf("%d bytes are still held", free-j.Free())
	}
	usage := call.Finish(j)
	return usage.BytesRead + usage.BytesWritten, err
}

func (tr trial[V]) compare(t *testing.T, j *job.Job, values *array.Array[V]) error {
	free := j.Free()
	space := spill.NewSpace(j)
	defer space.Close()
	g, err := gather.New(j, space, values, len(tr.keys), tr.bytes)
	if err != nil {
		return err
	}
	defer g.Close()
	if taken := free - j.Free(); taken > max(tr.bytes, int64(len(tr.keys))*gather.MinBytes) {
		t.Errorf("%d lanes take %d bytes of %d", len(tr.keys), taken, tr.bytes)
	}
	err = g.Ask(func(ask func(int, []uint32) error) error {
		return j.Parallel(len(tr.keys), func(lane int) error { return ask(lane, tr.keys[lane]) })
	})
	if err != nil {
		return err
	}
	for lane, keys := range tr.keys {
		got := make([]V, 700)
		for batch := range slices.Chunk(keys, len(got)) {
			if err := g.Take(lane, got, batch); err != nil {
				return err
			}
			for i, key := range batch {
				if got[i] != tr.valueOf(key) {
					t.Fatalf("key %d of %d in %d bytes: got %v, want %v", key, tr.n, tr.bytes, got[i], tr.valueOf(key))
				}
			}
		}
	}
	return nil
}

func matchesIndexing[V comparable](t *testing.T, valueOf func(uint32) V) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		tr := trial[V]{n: 1 + r.IntN(400_000>>r.IntN(8)), valueOf: valueOf, bytes: r.Int64N(2 << 20 >> r.IntN(10))}
		for range 1 + r.IntN(3) {
			tr.keys = append(tr.keys, randomKeys(r, tr.n, r.IntN(30_000>>r.IntN(16)+1)))
		}
		if _, err := tr.run(t.Context(), t, graphtest.ScratchDir(t)); err != nil {
			t.Fatal(err)
		}
	})
}

func TestMatchesIndexing(t *testing.T) {
	t.Run("8 bytes", func(t *testing.T) { matchesIndexing(t, wide) })
	t.Run("1 byte", func(t *testing.T) { matchesIndexing(t, func(key uint32) uint8 { return uint8(wide(key) >> 56) }) })
	t.Run("6 bytes", func(t *testing.T) {
		matchesIndexing(t, func(key uint32) [3]uint16 { return [3]uint16{uint16(key), uint16(key >> 16), 7} })
	})
}

// A scan of the keys for each load of values would move some thousand bytes a key.
func TestWorkIsLinear(t *testing.T) {
	const n = 500_000
	keys := make([]uint32, n)
	for i := range keys {
		keys[i] = uint32(wide(uint32(i)) % n)
	}
	tr := trial[uint64]{n: n, valueOf: wide, keys: [][]uint32{keys}}
	if moved, err := tr.run(t.Context(), t, graphtest.ScratchDir(t)); err != nil || moved > 120*n {
		t.Errorf("moved %d bytes a key: %v", moved/n, err)
	}
}

func TestFailedScratchSpaceIsAnError(t *testing.T) {
	const n = 10_000
	r, dir := rand.New(rand.NewPCG(1, 2)), graphtest.ScratchDir(t)
	tr := trial[uint64]{n: n, valueOf: wide, keys: [][]uint32{randomKeys(r, n, 300), randomKeys(r, n, 300)}}
	graphtest.EachFault(t, func(ctx context.Context) error {
		_, err := tr.run(ctx, t, dir)
		return err
	})
}
