package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	// keptOutput is enough for every contestant's result, which comes last.
	keptOutput = 64 << 10
	// quotedLines is how much of a failed process's complaint an error repeats.
	quotedLines = 3
	// stopGrace is how long an interrupted process has before it is killed.
	stopGrace = 2 * time.Second
)

type command struct {
	args []string // the program first
	env  []string // added to the environment of bench

	discard bool // standard output is the null device
}

// An outcome is a finished process, as seen from outside.
type outcome struct {
	seconds float64
	peak    int64  // resident bytes; 0 where the system does not say
	stdout  string // its last keptOutput bytes
}

// execute runs a process to its end.
//
// A child starts with its parent's peak resident memory as its own, so no peak
// reads lower than that of bench. That is why bench never loads a graph, and
// keeps only the end of a child's output.
func execute(ctx context.Context, c command) (outcome, error) {
	var stdout, stderr tail
	cmd := exec.CommandContext(ctx, c.args[0], c.args[1:]...)
	cmd.Env = append(os.Environ(), c.env...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if c.discard {
		cmd.Stdout = nil
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = stopGrace

	start := time.Now()
	err := cmd.Run()
	seconds := time.Since(start).Seconds()
	if err != nil {
		err = fmt.Errorf("%s: %w", filepath.Base(c.args[0]), err)
		if said := cmp.Or(lastLines(string(stderr), quotedLines), lastLines(string(stdout), 1)); said != "" {
			err = fmt.Errorf("%w: %s", err, said)
		}
		return outcome{}, err
	}
	return outcome{seconds, peakResident(cmd.ProcessState), string(stdout)}, nil
}

// A tail keeps the last keptOutput bytes written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	if extra := len(*t) - keptOutput; extra > 0 {
		*t = append((*t)[:0], (*t)[extra:]...)
	}
	return len(p), nil
}

// lastLines joins the last n lines of text into one.
func lastLines(text string, n int) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-n):], " ")
}
