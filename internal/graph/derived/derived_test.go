package derived_test

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/internal/graph/derived"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func start(t testing.TB, ctx context.Context, b extmem.Budget) *job.Job {
	j := must(call.Start(ctx, b, nil, ""))
	t.Cleanup(func() { j.Finish() })
	return j
}

// smallStore returns the directory of a new store.
func smallStore(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, graphtest.Graph{{0, 1}, {1, 2}, {2, 0}}.Source(graphtest.Namings[0]), dir, extmem.Budget{})
	s.Close()
	return dir
}

const squareCount = 5000

// readSquares derives a set that is written backwards in ragged pieces, and checks
// what it reads back.
func readSquares(j *job.Job, s *store.Store, builds *atomic.Int64) error {
	set, err := derived.Build(j, s, derived.Recipe{Name: "squares", Version: 1, Arrays: []string{"empty", "squares"}, Build: func(w *store.Writer) error {
		builds.Add(1)
		w.SetValue("count", squareCount)
		return j.Each(3, 4, func(_, piece int) error {
			first := int64(3-piece) * squareCount / 4
			squares := make([]int64, squareCount/4)
			for i := range squares {
				squares[i] = (first + int64(i)) * (first + int64(i))
			}
			return store.Write(w, 1, squares, first)
		})
	}})
	if err != nil {
		return err
	}
	defer set.Close()
	a := j.Arena("testing")
	defer a.Free()
	column := store.NewColumn[int64](set, j, a, 1)
	if set.Size(0) != 0 || column.Len() != squareCount || set.Value("count") != squareCount {
		panic("wrong sizes")
	}
	for i := range column.Len() {
		if x, err := column.At(i); err != nil {
			return err
		} else if x != i*i {
			panic("a wrong answer")
		}
	}
	return nil
}

// squaresOf opens a store, reads its squares twice, and verifies it.
func squaresOf(t *testing.T, fsys vfs.FS, dir string, builds *atomic.Int64) error {
	j := start(t, settings.WithFS(t.Context(), fsys), extmem.Budget{Memory: 1 << 20, TempDirs: []string{graphtest.ScratchDir(t)}})
	s, err := store.Open(fsys, dir)
	if err != nil {
		return err
	}
	defer s.Close()
	for range 2 {
		if err := readSquares(j, s, builds); err != nil {
			return err
		}
	}
	return s.Verify(j)
}

