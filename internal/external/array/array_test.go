package array

import (
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/job/jobtest"
)

func TestArrayMatchesSlice(t *testing.T) {
	const n = 3*stripeBlocks*blockBytes/4 + 17
	for disks, bytes := range []int64{4 * n, 4*n - 1, 0} {
		dirs := []string{t.TempDir(), t.TempDir(), t.TempDir()}[:disks+1]
		j := jobtest.Start(t, job.Config{Memory: 8 << 20, TempDirs: dirs})
		a, err := New[uint32](j, n, bytes)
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

func spilled(t *testing.T, n int64) (*job.Job, *Array[uint32]) {
	j := jobtest.Start(t, job.Config{Memory: 8 << 20, Threads: 4})
	a, err := New[uint32](j, n, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { a.Close() })
	return j, a
}

func TestGoroutinesShareBlocks(t *testing.T) {
	const n, piece = 7 * 3000, 7
	j, a := spilled(t, n)
	err := j.Each(4, n/piece, func(_, item int) error {
		var want, got [piece]uint32
		for i := range want {
			want[i] = uint32(item*piece + i)
		}
		err := errors.Join(a.Write(want[:], int64(item*piece)), a.Read(got[:], int64(item*piece)))
		if got != want {
			t.Errorf("read %v after writing %v", got, want)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	c := NewCursor[uint32](j.Arena("testing"), 100)
	c.Open(a)
	r := rand.New(rand.NewPCG(1, 1))
	for i := range int64(n) {
		at := r.Int64N(n)
		length := 1 + r.Int64N(min(n-at, 300))
		if got := c.At(i); got != uint32(i) {
			t.Fatalf("element %d is %d: %v", i, got, c.Err())
		}
		if view := c.View(at, length); int64(len(view)) != min(length, 100) || view[0] != uint32(at) {
			t.Fatalf("%d elements from %d are %v: %v", length, at, view, c.Err())
		}
		if shown := c.Peek(at, 1); len(shown) != 1 || shown[0] != uint32(at) || c.Peek(at, 101) != nil {
			t.Fatalf("after a view from %d, a peek shows %v, or more than the buffer holds", at, shown)
		}
	}
}

func TestAPagedCursorShowsAnyElement(t *testing.T) {
	const n = 5000
	j, a := spilled(t, n)
	values := make([]uint32, n)
	for i := range values {
		values[i] = uint32(i)
	}
	if err := a.Write(values, 0); err != nil {
		t.Fatal(err)
	}
	c := NewPagedCursor[uint32](j.Arena("testing"), 4)
	r := rand.New(rand.NewPCG(1, 1))
	for _, head := range []int{0, 700, n} {
		c.OpenWithHead(a, values[:head])
		for range 2000 {
			at := r.Int64N(n)
			length := 1 + r.Int64N(min(n-at, 600))
			view := c.View(at, length)
			if len(view) == 0 || int64(len(view)) > length || !slices.Equal(view, values[at:][:len(view)]) {
				t.Fatalf("%d elements from %d are %v: %v", length, at, view, c.Err())
			}
		}
	}
	before := j.Usage().BytesRead
	c.Open(a)
	for i := range int64(100) {
		c.At(i % 4 * PageLen[uint32]())
	}
	if read := j.Usage().BytesRead - before; read != 4*blockBytes {
		t.Errorf("four pages took %d bytes of reading", read)
	}
}

func TestAChangedFileIsAnError(t *testing.T) {
	for name, change := range map[string]func(data []byte){
		"a flipped bit": func(data []byte) { data[blockBytes+5] ^= 4 },
		"a moved block": func(data []byte) { copy(data[blockBytes:], data[:blockBytes]) },
	} {
		j, a := spilled(t, 1000)
		values := slices.Repeat([]uint32{7}, 1000)
		if err := a.Write(values, 0); err != nil {
			t.Fatal(err)
		}
		path := a.file.striped.Name()
		data, _ := os.ReadFile(path)
		change(data)
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		c := NewCursor[uint32](j.Arena("testing"), 100)
		c.Open(a)
		if got := c.At(300); got != 0 {
			t.Errorf("%s: the cursor shows %d", name, got)
		}
		for _, err := range []error{c.Err(), a.Read(values, 0), a.Write(values[:1], 300)} {
			if !errors.Is(err, job.ErrScratchChanged) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

func TestLongReadsAndWidenedWrites(t *testing.T) {
	const n = 300_000 // more than a stripe
	j, a := spilled(t, n)
	want := make([]uint32, n)
	r := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		start := r.Int64N(n)
		end := start + 1 + r.Int64N(n-start)>>r.IntN(12)
		got := make([]uint32, end-start)
		if err := a.Read(got, start); err != nil || !slices.Equal(got, want[start:end]) {
			t.Fatalf("elements %d to %d differ: %v", start, end, err)
		}

		first, last := a.Widen(start, end)
		if first > start || last < end || 4*(last-first-(end-start)) > MaxWidening {
			t.Fatalf("%d to %d is widened to %d to %d", start, end, first, last)
		}
		for i := first; i < last; i++ {
			want[i] = r.Uint32()
		}
		before := j.Usage().BytesRead
		if err := a.Write(want[first:last], first); err != nil {
			t.Fatal(err)
		}
		if read := j.Usage().BytesRead - before; read > 0 && last < n {
			t.Fatalf("writing whole blocks read %d bytes", read)
		}
	}
}
