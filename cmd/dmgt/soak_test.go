//go:build unix

package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/mgt"
)

// A site is a directory with the store s, the output out.tsv and the scratch space t.
type site struct {
	t   *testing.T
	dir string
}

func (s site) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), "dmgt", strings.Fields(line+" --tmp t --memory 32MiB --threads 2")...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), noRaceDelay)
	return cmd
}

// run returns the length and the sum of a command's output, whose rows may come
// in any order.
func (s site) run(line string) (answer [2]int) {
	s.t.Helper()
	out, err := s.command(line).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s: %v: %s", line, err, out)
	}
	for _, b := range out {
		answer = [2]int{answer[0] + 1, answer[1] + int(b)}
	}
	return answer
}

func (s site) copied() site {
	to := site{s.t, s.t.TempDir()}
	must(0, os.CopyFS(to.dir, os.DirFS(s.dir)))
	return to
}

// state verifies the store, and describes it and the output.
func (s site) state() string {
	ctx := s.t.Context()
	store := must(binfmt.Open(ctx, filepath.Join(s.dir, "s"), binfmt.Options{}))
	defer store.Close()
	must(0, store.Verify(ctx, binfmt.Options{}))
	triangles := must(mgt.Count(ctx, store, mgt.Options{})).Triangles
	return fmt.Sprintf("%d %d %x", store.Info().Edges, triangles, sha256.Sum256(must(os.ReadFile(filepath.Join(s.dir, "out.tsv")))))
}

// Each command is killed at seeded shares of the time that it takes.
func TestSoakOfKills(t *testing.T) {
	if os.Getenv("DMGT_TEST_SOAK") == "" {
		t.Skip("set DMGT_TEST_SOAK=1")
	}
	inputs, original := t.TempDir(), site{t, t.TempDir()}
	must(0, os.Mkdir(filepath.Join(original.dir, "t"), 0o777))
	original.run("generate kron --vertices 8192 --edges 40000 --seed 1 -o out.tsv")
	original.run("generate kron --vertices 8192 --edges 60000 --seed 2 -o " + inputs + "/other.tsv")
	original.run("import out.tsv -o s")
	must(0, os.WriteFile(inputs+"/more.txt", clique(30), 0o666))
	vertex := strings.Fields(string(must(os.ReadFile(filepath.Join(original.dir, "out.tsv")))))[2]
	before := original.state()

	for seed, c := range []struct {
		name, line string
		kills      int
	}{
		{"import", "import " + inputs + "/other.tsv -o s --force", 50},
		{"update", "update s --add " + inputs + "/more.txt", 25},
		{"fold", "update s --fold --add " + inputs + "/more.txt", 25},
		{"index", "search s --k 3 --vertex " + vertex, 25},
		{"reverse", "list s --vertex " + vertex, 25},
		{"output", "truss s -o out.tsv", 50},
		{"resume", "count s --resume checkpoint", 20},
		{"resume-import", "import " + inputs + "/other.tsv -o s --force --resume progress", 50},
	} {
		t.Run(c.name, func(t *testing.T) {
			original, r := site{t, original.dir}, rand.New(rand.NewPCG(uint64(seed), 0))
			clean := original.copied()
			started := time.Now()
			first := clean.run(c.line)
			took := time.Since(started)
			after := clean.state()
			second := clean.run(c.line)
			landed, changed := 0, 0
			for range c.kills {
				s := original.copied()
				cmd, moment := s.command(c.line), time.Duration(r.Float64()*float64(took))
				must(0, cmd.Start())
				started, kill := time.Now(), time.AfterFunc(moment, func() { _ = cmd.Process.Kill() })
				if err := cmd.Wait(); err == nil {
					took = time.Since(started)
				} else {
					landed++
					if cmd.ProcessState.Exited() {
						t.Fatalf("failed by itself: %v", err)
					}
				}
				kill.Stop()
				want := first
				if state := s.copied().state(); state == after && after != before {
					want, changed = second, changed+1
				} else if state != before {
					t.Fatalf("killed after %v: %s is neither %s nor %s", moment, state, before, after)
				}
				if got := s.run(c.line); got != want {
					t.Errorf("killed after %v: the next run answers otherwise", moment)
				}
				must(0, fs.WalkDir(os.DirFS(s.dir), ".", func(path string, e fs.DirEntry, err error) error {
					if err == nil && (vfs.IsTransient(e.Name()) || strings.Contains(e.Name(), "checkpoint")) {
						t.Errorf("killed after %v: the next run leaves %s", moment, path)
					}
					return err
				}))
				if state := s.state(); state != after {
					t.Errorf("killed after %v: the next run gives %s, not %s", moment, state, after)
				}
			}
			t.Logf("%d of %d kills landed before the end; %d runs left the new state", landed, c.kills, changed)
		})
	}
}
