package orient_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

const journal = "dmgt-checkpoint.journal"

// In the least budget a large graph has several rounds in each phase, and its table is on the
// disk. In the others the table is in memory.
var resumeBudgets = []extmem.Budget{
	{Memory: extmem.MinMemory, Threads: 1},
	{Memory: 512 << 10, Threads: 1},
	{Memory: 1 << 20, Threads: 3},
	{Memory: 16 << 20, Threads: 2},
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The forms write a graph, and return its path.
var forms = map[string]func(t *testing.T, g graphtest.Graph) string{
	"dense":  edgeList(func(v int) string { return fmt.Sprint(v + 5000) }),
	"sparse": edgeList(func(v int) string { return fmt.Sprint(int64(v) * 1000003) }),
	"text":   edgeList(func(v int) string { return fmt.Sprint("v", v) }),
	"pair":   func(t *testing.T, g graphtest.Graph) string { return pairOf(t, g.Neighbors()) },
	"lopsided pair": func(t *testing.T, g graphtest.Graph) string {
		lists := g.Neighbors()
		u := g[0][0]
		lists[u][0] = lists[u][0] ^ 1
		return pairOf(t, lists)
	},
}

func edgeList(name func(int) string) func(*testing.T, graphtest.Graph) string {
	return func(t *testing.T, g graphtest.Graph) string {
		text := []byte("source target\n")
		for _, e := range g {
			text = fmt.Appendln(text, name(e[0]), name(e[1]))
		}
		path := filepath.Join(t.TempDir(), "edges.txt")
		check(t, os.WriteFile(path, text, 0o600))
		return path
	}
}

func pairOf(t *testing.T, lists map[int][]int) string {
	var deg, adj []byte
	for v := range slices.Max(slices.Collect(maps.Keys(lists))) + 2 {
		deg = append(deg, words(v, len(lists[v]))...)
		adj = append(adj, words(slices.Sorted(slices.Values(lists[v]))...)...)
	}
	base := filepath.Join(t.TempDir(), "g")
	check(t, errors.Join(os.WriteFile(base+".deg", deg, 0o600), os.WriteFile(base+".adj", adj, 0o600)))
	return base + ".adj"
}

// withRepeats returns a graph that has repeated edges and loops.
func withRepeats(edges int) (g graphtest.Graph) {
	r := rand.New(rand.NewPCG(1, 2))
	for range edges {
		u := r.IntN(edges / 2)
		g = append(g, [2]int{u, (u + r.IntN(1<<r.IntN(16))) % (edges / 2)})
	}
	g[0] = [2]int{2, 40}
	return g
}

// contents returns the files of a directory.
func contents(t *testing.T, dir string) map[string]string {
	entries, _ := os.ReadDir(dir)
	files := map[string]string{}
	for _, e := range entries {
		files[e.Name()] = readFile(t, dir, e.Name())
	}
	return files
}

// A resumable is an input that is imported again and again through one checkpoint.
type resumable struct {
	t                 *testing.T
	input             string
	reading           graphio.Options
	store, checkpoint string

	wantFiles map[string]string
	want      orient.Result
}

func newResumable(t *testing.T, input string) *resumable {
	r := &resumable{t: t, input: input, store: filepath.Join(t.TempDir(), "store")}
	var err error
	r.want, err = r.run(t.Context(), vfstest.FS{}, resumeBudgets[3])
	check(t, err)
	r.wantFiles = contents(t, r.store)
	r.checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	return r
}

func (r *resumable) run(ctx context.Context, fsys vfs.FS, budget extmem.Budget) (orient.Result, error) {
	check(r.t, os.RemoveAll(r.store))
	src, err := graphio.Open(r.t.Context(), r.reading, r.input)
	check(r.t, err)
	s, result, err := orient.Import(settings.WithFS(ctx, fsys), src, r.store, orient.Options{Budget: budget, Checkpoint: r.checkpoint})
	if err == nil {
		check(r.t, s.Close())
	}
	return result, err
}

// verify demands what a successful import leaves.
func (r *resumable) verify(got orient.Result, when string) {
	r.t.Helper()
	if got.SelfLoops != r.want.SelfLoops || got.DuplicateEdges != r.want.DuplicateEdges || !maps.Equal(contents(r.t, r.store), r.wantFiles) {
		r.t.Fatalf("%s: the store differs, with %+v for %+v", when, got, r.want)
	}
	if left := contents(r.t, r.checkpoint); len(left) > 0 {
		r.t.Fatalf("%s: %v is left", when, slices.Collect(maps.Keys(left)))
	}
}

// finish resumes, and demands success.
func (r *resumable) finish(budget extmem.Budget, when string) orient.Result {
	r.t.Helper()
	got, err := r.run(r.t.Context(), vfstest.FS{}, budget)
	if err != nil {
		r.t.Fatalf("%s: %v", when, err)
	}
	r.verify(got, when)
	return got
}

var errStopped = errors.New("stopped")

// stopAfter runs an import that fails when it would replace the journal after so many saves, or
// else commit the store. It reports whether the saves were reached. It also demands that all that
// was written to the checkpoint has been synced at each save.
func (r *resumable) stopAfter(saves int, budget extmem.Budget) (reached bool) {
	r.t.Helper()
	var mu sync.Mutex
	unsynced := map[string]bool{}
	_, err := r.run(r.t.Context(), vfstest.FS{Hook: func(op, name string) error {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case op == "write" && filepath.Dir(name) == r.checkpoint:
			unsynced[name] = true
		case op == "sync":
			delete(unsynced, name)
		case op == "rename" && len(unsynced) > 0 && name != r.store:
			return fmt.Errorf("not synced: %v", unsynced)
		case op == "rename" && (saves == 0 || name == r.store):
			return errStopped
		case op == "rename":
			saves--
		}
		return nil
	}}, budget)
	if !errors.Is(err, errStopped) {
		r.t.Fatal(err)
	}
	return saves == 0
}

