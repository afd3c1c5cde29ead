//go:build unix

package main

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

// A stage is fake programs, and a directory of fake graphs.
type stage struct {
	*testing.T
	bin, graphs string
}

func newStage(t *testing.T) stage {
	s := stage{t, t.TempDir(), t.TempDir()}
	for _, program := range []string{"dmgt", "gap", "mapjik", "pdtl", "igraph"} {
		must(0, os.Symlink(must(os.Executable()), filepath.Join(s.bin, "fake-"+program)))
	}
	t.Setenv(traceVar, filepath.Join(s.bin, "trace"))
	t.Setenv("OMP_NUM_THREADS", "")
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	t.Chdir(s.graphs)
	writeFake(42, "g.el", "g.deg", "g.adj")
	return s
}

// bench runs with the named peers, and checks that it leaves no file behind.
func (s stage) bench(ctx context.Context, peers string, args ...string) (status int, stdout, stderr string) {
	s.Helper()
	work := s.TempDir()
	flags := []string{"-dir", work, "-memory", "256MiB", "-runs", "1", "-min-time", "0"}
	for program := range strings.FieldsSeq("dmgt " + peers) {
		flags = append(flags, "-"+program, filepath.Join(s.bin, "fake-"+program))
	}
	before := must(filepath.Glob("*"))
	var out, log strings.Builder
	status = run(ctx, append(flags, args...), &out, &log)
	if left := must(os.ReadDir(work)); len(left) > 0 {
		s.Errorf("left in the work directory: %v", left)
	}
	if after := must(filepath.Glob("*")); !slices.Equal(before, after) {
		s.Errorf("the graphs' directory went from %v to %v", before, after)
	}
	return status, out.String(), log.String()
}

func (s stage) trace() string {
	text, _ := os.ReadFile(os.Getenv(traceVar))
	return string(text)
}

func (s stage) wantMatches(text string, patterns ...string) {
	s.Helper()
	for _, p := range patterns {
		if !regexp.MustCompile(p).MatchString(text) {
			s.Errorf("no match for %q in:\n%s", p, text)
		}
	}
}

func TestContestantsTakeTurns(t *testing.T) {
	s := newStage(t)
	status, out, log := s.bench(t.Context(), "gap mapjik pdtl igraph", "-runs", "3", "-peer-runs", "2", "-threads", "4", "g")
	if status != 0 || !strings.Contains(out, "Peers not given: Rapids.") {
		t.Fatalf("status %d:\n%s%s", status, log, out)
	}
	const flags = ` --json --quiet --memory 268435456 --threads 4 --tmp \S+ omp=\n`
	const ours = `dmgt count \S+/g.el` + flags + `dmgt count \S+/g.deg` + flags + `dmgt count \S+/graph` + flags
	const theirs = `gap -sf \S+\.el -n1 -a omp=4\nmapjik \S+/g omp=4\npdtl \S+ 0 0 64 4 omp=\nigraph \S+\.py \S+/g.el omp=4\n`
	s.wantMatches(s.trace(), `\Admgt import .*\n`+ours+theirs+ours+theirs+ours+`\z`)
	s.wantMatches(out, `cores?, .*go1.*Memory cap 256 MiB, 4 threads`, `the fake kernel`, `\| g +\| +42 \|`, `counting phase +\| +1.50 \|`)
}

func TestMissingFormsAreMade(t *testing.T) {
	for _, c := range []struct{ arg, files, content, made string }{
		{"g.adj", "", "", ""},
		{"h", "h.el", "0 42\n", "mgt"},
		{"h.txt", "h.txt", "0 42\n", "mgt"},
		{"h", "h.deg h.adj", "0 42\n", "edgelist"},
		{"h.csv.gz", "h.csv.gz", "\x1f\x8b\n0 42\n", "mgt edgelist"},
		{"h.txt", "h.txt", "# a comment\n0 42\n", "mgt edgelist"},
	} {
		t.Run(c.arg+" "+c.made, func(t *testing.T) {
			s := newStage(t)
			for name := range strings.FieldsSeq(c.files) {
				must(0, os.WriteFile(name, []byte(c.content), 0o600))
			}
			status, out, log := s.bench(t.Context(), "gap pdtl", c.arg)
			exports := regexp.MustCompile(`--to (\w+)`).FindAllStringSubmatch(s.trace(), -1)
			if made := strings.Join(each(exports, func(m []string) string { return m[1] }), " "); status != 0 || made != c.made {
				t.Errorf("status %d, made %q, want %q:\n%s", status, made, c.made, log)
			}
			s.wantMatches(out, `Peers not given: MapJIK, Rapids, igraph\.`, ` 42 \|`)
		})
	}
}