func TestASetIsBuiltOnceAndGoesWithItsGraph(t *testing.T) {
	dir := smallStore(t)
	var builds atomic.Int64
	var group sync.WaitGroup
	for range 6 {
		group.Go(func() {
			if err := squaresOf(t, vfstest.FS{}, dir, &builds); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	builds.Store(0)
	sets := must(os.ReadDir(filepath.Join(dir, "derived")))
	if err := squaresOf(t, vfstest.FS{}, dir, &builds); err != nil || builds.Load() != 0 || len(sets) != 1 {
		t.Fatal(err, builds.Load(), sets)
	}

	other := filepath.Join(t.TempDir(), "other")
	graphtest.Import(t, graphtest.Graph{{0, 1}}.Source(graphtest.Namings[0]), other, extmem.Budget{})
	if err := os.CopyFS(filepath.Join(other, "derived"), os.DirFS(filepath.Join(dir, "derived"))); err != nil {
		t.Fatal(err)
	}
	if err := squaresOf(t, vfstest.FS{}, other, &builds); err != nil || builds.Load() != 1 {
		t.Errorf("another graph's set: %v, %d builds", err, builds.Load())
	}

	s, _, err := orient.Import(graphtest.Context(t), graphtest.Graph{{0, 1}}.Source(graphtest.Namings[0]), dir, orient.Options{Replace: true})
	if err != nil {
		t.Fatal(err)
	}
	s.Close()
	if _, err := os.Stat(filepath.Join(dir, "derived")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after an import: %v", err)
	}
}

func TestASetGoesToScratchSpaceIfItMust(t *testing.T) {
	dir := smallStore(t)
	readOnly := vfstest.FS{Hook: func(op, name string) error {
		if slices.Contains(vfstest.Changes, op) && strings.HasPrefix(name, dir) {
			return syscall.EROFS
		}
		return nil
	}}
	for _, fsys := range []vfs.FS{readOnly, vfstest.FS{Free: 1000}} {
		var builds atomic.Int64
		err := squaresOf(t, fsys, dir, &builds)
		if files := must(os.ReadDir(dir)); err != nil || builds.Load() != 1 || len(files) != 9 {
			t.Error(err, builds.Load(), files)
		}
	}
}

func TestAFailedBuildLeavesNoHalfSet(t *testing.T) {
	original := smallStore(t)
	for n, tripped := int64(1), true; tripped; n++ {
		dir := filepath.Join(t.TempDir(), "store")
		must(0, os.CopyFS(dir, os.DirFS(original)))
		fsys, hasTripped := vfstest.Nth(n, func() error { return syscall.EIO })
		var builds atomic.Int64
		if err := squaresOf(t, fsys, dir, &builds); err != nil && !errors.Is(err, syscall.EIO) {
			t.Errorf("operation %d: %v", n, err)
		}
		tripped = hasTripped()
		if err := squaresOf(t, vfstest.FS{}, dir, &builds); err != nil {
			t.Errorf("after operation %d: %v", n, err)
		}
	}
}

func TestADamagedSetIsNamed(t *testing.T) {
	dir := smallStore(t)
	var builds atomic.Int64
	must(0, squaresOf(t, vfstest.FS{}, dir, &builds))
	set := must(filepath.Glob(filepath.Join(dir, "derived", "*")))[0]
	s := must(store.Open(vfs.OS{}, dir))
	defer s.Close()
	for _, name := range []string{"manifest.json", "squares", "squares.sums"} {
		path := filepath.Join(set, name)
		whole := must(os.ReadFile(path))
		flipped := slices.Clone(whole)
		flipped[len(whole)/2] ^= 1
		for _, data := range [][]byte{nil, whole[:len(whole)-1], flipped} {
			os.Remove(path)
			if data != nil {
				os.WriteFile(path, data, 0o600)
			}
			for _, err := range []error{squaresOf(t, vfs.OS{}, dir, &builds), (*binfmt.Store)(s).Verify(t.Context(), binfmt.Options{})} {
				if !errors.Is(err, store.ErrDamaged) || !strings.HasPrefix(err.Error(), path+":") || !strings.Contains(err.Error(), "delete the directory "+set) {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
		os.WriteFile(path, whole, 0o600)
	}
}

func TestReverseHasTheOtherEndOfEachEdge(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		budget := graphtest.Budget(t, r)
		imported, _ := graphtest.Import(t, graphtest.Random(r, 150000>>r.IntN(20)).Source(graphtest.Namings[0]), []string{"", t.TempDir()}[r.IntN(2)], budget)
		s := (*store.Store)(imported)
		// Most of the budget is taken.
		budget.Memory += 8 << 20
		j := start(t, graphtest.Context(t), budget)
		a := j.Arena("testing")
		defer a.Free()
		a.Reserve(8<<20 - budget.Memory/32)
		want := make([][]uint32, s.Shape().Vertices)
		must(0, store.ScanEdges(j, s, store.ScanOptions{}, 100, func(e store.Edges) error {
			for i, v := range e.V {
				want[v] = append(want[v], e.U[i])
			}
			return nil
		}))
		reverse := must(derived.Reverse(j, s))
		defer reverse.Close()
		lists, longest := store.NewLists(reverse, j, a, store.IndexStep), 0
		for v, list := range want {
			first, end := must(lists.Start(int64(v))), must(lists.Start(int64(v+1)))
			got := make([]uint32, end-first)
			if err := lists.Adj.Read(got, first); err != nil || !slices.Equal(got, list) {
				t.Fatalf("vertex %d: %v, want %v; %v", v, got, list, err)
			}
			longest = max(longest, len(list))
		}
		if got := reverse.Shape().MaxList; got != int64(longest) {
			t.Errorf("the longest list has %d, not %d", longest, got)
		}
	})
}