func TestAnImportResumesAfterEveryFailure(t *testing.T) {
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newResumable(t, form(t, withRepeats(600)))
			for turn := 0; ; turn++ {
				step := 1 + int64(turn)*graphtest.Stride()
				cause := []error{syscall.ENOSPC, context.Canceled}[turn%2]
				ctx, cancel := context.WithCancel(t.Context())
				fsys, tripped := vfstest.Nth(step, func() error {
					if cause == context.Canceled {
						cancel()
						return nil
					}
					return cause
				})
				got, err := r.run(ctx, fsys, resumeBudgets[0])
				cancel()
				when := fmt.Sprint("step ", step)
				if err == nil {
					r.verify(got, when)
				} else if errors.Is(err, cause) {
					r.finish(resumeBudgets[turn/2%4], when)
				} else {
					t.Fatalf("%s: %v", when, err)
				}
				if !tripped() {
					break
				}
			}
		})
	}
}

// Each run saves a few times, has done more when it fails, and is followed by one with another budget.
func TestAnImportResumesInOtherBudgets(t *testing.T) {
	g := withRepeats(70000)
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			r := newResumable(t, form(t, g))
			for seed := range uint64(6) {
				random := rand.New(rand.NewPCG(seed, 3))
				budget := resumeBudgets[seed%3]
				for r.stopAfter(1+random.IntN(2), budget) {
					budget = resumeBudgets[random.IntN(1+random.IntN(4))]
				}
				if got := r.finish(budget, fmt.Sprint("seed ", seed)); got.Resumed == 0 {
					t.Errorf("seed %d: nothing was resumed", seed)
				}
			}
		})
	}
}

func phaseNames(result orient.Result) (names []string) {
	for _, p := range result.Usage.Phases {
		names = append(names, p.Name)
	}
	return names
}

func TestFinishedTasksAreNotRepeated(t *testing.T) {
	g, budget := withRepeats(70000), resumeBudgets[0]
	for name, leastSaves := range map[string]int{"dense": 8, "text": 8, "pair": 3} {
		r := newResumable(t, forms[name](t, g))
		last, saves := r.finish(budget, name), 1
		for ; r.stopAfter(saves, budget); saves++ {
			got := r.finish(budget, name)
			if got.Resumed <= last.Resumed || got.Usage.BytesWritten >= last.Usage.BytesWritten {
				t.Errorf("%s: after %d saves %+v, and after one less %+v", name, saves, got, last)
			}
			last = got
		}
		rest := slices.DeleteFunc(phaseNames(last), func(phase string) bool { return name == "pair" && phase == "read" || phase == "degrees" })
		if saves <= leastSaves || !slices.Equal(rest, []string{"rank", "sort", "sync"}) {
			t.Errorf("%s: after all %d saves the phases are %v", name, saves-1, phaseNames(last))
		}
	}
}

