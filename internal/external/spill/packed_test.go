package spill

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

func TestPackedBucketsKeepTheirKeys(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 5))
		j, s := startSpace(t, job.Config{Memory: 8 << 20, TempDirs: []string{t.TempDir()}})
		want := make([][]uint64, 1+r.IntN(20))
		p, err := NewPacked(s, len(want), 3, r.Int64N(2<<20>>r.IntN(12)))
		if err != nil {
			t.Fatal(err)
		}
		for range r.IntN(20) {
			width := 1 + r.IntN(8)
			keys := make([]uint64, r.IntN(5000))
			buckets := make([]uint16, len(keys))
			for i := range keys {
				keys[i], buckets[i] = r.Uint64(), uint16(r.IntN(len(want)))
				want[buckets[i]] = append(want[buckets[i]], keys[i]<<(64-8*width)>>(64-8*width))
			}
			if err := p.Add(r.IntN(3), width, buckets, keys); err != nil {
				t.Fatal(err)
			}
		}
		if err := p.Seal(); err != nil {
			t.Fatal(err)
		}
		a := j.Arena("testing")
		reader := NewPackedReader(a, r.Int64N(50_000))
		for b, bucket := range p.Buckets {
			var got []uint64
			err := reader.Consume(bucket, func(keys []uint64, _ int) error {
				got = append(got, keys...)
				return nil
			})
			slices.Sort(got)
			slices.Sort(want[b])
			if err != nil || !slices.Equal(got, want[b]) {
				t.Fatalf("seed %d: bucket %d has %d other keys for %d: %v", seed, b, len(got), len(want[b]), err)
			}
		}
		a.Free()
	}
}

func TestMoreWorkersDoNotShortenWrites(t *testing.T) {
	const bytes = 20 << 20
	for _, workers := range []int{2, 64, 256} {
		_, s := startSpace(t, job.Config{Memory: 48 << 20, Threads: workers, TempDirs: []string{t.TempDir()}})
		p, err := NewPacked(s, PackedFanOut(bytes, 40e6), workers, bytes)
		if err != nil {
			t.Fatal(err)
		}
		if slot := p.writers[0].writer.size; slot < 2*goodSlotBytes || len(p.writers) < 2 {
			t.Errorf("%d workers share %d writers with slots of %d bytes", workers, len(p.writers), slot)
		}
		p.Free()
	}
}
