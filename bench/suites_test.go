//go:build unix

package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestSuitesShareRuns(t *testing.T) {
	s := newStage(t)
	status, out, log := s.bench(t.Context(), "gap", "-suite", "peers,threads,memory", "-memories", "1GiB,256MiB", "g")
	if status != 0 {
		t.Fatalf("status %d:\n%s", status, log)
	}
	// Three forms on 2 threads and on 1, and two of them under the other cap.
	for run, want := range map[string]int{"dmgt import": 1, "dmgt count": 8, "--threads 1": 3, "--memory 1073741824": 2, "gap -sf": 1} {
		if got := strings.Count(s.trace(), run); got != want {
			t.Errorf("%q ran %d times, want %d", run, got, want)
		}
	}
	s.wantMatches(out, `(?s)## Peers.*## Threads.*## Memory.*\| 256 MiB .*\| 1 GiB `)
}

func TestShortRunsAreRepeated(t *testing.T) {
	s := newStage(t)
	status, _, log := s.bench(t.Context(), "igraph", "-min-time", "1h", "g")
	if got := strings.Count(s.trace(), "\nigraph "); status != 0 || got != maxRepeats {
		t.Errorf("status %d after %d runs:\n%s", status, got, log)
	}
}

func TestLongRunsAreNotRepeated(t *testing.T) {
	s := newStage(t)
	status, _, log := s.bench(t.Context(), "", "-runs", "5", "-max-time", "1ns", "g")
	if got := strings.Count(s.trace(), "dmgt count"); status != 0 || got != 3 {
		t.Errorf("status %d after %d runs on three forms:\n%s", status, got, log)
	}
}

func TestClientsLiveAsLongAsTheirMaster(t *testing.T) {
	s := newStage(t)
	status, out, log := s.bench(t.Context(), "", "-suite", "cluster", "-strategies", "grid", "g")
	if status != 0 {
		t.Fatalf("status %d:\n%s", status, log)
	}
	s.wantMatches(out, `copies held: client 2 +\| +\d`, `copies held over the bound +\| +\d`)
	// The first two masters have clients with the same directories, and the third has new ones.
	dirs := map[string]bool{}
	for _, match := range regexp.MustCompile(`client nats://127\.0\.0\.1:\d+ --dir (\S+)`).FindAllStringSubmatch(s.trace(), -1) {
		dirs[match[1]] = true
	}
	if len(dirs) != 4 {
		t.Errorf("the clients had %d directories:\n%s", len(dirs), s.trace())
	}

	t.Setenv(faultVar, "client crashes")
	if status, _, log = s.bench(t.Context(), "", "-suite", "cluster", "g"); status != 1 {
		t.Errorf("status %d", status)
	}
	s.wantMatches(lastLines(log, 1), `first run on g: a process beside it ended: .*exit status 3`)
}

func TestCopiesMustMultiplyTheCount(t *testing.T) {
	s := newStage(t)
	t.Setenv(faultVar, "dmgt always counts 1")
	status, _, log := s.bench(t.Context(), "", "-suite", "size", "-copies", "2", "g")
	if status != 1 {
		t.Errorf("status %d", status)
	}
	s.wantMatches(lastLines(log, 1), `g x 2: the count is 1, not 2 times 1`)
}

// TestRealSuites builds dmgt, and counts a clique of 30, which has 4,060 triangles. It
// leaves out the kernels suite, whose portable build would compile everything again.
func TestRealSuites(t *testing.T) {
	if testing.Short() {
		t.Skip("builds programs")
	}
	dir := t.TempDir()
	var text []byte
	for u := range 30 {
		for v := range u {
			text = fmt.Appendf(text, "%d %d\n", u, v)
		}
	}
	input := filepath.Join(dir, "clique.el")
	must(0, os.WriteFile(input, text, 0o600))
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	var out, log strings.Builder
	args := []string{"-suite", "peers,release,memory,size,listing,formats,cluster,analytics,ranks,truss,search,traversal,communities",
		"-strategies", "grid", "-queries", "1", "-runs", "1", "-min-time", "0", "-dir", dir,
		"-memory", "512MiB", "-memories", "512MiB,1GiB", "-copies", "3", "-plots", dir, input}
	if status := run(t.Context(), args, &out, &log); status != 0 {
		t.Fatalf("status %d:\n%s", status, &log)
	}
	stage{T: t}.wantMatches(out.String(), `\| clique +\| +4,060 \|`, `\| 3 +\| +1,305 \|`, `\| Library callback +\| +\d`, `\| dmgt from CSV over dmgt from text +\| +\d`,
		`\| grid, first run: client 2 +\| +\d`,
		`\| later update over dmgt from text +\| +\d`, `\| Largest truss +\| +30 \|`, `\| Edges in the answer +\| +435 / 435 / 435 \|`,
		`\| Greatest core number +\| +29 \|`, `Peers not given: the release`,
		`\| bfs: vertices, reached +\| +30 \|`, `\| dmgt leiden +\| +-?0.0000 / \S+ / 1 \|`)
	for _, name := range []string{"time-memory.svg", "time-size.svg"} {
		var svg struct {
			Text []string `xml:"g>text"`
		}
		if err := xml.Unmarshal(must(os.ReadFile(filepath.Join(dir, name))), &svg); err != nil || !strings.Contains(strings.Join(svg.Text, " "), "clique") {
			t.Errorf("%s: %v; its text is %q", name, err, svg.Text)
		}
	}
}
