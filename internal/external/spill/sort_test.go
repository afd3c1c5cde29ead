package spill

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/job/jobtest"
)

func startSpace(t *testing.T, b job.Config) (*job.Job, *Space) {
	j := jobtest.Start(t, b)
	free, s := j.Free(), NewSpace(j)
	t.Cleanup(func() {
		if err := s.Close(); err != nil || j.Free() != free {
			t.Errorf("closing: %v, with %d bytes not given back", err, free-j.Free())
		}
		for _, dir := range b.TempDirs {
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("%v is left", left)
			}
		}
		j.Finish()
	})
	return j, s
}

func TestDrainMatchesSorting(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		memory, most := int64(256<<10)<<r.IntN(3), 60000
		if seed < 10 { // loads that are cut into pieces in memory
			memory, most = 64<<20, 1<<20
		}
		j, s := startSpace(t, job.Config{Memory: memory, Threads: 3, TempDirs: []string{t.TempDir(), t.TempDir()}})
		draw := []func() uint64{
			r.Uint64,
			func() uint64 { return r.Uint64() >> r.IntN(64) },
			func() uint64 { return []uint64{0, math.MaxUint64, 1 << 40}[r.IntN(3)] },
			func() uint64 { return 7<<32 | r.Uint64N(3000) },
			func() uint64 { return r.Uint64N(5000)<<32 | r.Uint64N(5000) },
		}[seed%5]
		want := make([]uint64, r.IntN(most))
		for i := range want {
			want[i] = draw()
		}
		p, err := NewPartition[uint64](s, CutEvenly(0, math.MaxUint64, 2<<r.IntN(5-min(4, most>>18))), 2, j.Free()/3)
		if err != nil {
			t.Fatal(err)
		}
		if err := j.Parallel(2, func(w int) error { return p.Add(w, want[w*len(want)/2:(w+1)*len(want)/2]) }); err != nil {
			t.Fatal(err)
		}
		if err := p.Seal(); err != nil {
			t.Fatal(err)
		}
		slices.Sort(want)

		got, mu := make([]uint64, len(want)), sync.Mutex{}
		visit := func(_ int, run Run) error {
			return run.Sorted(func(keys []uint64) error {
				run.Offset += int64(copy(got[run.Offset:], keys))
				return nil
			})
		}
		distinct := seed%2 == 0
		if distinct {
			got, want = nil, slices.Compact(want)
			visit = func(_ int, run Run) error {
				return run.Distinct(func(keys []uint64) error {
					mu.Lock()
					defer mu.Unlock()
					got = append(got, keys...)
					return nil
				})
			}
		}
		if err := Drain(p, 3, j.Free(), visit); err != nil {
			t.Fatal(err)
		}
		if distinct {
			slices.Sort(got)
		}
		if !slices.Equal(got, want) || s.live.Load() != 0 {
			t.Fatalf("seed %d: %d keys, want %d; %d bytes of scratch are still held", seed, len(got), len(want), s.live.Load())
		}
	}
}

func TestCutArcsCoversEveryVertexOnce(t *testing.T) {
	for _, vertices := range []int64{1, 2, 3, 1000, 1 << 20, math.MaxUint32} {
		cut := CutArcs(vertices, 16, func(u int64) float64 { return math.Sqrt(float64(u) / float64(vertices)) })
		next := uint64(0)
		for b := range cut.Buckets() {
			low, high := cut.Range(b)
			if low != next || uint32(high) != math.MaxUint32 {
				t.Fatalf("%d vertices: bucket %d is %x to %x", vertices, b, low, high)
			}
			next = high + 1
		}
		if next != uint64(vertices)<<32 || cut.Buckets() > 16 {
			t.Errorf("%d vertices: %d buckets end at %x", vertices, cut.Buckets(), next)
		}
	}
}

func scratchFiles(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "*", "scratch*"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no scratch files in %s: %v", dir, err)
	}
	return files
}

func TestStreamsAreStripedAndSpaceIsReused(t *testing.T) {
	dirs := []string{t.TempDir(), t.TempDir()}
	j, s := startSpace(t, job.Config{Memory: 256 << 10, Threads: 1, TempDirs: dirs})
	data := make([]byte, 1<<20)
	for range 5 {
		st := s.Stream(0, 0)
		if err := st.Append(data); err != nil {
			t.Fatal(err)
		}
		if n, err := (Bucket{st}).Consume().Fill(data); n != len(data) || err != nil {
			t.Fatal(n, err)
		}
	}
	for _, dir := range dirs {
		if info, err := os.Stat(scratchFiles(t, dir)[0]); err != nil || info.Size() != 1<<19 {
			t.Errorf("a stripe is %v, %v; want half of one stream", info, err)
		}
	}
	if peak := j.Usage().PeakScratch; peak != 1<<20 {
		t.Errorf("the peak is %d", peak)
	}
}

func TestChangedScratchIsAnError(t *testing.T) {
	dir := t.TempDir()
	_, s := startSpace(t, job.Config{Memory: 256 << 10, TempDirs: []string{dir}})
	st := s.Stream(0, 0)
	if err := st.Append([]byte("abc")); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(scratchFiles(t, dir)[0], []byte("abd"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := (Bucket{st}).Reader().Fill(make([]byte, 3)); err == nil || !strings.Contains(err.Error(), dir) {
		t.Errorf("got %v", err)
	}
}

func TestConsumedSpaceIsGivenBack(t *testing.T) {
	_, s := startSpace(t, job.Config{Memory: 8 << 20, Threads: 4, TempDirs: []string{t.TempDir()}})
	keep := keepFreeBytes / int64(len(s.files))
	st := s.Stream(0, 0)
	if err := st.Append(make([]byte, 3*keep)); err != nil {
		t.Fatal(err)
	}
	st.Discard()
	s.trimmers.Wait()
	if f := &s.files[0]; f.solid {
		t.Skip("this file system cannot punch holes")
	} else if held := f.held.Load(); held != keep {
		t.Errorf("%d bytes are held, want %d", held, keep)
	}
}