func TestADamagedCheckpointGivesNoWrongStore(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for name, form := range forms {
		r, refused := newResumable(t, form(t, withRepeats(6000))), 0
		for saves := 1; r.stopAfter(saves, resumeBudgets[0]); saves++ {
			whole := contents(t, r.checkpoint)
			for _, victim := range slices.Repeat([]string{journal, "dmgt-checkpoint.scratch0", "dmgt-checkpoint.scratch0"}, 4) {
				for file, data := range whole {
					check(t, os.WriteFile(filepath.Join(r.checkpoint, file), []byte(data), 0o600))
				}
				data := []byte(whole[victim])
				if random.IntN(4) == 0 {
					data = data[:random.IntN(len(data))]
				} else {
					for range 1 + len(data)/8000 {
						data[random.IntN(len(data))] ^= 1 << random.IntN(8)
					}
				}
				check(t, os.WriteFile(filepath.Join(r.checkpoint, victim), data, 0o600))
				got, err := r.run(t.Context(), vfstest.FS{}, resumeBudgets[random.IntN(4)])
				if err == nil {
					r.verify(got, name)
					continue
				}
				refused++
				if !strings.Contains(err.Error(), "is damaged") {
					t.Errorf("%s: %v", name, err)
				}
			}
			check(t, os.RemoveAll(r.checkpoint))
		}
		if refused == 0 {
			t.Errorf("%s: no damage was noticed", name)
		}
	}
}

func TestACheckpointThatDoesNotFitIsLeftAlone(t *testing.T) {
	budget := resumeBudgets[0]
	r := newResumable(t, forms["dense"](t, withRepeats(600)))
	r.stopAfter(1, budget)
	refuses := func(r resumable, message string) {
		t.Helper()
		before := contents(t, r.checkpoint)
		if _, err := r.run(t.Context(), vfstest.FS{}, budget); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
		if !maps.Equal(before, contents(t, r.checkpoint)) {
			t.Errorf("%s: the directory changed", message)
		}
	}
	other := *r
	other.reading.Header = graphio.HeaderYes
	refuses(other, "other input")

	other = *r
	other.input += ".copy"
	check(t, os.Link(r.input, other.input))
	refuses(other, "other input")

	info, err := os.Stat(r.input)
	check(t, err)
	check(t, os.Chtimes(r.input, time.Time{}, info.ModTime().Add(time.Minute)))
	refuses(*r, "other input")
	check(t, os.Chtimes(r.input, time.Time{}, info.ModTime()))

	other = *r
	other.checkpoint = filepath.Dir(r.input)
	refuses(other, "it is no checkpoint")

	other = *r
	other.store = filepath.Join(r.checkpoint, "store")
	refuses(other, "must lie apart")

	stream, err := graphio.FromReader("stdin", strings.NewReader("1 2\n"), graphio.Options{})
	check(t, err)
	for _, src := range []*graphio.Source{stream, oneEdge.Source(graphtest.Namings[0])} {
		if _, _, err := orient.Import(t.Context(), src, "", orient.Options{Checkpoint: r.checkpoint}); err == nil || !strings.Contains(err.Error(), "resumed") {
			t.Errorf("got %v", err)
		}
	}

	// A second run starts while the first one is saving.
	other = *r
	other.store += "2"
	second := sync.OnceValue(func() error {
		_, err := other.run(t.Context(), vfstest.FS{}, budget)
		return err
	})
	got, err := r.run(t.Context(), vfstest.FS{Hook: func(op, _ string) error {
		if op == "rename" && !errors.Is(second(), vfs.ErrLocked) {
			return fmt.Errorf("the second run: %v", second())
		}
		return nil
	}}, budget)
	check(t, err)
	r.verify(got, "at last")
	if got.Resumed != 1 {
		t.Errorf("%d tasks were resumed", got.Resumed)
	}
}