func TestFaultsFailTheRun(t *testing.T) {
	for fault, want := range map[string]string{
		"gap miscounts":    `g: the runs disagree on triangles: dmgt from text 42; .*GAP 43; MapJIK 42`,
		"mapjik miscounts": `disagree on triangles: .*MapJIK 43`,
		"pdtl crashes":     `PDTL on g: fake-pdtl: exit status 3: out of  \[31mluck$`,
		"igraph is silent": `igraph on g: no triangles in its output`,
		"dmgt crashes":     `g: making the store form: .*exit status 3`,
	} {
		t.Run(fault, func(t *testing.T) {
			s := newStage(t)
			t.Setenv(faultVar, fault)
			status, out, log := s.bench(t.Context(), "gap mapjik pdtl igraph", "g")
			if status != 1 || out != "" {
				t.Errorf("status %d, output %q", status, out)
			}
			s.wantMatches(lastLines(log, 1), `^bench: .*`+want)
		})
	}
}

func TestOnlyDmgtIsCapped(t *testing.T) {
	s := newStage(t)
	t.Setenv(faultVar, "gap is greedy")
	if status, _, log := s.bench(t.Context(), "gap", "-memory", "64MiB", "g"); status != 0 {
		t.Errorf("a large peer gave status %d:\n%s", status, log)
	}
	t.Setenv(faultVar, "dmgt is greedy")
	status, out, log := s.bench(t.Context(), "", "-memory", "64MiB", "g")
	if status != 1 {
		t.Errorf("a large dmgt gave status %d", status)
	}
	s.wantMatches(lastLines(log, 1), `over the memory cap: dmgt import on g took .*; dmgt from store on g took \d{2,3}\.\d MiB of 64\.0`)
	s.wantMatches(out, `Peak resident memory`)
}

// A shell is far smaller than this process, whose peak the system gives it.
func TestASmallProcessIsNotGivenThePeakOfBench(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux does that")
	}
	for stdout, want := range map[string]int64{`{"peak_memory_bytes": 12345}`: 12345, "42 triangles": 0} {
		done := must(execute(t.Context(), command{args: []string{"sh", "-c", `echo "$0"`, stdout}}))
		if done.peak != want {
			t.Errorf("after %q the peak is %d, want %d", stdout, done.peak, want)
		}
	}
}

func TestInterruptCleansUp(t *testing.T) {
	s := newStage(t)
	t.Setenv(faultVar, "pdtl hangs")
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for ctx.Err() == nil && !strings.Contains(s.trace(), "\npdtl ") {
			time.Sleep(time.Millisecond)
		}
		cancel()
	}()
	if status, out, log := s.bench(ctx, "pdtl", "g"); status != 130 || out != "" {
		t.Errorf("status %d:\n%s%s", status, log, out)
	}
}

func TestBadArgumentsRunNothing(t *testing.T) {
	s := newStage(t)
	writeFake(1, "half.deg")
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"-suite peers,,cold g", 2, `-suite "" is not one of`},
		{"-memories 1GiB,lots g", 2, `-memories "lots" is not a size`},
		{"-copies 2,0 g", 2, `-copies "0" is not a number`},
		{"-plots out g", 2, "needs the memory or the size suite"},
		{"-suite size -size-graph absent g", 1, "absent: neither"},
		{"-memory lots g", 2, "not a size"},
		{"-memory 1,5G g", 2, "not a size"},
		{"-peer-runs 0 g", 2, "at least 1"},
		{"-methods leiden,best g", 2, `-methods "best" is not one of`},
		{"-k 2 g", 2, "at least 3"},
		{"-suite other g", 2, "not one of: .*peers"},
		{"-gap ./absent g", 2, "-gap.*no such file"},
		{"g -runs 2", 2, "before the graphs"},
		{"g absent", 1, "absent: neither"},
		{"absent.el", 1, "absent.el: not a file"},
		{"half", 1, "half: neither"},
		{"-dir absent g", 1, "absent: cannot make files"},
	} {
		status, _, log := s.bench(t.Context(), "", strings.Fields(c.args)...)
		if status != c.status || s.trace() != "" {
			t.Errorf("%q: status %d, want %d; ran %q", c.args, status, c.status, s.trace())
		}
		s.wantMatches(log, `\Abench: .*`+c.want+`.*\n\z`)
	}
}
