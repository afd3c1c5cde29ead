package mgt_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

// A resumable is a graph that is counted in many tasks.
type resumable struct {
	t     *testing.T
	store *binfmt.Store
	want  uint64
	opts  mgt.Options
}

func newResumable(t *testing.T, seed uint64) *resumable {
	g := graphtest.Random(rand.New(rand.NewPCG(seed, 0)), 4000)
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	opts := mgt.Options{Budget: extmem.Budget{Memory: 1 << 20}, Checkpoint: filepath.Join(t.TempDir(), "checkpoint")}
	return &resumable{t, s, uint64(len(g.Triangles())), opts}
}

func (c *resumable) count(ctx context.Context) (mgt.Result, error) {
	return mgt.CountInTasks(ctx, c.store, c.opts, 12)
}

// interrupt cancels a count once it has recorded n tasks, and returns its file.
func (c *resumable) interrupt(n int64) []byte {
	c.t.Helper()
	if _, err := os.Stat(c.opts.Checkpoint); err != nil {
		n++ // for the header
	}
	ctx, cancel := context.WithCancel(c.t.Context())
	defer cancel()
	fsys, _ := vfstest.Nth(n, func() error { cancel(); return nil }, "sync")
	if _, err := c.count(settings.WithFS(ctx, fsys)); !errors.Is(err, context.Canceled) {
		c.t.Fatalf("an interrupted count gave %v", err)
	}
	text, _ := os.ReadFile(c.opts.Checkpoint)
	return text
}

func (c *resumable) finish() mgt.Result {
	c.t.Helper()
	result, err := c.count(graphtest.Context(c.t))
	if _, gone := os.Stat(c.opts.Checkpoint); err != nil || result.Triangles != c.want || gone == nil {
		c.t.Fatalf("got %+v, %v, and for the file %v; want %d", result, err, gone, c.want)
	}
	return result
}

func TestACountResumesWithAnyBudget(t *testing.T) {
	for seed := range uint64(6) {
		c := newResumable(t, seed)
		whole := c.finish()
		c.interrupt(2)
		c.opts.Budget = extmem.Budget{Memory: 64 << 20, Threads: 5}
		c.interrupt(1)
		var seen extmem.Progress
		c.opts.Budget, c.opts.Progress = extmem.Budget{Memory: 512 << 10, Threads: 1}, func(p extmem.Progress) {
			if p.Done < seen.Done {
				t.Errorf("progress went from %v to %v", seen, p)
			}
			seen = p
		}
		if got := c.finish(); whole.Resumed != 0 || got.Tasks != whole.Tasks || got.Resumed != 3 || seen.Done != seen.Total {
			t.Errorf("got %+v after %+v, ending at %v", got, whole, seen)
		}
	}
}

func TestATornOrDamagedCheckpointCostsOnlyItsTasks(t *testing.T) {
	c := newResumable(t, 1)
	whole := c.interrupt(3)
	header := bytes.IndexByte(whole, '\n') + 1
	for at := 0; at < len(whole); at += 7 {
		os.WriteFile(c.opts.Checkpoint, whole[:at], 0o600)
		kept := max(0, bytes.Count(whole[:at], []byte("\n"))-1)
		c.interrupt(2)
		// A line may have lacked only its end, and a torn header takes a sync.
		if got := c.finish().Resumed; got < kept+1 || at >= header && got < kept+2 {
			t.Errorf("cut at %d: resumed %d", at, got)
		}
		if at < header {
			continue
		}
		flipped := bytes.Clone(whole)
		flipped[at] ^= 1 << (at % 8)
		os.WriteFile(c.opts.Checkpoint, flipped, 0o600)
		if got := c.finish().Resumed; got != 2 && whole[at] != '\n' {
			t.Errorf("flip at %d: resumed %d", at, got)
		}
	}
}

func TestACountResumesAfterEachFault(t *testing.T) {
	c := newResumable(t, 2)
	for n := int64(1); ; n++ {
		fsys, tripped := vfstest.Nth(n, func() error { return syscall.ENOSPC }, append(vfstest.Changes, "syncdir")...)
		_, err := c.count(settings.WithFS(t.Context(), fsys))
		if !tripped() {
			break
		}
		if !errors.Is(err, syscall.ENOSPC) || !strings.HasPrefix(err.Error(), c.opts.Checkpoint+": ") {
			t.Errorf("operation %d: %v", n, err)
		}
		c.finish()
	}
}

func TestOtherFilesAreRefusedAndKept(t *testing.T) {
	c := newResumable(t, 3)
	for text, want := range map[string]string{
		string(newResumable(t, 4).interrupt(1)): "another graph",
		"dmgt checkpoint 2 what follows\n":      "another version",
		"1 2\n":                                 "no checkpoint",
	} {
		os.WriteFile(c.opts.Checkpoint, []byte(text), 0o600)
		_, err := c.count(t.Context())
		if after, _ := os.ReadFile(c.opts.Checkpoint); err == nil || !strings.Contains(err.Error(), want) || string(after) != text {
			t.Errorf("%q became %q, with %v", text, after, err)
		}
	}
}

func TestTwoCountsCannotShareACheckpoint(t *testing.T) {
	c := newResumable(t, 5)
	var second error
	fsys, _ := vfstest.Nth(3, func() error { _, second = c.count(t.Context()); return nil }, "sync")
	first, err := c.count(settings.WithFS(t.Context(), fsys))
	if err != nil || first.Triangles != c.want || !errors.Is(second, vfs.ErrLocked) {
		t.Errorf("the first gave %+v, %v, and the second %v", first, err, second)
	}
}

func TestACountResumesAfterItsProcessIsKilled(t *testing.T) {
	c := newResumable(t, 6)
	if checkpoint, after, child := strings.Cut(os.Getenv("DMGT_TEST_KILL"), "\n"); child {
		c.opts.Checkpoint = checkpoint
		fsys, _ := vfstest.Nth(must(strconv.ParseInt(after, 10, 64)), func() error {
			must(0, must(os.FindProcess(os.Getpid())).Kill())
			select {}
		}, "sync")
		must(c.count(settings.WithFS(t.Context(), fsys)))
		return
	}
	for _, syncs := range []int{1, 2, 5} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		// The child cannot remove its temporary files.
		tmp := t.TempDir()
		child.Env = append(os.Environ(), "TMPDIR="+tmp, "TMP="+tmp, fmt.Sprintf("DMGT_TEST_KILL=%s\n%d", c.opts.Checkpoint, syncs))
		if out, err := child.CombinedOutput(); err == nil {
			t.Fatalf("the count was not killed: %s", out)
		}
		// The first sync is of the header, and each other of a task that has been written.
		if got := c.finish().Resumed; got != syncs-1 {
			t.Errorf("killed at sync %d: resumed %d", syncs, got)
		}
	}
}
