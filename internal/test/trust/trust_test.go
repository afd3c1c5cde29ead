package trust

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

const ample = 16 << 20

func (c call) writes() bool { return strings.HasPrefix(c.name, "update") }

// A trial is a call with the least budget that it takes, in which most spills,
// and what it does there when nothing goes wrong.
type trial struct {
	call
	memory     int64
	sum        uint64
	answers    int
	operations int64
}

func newTrial(t *testing.T, c call, in inputs) trial {
	for memory := int64(extmem.MinMemory); ; {
		var operations atomic.Int64
		r := newRun(t, t.Context(), in.copied(t), memory)
		r.ctx = settings.WithFS(t.Context(), vfstest.FS{Hook: func(op, path string) error {
			operations.Add(1)
			if op == "create" && path != r.path("checkpoint") && r.exposes(path) {
				t.Errorf("other users may read %s", path)
			}
			return nil
		}})
		err := r.watched(t, c)
		if short, refused := errors.AsType[*extmem.BudgetError](err); refused {
			memory = short.Need
		} else if err != nil {
			t.Fatal(err)
		} else {
			return trial{c, memory, r.sum, r.answers, operations.Load()}
		}
	}
}

// soakMost covers every operation of a call that writes a store or a table. Those
// that stream a graph for many sweeps make tens of thousands.
const soakMost = 1000

// sample returns some of the numbers below n, or up to soakMost in a soak test.
func sample(r *rand.Rand, n, some int) []int {
	if testing.Short() {
		some = 1
	}
	if soak {
		some = soakMost
	}
	if more, err := strconv.Atoi(os.Getenv("DMGT_TEST_SEEDS")); err == nil {
		some = more
	}
	return r.Perm(n)[:min(n, some)]
}

func TestCallsShareAStore(t *testing.T) {
	in, ctx := newInputs(t, false), graphtest.Context(t)
	s := must(binfmt.Open(ctx, in.dir, binfmt.Options{}))
	defer s.Close()
	var group sync.WaitGroup
	for _, c := range slices.DeleteFunc(slices.Clone(calls), call.writes) {
		// The first calls also race to build the derived files.
		pair := []*run{newRun(t, ctx, in, ample), newRun(t, ctx, in, ample)}
		for _, r := range pair {
			r.store = s
			group.Go(func() {
				if err := r.perform(c); err != nil {
					t.Errorf("%s: %v", c.name, err)
				}
			})
		}
		defer func() {
			alone := newRun(t, ctx, in, ample)
			if err := alone.perform(c); err != nil || pair[0].sum != alone.sum || pair[1].sum != alone.sum {
				t.Errorf("%s answers otherwise when it is alone: %v", c.name, err)
			}
		}()
	}
	group.Wait()
}

// At one file operation after another, the disk fails or the call is cancelled.
func TestCallsEndCleanly(t *testing.T) {
	in := newInputs(t, false)
	for i, c := range calls {
		t.Run(c.name, func(t *testing.T) {
			trial, random := newTrial(t, c, in), rand.New(rand.NewPCG(uint64(i), 0))
			if trial.answers > 1 {
				r := newRun(t, graphtest.Context(t), in.copied(t), trial.memory)
				r.failAt = trial.answers / 2
				if !errors.Is(r.watched(t, c), errVisit) {
					t.Error("the callback's error was lost")
				}
			}
			for _, cause := range []error{syscall.ENOSPC, context.Canceled} {
				for _, n := range sample(random, int(trial.operations), 2) {
					t.Run(fmt.Sprint(cause, n), func(t *testing.T) { trial.trip(t, in, int64(n+1), cause) })
				}
			}
		})
	}
}

func (c trial) trip(t *testing.T, in inputs, n int64, cause error) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	fsys, _ := vfstest.Nth(n, func() error {
		if cause != context.Canceled {
			return cause
		}
		cancel()
		return nil
	})
	r := newRun(t, settings.WithFS(ctx, fsys), in.copied(t), c.memory)
	err := r.watched(t, c.call)
	if err == nil {
		if r.sum != c.sum {
			t.Error("a wrong answer")
		}
		return
	}
	if !errors.Is(err, cause) || strings.Contains(err.Error(), "\n") ||
		cause != context.Canceled && !strings.Contains(err.Error(), os.TempDir()) {
		t.Errorf("the error is not one line with the cause and the place: %v", err)
	}
	// What the call left does not harm the next. Its output is whole, or absent.
	again := newRun(t, graphtest.Context(t), r.inputs, c.memory)
	if err := again.perform(c.call); err != nil || again.sum != c.sum {
		t.Fatalf("the next call answers otherwise: %v", err)
	}
	for _, path := range filesIn(r.out) {
		if want, _ := os.ReadFile(again.path(path)); string(must(os.ReadFile(r.path(path)))) != string(want) {
			t.Errorf("%s is not whole after %v", path, err)
		}
	}
}

// A store with every kind of file loses a bit or the end of one, before a call or
// at one of its file operations.
func TestDamageIsNamed(t *testing.T) {
	for _, logged := range []bool{false, true} {
		in := newInputs(t, logged)
		for _, c := range calls {
			if c.name == "search" || c.name == "ego" {
				must(0, newRun(t, graphtest.Context(t), in, ample).perform(c))
			}
		}
		files := filesIn(in.dir)
		for i, c := range calls {
			if c.name == "cluster" && !soak || logged != (i%2 == 0) && !soak {
				continue
			}
			t.Run(fmt.Sprint(c.name, logged), func(t *testing.T) {
				trial, random := newTrial(t, c, in), rand.New(rand.NewPCG(uint64(i), 1))
				for _, n := range sample(random, 4*len(files), 2) {
					t.Run(fmt.Sprint(n), func(t *testing.T) { trial.damage(t, in, random, files[n/4], n&1 == 0, n&2 == 0) })
				}
			})
		}
	}
}

func (c trial) damage(t *testing.T, in inputs, random *rand.Rand, file string, flip, during bool) {
	in = in.copied(t)
	path := filepath.Join(in.dir, file)
	data := must(os.ReadFile(path))
	if len(data) == 0 {
		return
	}
	f, at := must(os.OpenFile(path, os.O_WRONLY, 0)), random.IntN(len(data))
	defer f.Close()
	harm := func() error { return f.Truncate(int64(at)) }
	bit := byte(1) << random.IntN(8)
	if flip {
		harm = func() error { _, err := f.WriteAt([]byte{data[at] ^ bit}, int64(at)); return err }
	}
	n := int64(1)
	if during {
		n += random.Int64N(c.operations)
	}
	fsys, _ := vfstest.Nth(n, harm)
	r := newRun(t, settings.WithFS(t.Context(), fsys), in, c.memory)
	switch err := r.watched(t, c.call); {
	case err == nil && r.sum != c.sum:
		t.Errorf("a wrong answer after damage to %s at operation %d", file, n)
	case err == nil && c.name == "verify" && !during:
		t.Errorf("damage to %s was missed", file)
	// A block that does not match its checksum is named with the file of checksums.
	case err != nil && (!strings.Contains(err.Error(), filepath.Dir(path)) || !strings.Contains(err.Error(), filepath.Base(path))):
		t.Errorf("damage to %s at operation %d gave: %v", file, n, err)
	}
}
