package extmem_test

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// start returns a job of a random size that must leave no scratch file.
func start(t *testing.T, ctx context.Context, r *rand.Rand) *extmem.Job {
	dir := t.TempDir()
	budget := extmem.Budget{Memory: extmem.MinMemory << r.IntN(7), Threads: 1 + r.IntN(5), TempDirs: []string{dir}}
	j := must(extmem.Start(ctx, budget, nil))
	t.Cleanup(func() {
		err := j.Close()
		if left, _ := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Errorf("closing left %v: %v", left, err)
		}
	})
	return j
}

type record struct {
	Key     uint64
	Number  uint32
	Padding [13]byte
}

func TestSorterMatchesTheStandardLibrary(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 1))
		j := start(t, t.Context(), r)
		want := make([]record, r.IntN(200_000>>r.IntN(8)))
		for i := range want {
			keys := []uint64{r.Uint64(), uint64(i), ^uint64(i), r.Uint64N(3), r.Uint64() >> r.IntN(64), 7}
			want[i] = record{Key: keys[seed%6], Number: uint32(i)}
		}
		sorter := must(extmem.NewSorter(j, j.Free()>>r.IntN(3), func(x record) uint64 { return x.Key }))
		batches := slices.Collect(slices.Chunk(want, 1+r.IntN(5000)))
		if err := j.Each(j.Threads(), len(batches), func(_, i int) error { return sorter.Add(batches[i]...) }); err != nil {
			t.Fatal(seed, err)
		}
		var got []record
		err := sorter.Sorted(func(batch []record) error {
			got = append(got, batch...)
			return nil
		})
		if err != nil || !slices.IsSortedFunc(got, func(a, b record) int { return cmp.Compare(a.Key, b.Key) }) {
			t.Fatalf("seed %d: out of order: %v", seed, err)
		}
		slices.SortFunc(got, func(a, b record) int { return cmp.Compare(a.Number, b.Number) })
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %d other records for %d", seed, len(got), len(want))
		}
		if err := sorter.Add(record{}); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("adding after Sorted: %v", err)
		}
	}
}

func TestSumsMatchASlice(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 2))
		j := start(t, t.Context(), r)
		want := make([]uint64, 1+r.IntN(300_000>>r.IntN(8)))
		sums := must(extmem.NewSums(j, int64(len(want)), j.Free()>>r.IntN(4)))
		type addition struct {
			indices []uint32
			amount  uint64
		}
		additions := make([]addition, r.IntN(3000))
		for i := range additions {
			a := addition{make([]uint32, r.IntN(2000>>r.IntN(11))), r.Uint64() >> r.IntN(65)}
			for k := range a.indices {
				a.indices[k] = r.Uint32N(uint32(len(want)))
				want[a.indices[k]] += a.amount
			}
			additions[i] = a
		}
		err := j.Each(j.Threads(), len(additions), func(worker, i int) error {
			if a := additions[i]; len(a.indices) > 0 {
				sums.Add(worker, int64(a.indices[0]), a.amount)
				sums.AddToEach(worker, a.indices[1:], a.amount)
			}
			return nil
		})
		got := make([]uint64, len(want))
		if err = errors.Join(err, must(sums.Finish()).Read(got, 0)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: the sums differ: %v", seed, err)
		}
	}
}

func writeRecords(t *testing.T, n int) (path string, records [][3]uint32) {
	records = make([][3]uint32, n)
	for i := range records {
		records[i] = [3]uint32{uint32(i), 1, ^uint32(i)}
	}
	path = filepath.Join(t.TempDir(), "records")
	if err := os.WriteFile(path, must(binary.Append(nil, binary.LittleEndian, records)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path, records
}

func TestScanFileGivesEachRecordOnce(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 3))
		j := start(t, t.Context(), r)
		path, want := writeRecords(t, int(seed)*r.IntN(40_000))
		got := make([][3]uint32, len(want))
		err := extmem.ScanFile(j, path, func(_ int, first int64, block [][3]uint32) error {
			for i, x := range block {
				at := &got[first+int64(i)]
				*at = [3]uint32{x[0], at[1] + x[1], x[2]}
			}
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: the records differ: %v", seed, err)
		}
	}
}

func TestAFileThatShrinksUnderAScanIsAnError(t *testing.T) {
	j := must(extmem.Start(t.Context(), extmem.Budget{Memory: 64 << 20, Threads: 1}, nil))
	defer j.Close()
	path, _ := writeRecords(t, 300_000)
	var refused error
	err := extmem.ScanFile(j, path, func(int, int64, [][3]uint32) error {
		refused = os.Truncate(path, 0)
		return nil
	})
	if refused != nil {
		t.Skip(refused)
	}
	if err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}

func failure[T any](_ T, err error) error { return err }

func TestMisuseIsAnError(t *testing.T) {
	j := start(t, t.Context(), rand.New(rand.NewPCG(4, 4)))
	a := must(extmem.NewArray[uint32](j, 10, 0))
	sums := must(extmem.NewSums(j, 10, j.Free()))
	sums.Add(0, -1, 1)
	path, _ := writeRecords(t, 1)
	for want, err := range map[string]error{
		"holds pointers":       failure(extmem.NewArray[struct{ Names [2]string }](j, 1, 0)),
		"takes 0 bytes":        failure(extmem.Make[struct{}](j, 1, "nothing")),
		"cannot be -1":         failure(extmem.NewSums(j, -1, 0)),
		"too small for labels": failure(extmem.Make[uint64](j, 1<<40, "labels")),
		"needs a key":          failure(extmem.NewSorter[int](j, 0, nil)),
		"outside an array":     a.Read(make([]uint32, 2), 9),
		"is outside the 10":    failure(sums.Finish()),
		"no whole number":      extmem.ScanFile(j, path, func(int, int64, []uint64) error { return nil }),
		"not started":          failure(extmem.NewArray[int](nil, 1, 0)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNothingOutlivesItsJob(t *testing.T) {
	for _, want := range []error{fs.ErrClosed, context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		j := must(extmem.Start(ctx, extmem.Budget{Memory: 16 << 20, TempDirs: []string{t.TempDir()}}, nil))
		free := j.Free()
		a := must(extmem.NewArray[uint64](j, 100_000, 1<<20))
		sums := must(extmem.NewSums(j, 100_000, 1<<20))
		sorter := must(extmem.NewSorter(j, 1<<20, func(x uint64) uint64 { return x }))
		slice := must(extmem.Make[uint64](j, 100_000, "a slice"))
		if want == fs.ErrClosed {
			j.Close()
		} else {
			cancel()
		}
		sums.AddToEach(0, make([]uint32, 10_000), 1)
		for i, err := range []error{j.Err(), a.Read(slice, 0), a.Write(slice, 0), failure(sums.Finish()), sorter.Add(slice...)} {
			if !errors.Is(err, want) {
				t.Errorf("call %d: got %v, want %v", i, err, want)
			}
		}
		if err := j.Close(); err != nil || j.Free() != free {
			t.Errorf("%d of %d bytes are free: %v", j.Free(), free, err)
		}
	}
}

func TestAnArrayOutlastsAReadThatItsCloseInterrupts(t *testing.T) {
	j := start(t, t.Context(), rand.New(rand.NewPCG(5, 5)))
	a := must(extmem.NewArray[byte](j, 100<<10, j.Free()))
	done := make(chan error)
	go func() {
		var err error
		for buf := make([]byte, a.Len()); err == nil; {
			err = a.Read(buf, 0)
		}
		done <- err
	}()
	a.Close()
	if err := <-done; !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
