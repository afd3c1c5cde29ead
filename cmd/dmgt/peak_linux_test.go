package main

import (
	"bufio"
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/cmd/dmgt/internal/memcap"
	"github.com/dmgt-go/dmgt/internal/sys/host"
)

// writeRing writes a ring in which each vertex is joined to the next three, under
// scattered ids. It has three edges and three triangles for each vertex.
func writeRing(t *testing.T, vertices int) string {
	f := must(os.Create(filepath.Join(t.TempDir(), "ring.txt")))
	defer f.Close()
	w := bufio.NewWriter(f)
	id := func(v int) uint32 { return uint32(v%vertices) * 2654435761 }
	for v := range vertices {
		for step := 1; step <= 3; step++ {
			fmt.Fprintln(w, id(v), id(v+step))
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return f.Name()
}

// The shares are those of the real program, so this builds it.
func TestPeakMemoryStaysUnderTheCap(t *testing.T) {
	const vertices, limit = 1_000_000, 32 << 20
	if testing.Short() {
		t.Skip("needs a build")
	}
	program := filepath.Join(t.TempDir(), "dmgt")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	image := must(elf.Open(program))
	defer image.Close()
	var loaded, readOnly uint64
	for _, segment := range image.Progs {
		if segment.Type == elf.PT_LOAD {
			loaded += segment.Filesz
		}
		if segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_W == 0 {
			readOnly += segment.Filesz
		}
	}
	const libc = 3 << 19
	if readOnly+libc > memcap.ReadOnlyBytes {
		t.Errorf("with %d bytes of code and constants, the program can pass its least cap before main starts", readOnly)
	}
	if loaded+libc > memcap.ImageBytes {
		t.Errorf("the program has grown to %d bytes; raise ImageBytes, and measure programBytes again", loaded)
	}

	graph := writeRing(t, vertices)
	for _, args := range []string{"count", "list --threads 1000 -o rows.tsv.zst", "export --threads 16 -o edges.tsv.gz"} {
		t.Run(args, func(t *testing.T) {
			c := newChild(t, program, append(strings.Fields(args), graph, "--memory", "32MiB", "--tmp", "t", "--json", "--quiet")...)
			c.Env = append(c.Env, "GOMAXPROCS=64") // as on a large machine
			var stdout strings.Builder
			c.Stdout = &stdout
			c.start()
			c.ends(exitDone, "")
			var got struct {
				Edges, Triangles int
				Peak             int64 `json:"peak_memory_bytes"`
			}
			if err := json.Unmarshal([]byte(stdout.String()), &got); err != nil {
				t.Fatal(err)
			}
			if got.Edges != 3*vertices || got.Triangles != 3*vertices && !strings.HasPrefix(args, "export") {
				t.Errorf("printed %s", &stdout)
			}
			outside := int64(c.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) << 10
			if outside > limit && !host.Inherited(outside) || got.Peak > limit || got.Peak < limit/4 {
				t.Errorf("the peak is %d from outside and %d from inside; the cap is %d", outside, got.Peak, limit)
			}
		})
	}
}
