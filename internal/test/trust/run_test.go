package trust

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

var (
	soak = os.Getenv("DMGT_TEST_SOAK") != ""
	seed = maphash.MakeSeed()

	errVisit = errors.New("the callback fails")
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Inputs are one graph in the forms that the calls take.
type inputs struct {
	dir, text, partition string
	vertex               string // on many triangles
}

// newInputs makes a store with ids of both kinds, and a log if it is to have one.
func newInputs(t *testing.T, logged bool) inputs {
	root, name := t.TempDir(), graphtest.Namings[6]
	in := inputs{filepath.Join(root, "store"), filepath.Join(root, "edges.txt"), filepath.Join(root, "partition.tsv"), name(0)}
	r, edges := rand.New(rand.NewPCG(1, 0)), 500
	if soak {
		edges = 5000
	}
	var g graphtest.Graph
	var text, partition []byte
	for range edges {
		u := r.IntN(1 + r.IntN(edges/4))
		g = append(g, [2]int{u, u + 1 + r.IntN(10)})
		text = fmt.Appendln(text, name(u), name(g[len(g)-1][1]))
	}
	g = append(g, graphtest.Graph{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}...)
	s, _ := graphtest.Import(t, g.Source(name), in.dir, extmem.Budget{})
	s.Close()
	more := (graphtest.Graph{{0, edges}, {1, edges}})
	if logged {
		must(update.Apply(graphtest.Context(t), in.dir, update.Batch{Add: more.Source(name)}, update.Options{}))
		g = append(g, more...)
	}
	for v := range g.Neighbors() {
		partition = fmt.Appendf(partition, "%s\t%d\n", name(v), v/10)
	}
	must(0, errors.Join(os.WriteFile(in.text, text, 0o600), os.WriteFile(in.partition, partition, 0o600)))
	return in
}

// copied returns the inputs with a store of their own.
func (in inputs) copied(t *testing.T) inputs {
	dir := filepath.Join(t.TempDir(), "store")
	must(0, os.CopyFS(dir, os.DirFS(in.dir)))
	in.dir = dir
	return in
}

// A run is one call, with directories of its own.
type run struct {
	inputs
	ctx      context.Context
	store    *binfmt.Store
	budget   extmem.Budget
	progress func(extmem.Progress)
	out      string

	sum     uint64 // of the hashes of the answers, in any order
	answers int
	failAt  int // the answer that is refused, from 1
}

func newRun(t *testing.T, ctx context.Context, in inputs, memory int64) *run {
	r := &run{inputs: in, ctx: ctx, out: filepath.Join(t.TempDir(), "out")}
	r.budget = extmem.Budget{Memory: memory, Threads: 2, TempDirs: []string{r.out}}
	must(0, os.Mkdir(r.out, 0o700))
	return r
}

func (r *run) path(name string) string { return filepath.Join(r.out, name) }

// exposes reports whether a file is among the run's scratch files and drafts, and
// not inside a private directory.
func (r *run) exposes(path string) bool {
	rest, ours := strings.CutPrefix(path, r.out+string(filepath.Separator))
	first, _, _ := strings.Cut(rest, string(filepath.Separator))
	info, err := os.Stat(r.path(first))
	return ours && runtime.GOOS != "windows" && (err != nil || info.Mode().Perm() != 0o700)
}

func (r *run) answer(err error, values ...any) error {
	if err != nil {
		return err
	}
	r.answers++
	if r.answers == r.failAt {
		return errVisit
	}
	r.sum += maphash.String(seed, fmt.Sprint(values...))
	return nil
}

func visitor[Row any](r *run) func(Row) error {
	return func(row Row) error { return r.answer(nil, row) }
}

// perform opens the store, unless the run has it, and makes a call. The files
// that the call wrote count among its answers.
func (r *run) perform(c call) (err error) {
	if r.store == nil {
		if r.store, err = binfmt.Open(r.ctx, r.dir, binfmt.Options{Budget: r.budget, Progress: r.progress}); err != nil {
			return err
		}
		defer r.store.Close()
	}
	if err := c.do(r); err != nil {
		return err
	}
	for _, path := range filesIn(r.out) {
		if !strings.Contains(path, ".dmgt-work-") { // which the store may hold until it is closed
			r.sum += maphash.Bytes(seed, must(os.ReadFile(filepath.Join(r.out, path))))
		}
	}
	return nil
}

func filesIn(dir string) (paths []string) {
	must(0, fs.WalkDir(os.DirFS(dir), ".", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, filepath.FromSlash(path))
		}
		return err
	}))
	return paths
}

// watched is perform, and demands that nothing is left behind. No other call may
// run meanwhile.
func (r *run) watched(t *testing.T, c call) error {
	t.Helper()
	var heap atomic.Int64
	r.ctx = settings.With(r.ctx, func(s *settings.Settings) { s.WatchHeap = func(n int64) { heap.Add(n) } })
	before := held()
	err := r.perform(c)
	// A goroutine that has said that it is done takes a moment to end.
	after := held()
	for deadline := time.Now().Add(20 * time.Second); after.exceeds(before) && time.Now().Before(deadline); after = held() {
		time.Sleep(time.Millisecond)
	}
	if after.exceeds(before) || heap.Load() != 0 {
		stacks := make([]byte, 1<<16)
		t.Fatalf("after %v: %+v became %+v, with %d bytes of arenas on the heap\n%s", err, before, after, heap.Load(), stacks[:runtime.Stack(stacks, true)])
	}
	for _, dir := range []string{r.out, filepath.Dir(r.dir)} {
		must(0, filepath.WalkDir(dir, func(path string, e fs.DirEntry, failed error) error {
			if failed == nil && (strings.HasPrefix(e.Name(), ".") || strings.Contains(e.Name(), ".old-")) {
				t.Fatalf("after %v: %s is left", err, path)
			}
			return failed
		}))
	}
	return err
}

// Holdings are what the process has that a call could leak. Only Linux tells
// the descriptors and the mapped files.
type holdings struct {
	goroutines, descriptors, mappedFiles int
	arenaBytes                           int64
}

func held() holdings {
	descriptors, _ := os.ReadDir("/proc/self/fd")
	maps, _ := os.ReadFile("/proc/self/maps")
	return holdings{runtime.NumGoroutine(), len(descriptors), strings.Count(string(maps), " r--s "), job.Mapped()}
}

func (h holdings) exceeds(o holdings) bool {
	return h.goroutines > o.goroutines || h.descriptors > o.descriptors || h.mappedFiles > o.mappedFiles || h.arenaBytes > o.arenaBytes
}
