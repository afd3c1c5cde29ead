package spill

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/job"
)

func TestArrayMatchesSlice(t *testing.T) {
	const n = 3*stripeBytes/4 + 17
	for disks, bytes := range []int64{4 * n, 4*n - 1, 0} {
		dirs := []string{t.TempDir(), t.TempDir(), t.TempDir()}[:disks+1]
		j, err := job.Start(t.Context(), extmem.Budget{Memory: 8 << 20, TempDirs: dirs}, nil, "")
		if err != nil {
			t.Fatal(err)
		}
		a, err := NewArray[uint32](j, n, bytes)
		if err != nil {
			t.Fatal(err)
		}
		if held := a.Held != nil; held != (disks == 0) {
			t.Errorf("with %d bytes, held in memory: %v", bytes, held)
		}
		want := make([]uint32, n)
		got := make([]uint32, n)
		r := rand.New(rand.NewPCG(1, uint64(disks)))
		for range 5 {
			at := r.IntN(n)
			part := want[at:][:r.IntN(n-at)/2]
			for i := range part {
				part[i] = r.Uint32()
			}
			if err := a.Write(part, int64(at)); err != nil {
				t.Fatal(err)
			}
		}
		if err := a.Read(got, 0); err != nil || !slices.Equal(got, want) {
			t.Errorf("with %d bytes, other elements were read than written; error: %v", bytes, err)
		}
		if err := a.Close(); err != nil {
			t.Error(err)
		}
		j.Finish()
		for _, dir := range dirs {
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("%s was left", left[0].Name())
			}
		}
	}
}
