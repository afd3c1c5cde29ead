package orient_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

var oneEdge = graphtest.Graph{{1, 2}}

func edgesIn(t *testing.T, dir string) int64 {
	t.Helper()
	s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := s.Verify(t.Context(), binfmt.Options{}); err != nil {
		t.Fatal(err)
	}
	return s.Info().Edges
}

func TestEveryFailureLeavesAWholeStore(t *testing.T) {
	g := graphtest.Random(rand.New(rand.NewPCG(1, 1)), 300)
	for _, cause := range []error{syscall.ENOSPC, context.Canceled} {
		for _, name := range []graphtest.Naming{graphtest.Namings[0], graphtest.Namings[6]} {
			out, scratch := t.TempDir(), graphtest.ScratchDir(t)
			dir := filepath.Join(out, "store")
			opts := orient.Options{Replace: true, Budget: extmem.Budget{Memory: extmem.MinMemory, TempDirs: []string{scratch}}}
			_, whole := graphtest.Import(t, g.Source(name), "", opts.Budget)
			for step := int64(1); ; step += graphtest.Stride() {
				old, _, err := orient.Import(graphtest.Context(t), oneEdge.Source(name), dir, opts)
				if err != nil {
					t.Fatal(err)
				}
				old.Close()
				ctx, cancel := context.WithCancel(t.Context())
				fsys, tripped := vfstest.Nth(step, func() error {
					if cause == context.Canceled {
						cancel()
						return nil
					}
					return cause
				})
				s, _, err := orient.Import(settings.WithFS(ctx, fsys), g.Source(name), dir, opts)
				cancel()
				if err == nil {
					s.Close()
				} else if !errors.Is(err, cause) {
					t.Errorf("step %d: %v", step, err)
				}
				if edges := edgesIn(t, dir); edges != whole.Edges && (err == nil || edges != 1) {
					t.Fatalf("step %d: %d edges after %v", step, edges, err)
				}
				if left, _ := os.ReadDir(out); len(left) != 1 {
					t.Fatalf("step %d left %v", step, left)
				}
				if !tripped() {
					break
				}
			}
		}
	}
}

func TestReplacingWithoutAnAtomicExchange(t *testing.T) {
	out := t.TempDir()
	dir, name := filepath.Join(out, "store"), graphtest.Namings[0]
	old, _ := graphtest.Import(t, oneEdge.Source(name), dir, extmem.Budget{})
	old.Close()
	for _, failing := range []int{1, 2, 0} {
		renames := 0
		fsys := vfstest.FS{Hook: func(op, _ string) error {
			if op == "exchange" {
				return errors.ErrUnsupported
			}
			if op == "rename" {
				renames++
				if renames == failing {
					return syscall.EIO
				}
			}
			return nil
		}}
		s, _, err := orient.Import(settings.WithFS(t.Context(), fsys), graphtest.Graph{{1, 2}, {2, 3}}.Source(name), dir, orient.Options{Replace: true})
		want := int64(1)
		if err == nil {
			want = 2
			s.Close()
		}
		if left, _ := os.ReadDir(out); (err == nil) != (failing == 0) || edgesIn(t, dir) != want || len(left) != 1 {
			t.Errorf("rename %d: %v, leaving %v", failing, err, left)
		}
	}
}

func TestOnlyAStoreIsReplaced(t *testing.T) {
	out, src := t.TempDir(), oneEdge.Source(graphtest.Namings[0])
	dir := filepath.Join(out, "store")
	s, _ := graphtest.Import(t, src, dir, extmem.Budget{})
	s.Close()
	if _, _, err := orient.Import(t.Context(), src, dir, orient.Options{}); !errors.Is(err, orient.ErrExists) {
		t.Errorf("without Replace: %v", err)
	}
	notes := filepath.Join(dir, "notes")
	if err := os.WriteFile(notes, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, dest := range []string{dir, notes, out} {
		if _, _, err := orient.Import(t.Context(), src, dest, orient.Options{Replace: true}); err == nil || readFile(t, notes) != "precious" {
			t.Errorf("%s: %v", dest, err)
		}
	}
}

func TestTooLittleDiskOrMemoryIsRefusedAtOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g.txt")
	if err := os.WriteFile(path, []byte(strings.Repeat("1 2\n", 100000)), 0o600); err != nil {
		t.Fatal(err)
	}
	src, err := graphio.Open(t.Context(), graphio.Options{}, path)
	if err != nil {
		t.Fatal(err)
	}
	opts := orient.Options{Progress: func(p extmem.Progress) { t.Errorf("started: %v", p) }}
	if _, _, err := orient.Import(settings.WithFS(t.Context(), vfstest.FS{Free: 100000}), src, "", opts); !errors.Is(err, extmem.ErrNoSpace) {
		t.Errorf("got %v", err)
	}
	opts.Budget.Memory = 1000
	if _, _, err := orient.Import(t.Context(), src, "", opts); !errors.Is(err, extmem.ErrBudget) {
		t.Errorf("got %v", err)
	}
}
