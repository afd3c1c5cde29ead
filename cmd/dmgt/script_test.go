package main

import (
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this test binary on the PATH as dmgt.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"dmgt": main, "nats-server": natsServer})
}

// The race detector otherwise waits a second at each exit.
const noRaceDelay = "GORACE=atexit_sleep_ms=0"

func TestScripts(t *testing.T) {
	examples, err := filepath.Abs("../../examples")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, "EXAMPLES="+examples, noRaceDelay)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"fails": fails, "holds": holds, "rows": rows, "flip": flip,
		},
	})
}

// "fails STATUS PROGRAM ARG..." expects that status, no output and one line of error.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want status %s", err, args[0])
	}
	if out := ts.ReadFile("stdout"); out != "" {
		ts.Fatalf("a failed run printed %q", out)
	}
	line, ended := strings.CutSuffix(ts.ReadFile("stderr"), "\n")
	if !ended || !strings.HasPrefix(line, "dmgt: ") || strings.ContainsFunc(line, func(r rune) bool { return r < ' ' }) {
		ts.Fatalf("the error is not one clean line: %q", line)
	}
}

// "holds DIR NAME..." expects exactly those entries, hidden ones included.
func holds(ts *testscript.TestScript, _ bool, args []string) {
	entries, err := os.ReadDir(ts.MkAbs(args[0]))
	ts.Check(err)
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	if !slices.Equal(names, args[1:]) {
		ts.Fatalf("%s holds %q", args[0], names)
	}
}

// "rows FILE SEPARATOR ROW..." expects those rows, whatever the order of rows and
// of cells. Each ROW has its cells sorted as text and joined by spaces.
func rows(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if strings.HasSuffix(args[0], ".gz") {
		z, err := gzip.NewReader(strings.NewReader(text))
		ts.Check(err)
		plain, err := io.ReadAll(z)
		ts.Check(err)
		text = string(plain)
	}
	var got []string
	for line := range strings.Lines(text) {
		cells := strings.Split(strings.TrimSuffix(line, "\n"), map[string]string{"tab": "\t", "comma": ","}[args[1]])
		got = append(got, strings.Join(slices.Sorted(slices.Values(cells)), " "))
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(args[2:]))) {
		ts.Fatalf("%s has the rows %q", args[0], got)
	}
}

// "flip FILE" changes one bit in the middle of it.
func flip(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	data[len(data)/2] ^= 1
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
}
