package update_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

var small = extmem.Budget{Memory: 12 << 20, Threads: 1}

func adding(g graphtest.Graph) update.Batch { return update.Batch{Add: g.Source(plain)} }

// loggedStore returns a wheel of 20 triangles with one more in its log.
func loggedStore(t *testing.T) string {
	dir := newStore(t, wheel(20), plain)
	must(update.Apply(graphtest.Context(t), dir, adding(graphtest.Graph{{1, 21}, {2, 21}}), update.Options{Budget: small}))
	return dir
}

// copyOf copies a store as it is at this moment, less what vanishes meanwhile.
func copyOf(t *testing.T, dir string) string {
	to := filepath.Join(t.TempDir(), "store")
	filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		target := filepath.Join(to, strings.TrimPrefix(path, dir))
		if err == nil && e.IsDir() {
			os.Mkdir(target, 0o700)
		} else if data, err := os.ReadFile(path); err == nil {
			os.WriteFile(target, data, 0o600)
		}
		return nil
	})
	return to
}

// count opens, verifies and counts a store.
func count(ctx context.Context, dir string) (uint64, error) {
	s, err := binfmt.Open(ctx, dir, binfmt.Options{Budget: small})
	if err != nil {
		return 0, err
	}
	defer s.Close()
	if err := s.Verify(ctx, binfmt.Options{Budget: small}); err != nil {
		return 0, err
	}
	result, err := mgt.Count(ctx, s, mgt.Options{Budget: small})
	return result.Triangles, err
}

// Each operation that changes the disk fails in turn. A copy of the store as it was
// at that moment stands for a crash.
func TestAFailureOrCrashLeavesTheOldGraphOrTheNew(t *testing.T) {
	const before, after = 21, 23
	batch, original := adding(graphtest.Graph{{1, 3}}), loggedStore(t)
	must(count(graphtest.Context(t), original))
	for name, apply := range map[string]func(context.Context, string) (update.Result, error){
		"log": func(ctx context.Context, dir string) (update.Result, error) {
			return update.Apply(ctx, dir, batch, update.Options{Budget: small})
		},
		"fold": func(ctx context.Context, dir string) (update.Result, error) {
			return update.Apply(ctx, dir, batch, update.Options{Budget: small, Fold: true})
		},
		"rebuild": func(ctx context.Context, dir string) (update.Result, error) {
			return update.Rebuild(ctx, dir, batch, update.Options{Budget: small})
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, seen := graphtest.Context(t), map[uint64]bool{}
			for n := int64(1); ; n++ {
				dir, crashed := copyOf(t, original), ""
				fsys, tripped := vfstest.Nth(n, func() error { crashed = copyOf(t, dir); return syscall.ENOSPC }, append(vfstest.Changes, "syncdir")...)
				result, err := apply(settings.WithFS(ctx, fsys), dir)
				got, countErr := count(ctx, dir)
				if countErr != nil || err == nil && (got != after || result.Triangles != after) || err != nil && (!errors.Is(err, syscall.ENOSPC) || got != before && got != after) {
					t.Fatalf("operation %d: %v, and then %d, %v", n, err, got, countErr)
				}
				if left := must(filepath.Glob(filepath.Join(dir, ".*"))); len(left) > 0 || len(must(os.ReadDir(filepath.Dir(dir)))) != 1 {
					t.Fatalf("operation %d left %v, or something beside the store", n, left)
				}
				if !tripped() {
					break
				}
				if got, err = count(ctx, crashed); err != nil || got != before && got != after {
					t.Fatalf("a crash at operation %d: %d, %v", n, got, err)
				}
				seen[got] = true
				if n%4 != 0 {
					continue
				}
				if result, err := apply(ctx, crashed); err != nil || result.Triangles != after {
					t.Fatalf("after a crash at operation %d: %+v, %v", n, result, err)
				}
			}
			if len(seen) != 2 {
				t.Errorf("the crashes left only %v", seen)
			}
		})
	}
}

func TestAFailedReadOrFoldIsAnError(t *testing.T) {
	original, ctx := loggedStore(t), graphtest.Context(t)
	for n, tripped := int64(1), true; tripped; n += 2 * graphtest.Stride() {
		dir := copyOf(t, original)
		fsys, hasTripped := vfstest.Nth(n, func() error { return syscall.EIO })
		got, err := count(settings.WithFS(ctx, fsys), dir)
		if err == nil && got != 21 || err != nil && !errors.Is(err, syscall.EIO) {
			t.Fatalf("operation %d of a reader: %d, %v", n, got, err)
		}
		tripped = hasTripped()
		fsys, hasTripped = vfstest.Nth(n, func() error { return syscall.EIO }, "open", "read", "map")
		result, err := update.Apply(settings.WithFS(ctx, fsys), dir, adding(graphtest.Graph{{1, 3}}), update.Options{Budget: small})
		got, countErr := count(ctx, dir)
		if countErr != nil || err == nil && (got != 23 || result.Triangles != 23) || err != nil && (!errors.Is(err, syscall.EIO) || got != 21) {
			t.Fatalf("read %d of an update: %v, and then %d, %v", n, err, got, countErr)
		}
		tripped = tripped || hasTripped()
	}
}

