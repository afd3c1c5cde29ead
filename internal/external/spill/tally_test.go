package spill

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/job/jobtest"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

func TestTallyMatchesSlice(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 3))
			if seed%2 == 0 {
				checkTally[uint32](t, r)
			} else {
				checkTally[uint64](t, r)
			}
		})
	}
}

func checkTally[T Key](t *testing.T, r *rand.Rand) {
	dir, writers := t.TempDir(), 1+r.IntN(5)
	j := jobtest.Start(t, job.Config{Memory: 16 << 20, Threads: writers, TempDirs: []string{dir}})
	defer j.Finish()
	free, n := j.Free(), 1+r.Int64N(400000>>max(0, r.IntN(16)-8))
	size := n * int64(raw.Size[T]())
	bytes, keep := int64(20<<10)<<max(0, r.IntN(10)-2), size-r.Int64N(2)
	tally, err := NewTally[T](j, n, writers, bytes, keep)
	if err != nil || free-j.Free() > bytes+int64(writers)*pageBytes+j.Memory/array.BudgetShare {
		t.Fatalf("took %d of %d bytes: %v", free-j.Free(), bytes, err)
	}

	type batch struct {
		keys   []uint64
		counts []uint32
	}
	want, batches := make([]T, n), make([]batch, r.IntN(300))
	for i := range batches {
		b := &batches[i]
		key := r.Int64N(n)
		stride := 1 + r.Int64N(n)>>r.IntN(40)
		for range r.IntN(3000) {
			key = (key + r.Int64N(stride+1)) % n
			count := r.Uint32() >> r.IntN(33)
			b.keys = append(b.keys, uint64(key))
			b.counts = append(b.counts, count)
			want[key] = want[key] + T(count)
		}
	}
	if tally.Add(0, []uint64{0, uint64(n)}, []uint32{1, 1}) == nil || tally.Add(0, []uint64{0}, nil) == nil {
		t.Error("a key out of range or without a count was taken")
	}
	if err := j.Each(writers, len(batches), func(w, i int) error { return tally.Add(w, batches[i].keys, batches[i].counts) }); err != nil {
		t.Fatal(err)
	}
	sums, err := tally.Finish()
	if err != nil {
		t.Fatal(err)
	}
	got := make([]T, n)
	if err := sums.Read(got, 0); err != nil || !slices.Equal(got, want) || (sums.Held != nil) != (size <= keep) {
		t.Errorf("%d sums in %d bytes, keeping %d, are wrong or in the wrong place: %v", n, bytes, keep, err)
	}
	if err := sums.Close(); err != nil || tally.Close() != nil || j.Free() != free {
		t.Errorf("%d bytes were not given back: %v", free-j.Free(), err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s was left", left[0].Name())
	}
}

// The longest arrays leave a record fewer than 32 bits for its count.
func TestTallySplitsLargeCounts(t *testing.T) {
	j := jobtest.Start(t, job.Config{TempDirs: []string{t.TempDir()}})
	defer j.Finish()
	const n = 1 << 14
	var err error
	tally := &Tally[uint64]{job: j, arena: j.Arena("test")}
	if tally.sums, err = array.New[uint64](j, n, 0); err == nil {
		err = tally.partition(1, 0, 20)
	}
	if err == nil {
		err = tally.Add(0, []uint64{n - 1, n - 1}, []uint32{1<<32 - 1, 1 << 20})
	}
	if err != nil {
		t.Fatal(err)
	}
	sums, err := tally.Finish()
	if err != nil {
		t.Fatal(err)
	}
	defer sums.Close()
	got := make([]uint64, 2)
	if err := sums.Read(got, n-2); err != nil || got[0] != 0 || got[1] != 1<<32-1+1<<20 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestSumsThatJustFitEndInMemory(t *testing.T) {
	j := jobtest.Start(t, job.Config{Memory: 300 << 10})
	tally, err := NewTally[uint32](j, j.Free()/4, 1, 0, j.Free())
	if err != nil {
		t.Fatal(err)
	}
	sums, err := tally.Finish()
	if err != nil {
		t.Fatal(err)
	}
	defer sums.Close()
	if sums.Spilled() {
		t.Error("the sums stayed in scratch space")
	}
}