// A whole update runs before each of a reader's operations in turn.
func TestAReaderSeesOneGraphWhole(t *testing.T) {
	original, ctx := loggedStore(t), graphtest.Context(t)
	kept := copyOf(t, original)
	must(count(ctx, kept))
	for i, from := range []string{original, original, kept, kept} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			for n, tripped := int64(1), true; tripped; n += graphtest.Stride() {
				dir := copyOf(t, from)
				fsys, hasTripped := vfstest.Nth(n, func() error {
					_, err := update.Apply(ctx, dir, adding(graphtest.Graph{{1, 3}}), update.Options{Budget: small, Fold: i%2 == 1})
					return err
				}, "open", "create", "mkdir", "rename", "syncdir")
				if got, err := count(settings.WithFS(ctx, fsys), dir); err != nil || got != 21 && got != 23 {
					t.Fatalf("operation %d: %d, %v", n, got, err)
				}
				tripped = hasTripped()
			}
		})
	}
}

func TestReadersAndWritersAtOnce(t *testing.T) {
	const rounds = 12
	dir, ctx := newStore(t, wheel(100), plain), graphtest.Context(t)
	var readers, writers sync.WaitGroup
	var done atomic.Bool
	for range 2 {
		readers.Go(func() {
			for last := uint64(100); !done.Load(); {
				got, err := count(ctx, dir)
				if err != nil || got < last {
					t.Errorf("%d after %d, %v", got, last, err)
					return
				}
				last = got
			}
		})
	}
	for w := range 2 {
		writers.Go(func() {
			for i := 0; i < rounds; {
				v := 1 + w*rounds + i
				_, err := update.Apply(ctx, dir, adding(graphtest.Graph{{v, 200 + v}, {0, 200 + v}}), update.Options{Budget: small, Fold: i%3 == 0})
				if err == nil {
					i++
				} else if !errors.Is(err, update.ErrBusy) {
					t.Error(err)
					return
				}
			}
		})
	}
	writers.Wait()
	done.Store(true)
	readers.Wait()
	if got, err := count(ctx, dir); got != 100+2*rounds || err != nil {
		t.Errorf("%d triangles, %v", got, err)
	}
}

func TestASecondWriterIsRefused(t *testing.T) {
	dir, ctx := loggedStore(t), graphtest.Context(t)
	meanwhile := graphio.FromEdges(func(yield func(int, int) bool) {
		_, updateErr := update.Apply(ctx, dir, update.Batch{}, update.Options{})
		_, _, importErr := orient.Import(ctx, wheel(3).Source(plain), dir, orient.Options{Replace: true})
		if !errors.Is(updateErr, update.ErrBusy) || !errors.Is(importErr, update.ErrBusy) {
			t.Errorf("an update got %v, and an import %v", updateErr, importErr)
		}
		yield(1, 3)
	})
	must(update.Apply(ctx, dir, update.Batch{Add: meanwhile}, update.Options{}))
	s, _, err := orient.Import(ctx, wheel(5).Source(plain), dir, orient.Options{Replace: true})
	if err != nil {
		t.Fatal(err)
	}
	s.Close()
	if got, err := count(ctx, dir); got != 5 || err != nil {
		t.Errorf("after an import: %d, %v", got, err)
	}
}

func TestDamageToAnyFileIsNamed(t *testing.T) {
	dir, ctx := loggedStore(t), graphtest.Context(t)
	must(count(ctx, dir))
	var paths []string
	filepath.WalkDir(dir, func(path string, e fs.DirEntry, _ error) error {
		if info := must(e.Info()); !e.IsDir() && info.Size() > 0 {
			paths = append(paths, path)
		}
		return nil
	})
	if !slices.ContainsFunc(paths, func(p string) bool { return strings.Contains(p, "changes-") }) || len(paths) < 20 {
		t.Fatal(paths)
	}
	for _, path := range paths {
		whole := must(os.ReadFile(path))
		flipped := slices.Clone(whole)
		flipped[len(whole)/2] ^= 4
		for _, data := range [][]byte{nil, whole[:len(whole)-1], flipped} {
			os.Remove(path)
			if data != nil {
				os.WriteFile(path, data, 0o600)
			}
			_, err := count(ctx, dir)
			if !errors.Is(err, binfmt.ErrDamaged) || !strings.HasPrefix(err.Error(), path+":") ||
				strings.Contains(path, "derived") != strings.Contains(err.Error(), "delete the directory") {
				t.Errorf("%s: %v", path, err)
			}
		}
		os.WriteFile(path, whole, 0o600)
	}
	must(0, os.RemoveAll(filepath.Join(dir, "derived")))
	if got := must(update.Apply(ctx, dir, adding(graphtest.Graph{{1, 3}}), update.Options{})); got.Triangles != 23 {
		t.Errorf("without derived files: %+v", got)
	}
}

func TestAReadOnlyStoreIsFoldedInScratchSpace(t *testing.T) {
	dir := loggedStore(t)
	readOnly := vfstest.FS{Hook: func(op, name string) error {
		if slices.Contains(vfstest.Changes, op) && strings.HasPrefix(name, dir) {
			return syscall.EROFS
		}
		return nil
	}}
	if got, err := count(settings.WithFS(t.Context(), readOnly), dir); got != 21 || err != nil {
		t.Errorf("%d, %v", got, err)
	}
}

func TestAFoldLosesNoFileOfTheUsers(t *testing.T) {
	dir, ctx := loggedStore(t), graphtest.Context(t)
	must(0, os.WriteFile(filepath.Join(dir, "notes.txt"), []byte("mine"), 0o600))
	_, err := update.Apply(ctx, dir, adding(graphtest.Graph{{1, 3}}), update.Options{Fold: true})
	if got := must(count(ctx, dir)); err == nil || !strings.Contains(err.Error(), "notes.txt") || got != 21 {
		t.Errorf("%d triangles, %v", got, err)
	}
}
