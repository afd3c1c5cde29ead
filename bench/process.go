package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/internal/sys/host"
)

const (
	// keptOutput is enough for every contestant's result, which comes last.
	keptOutput = 64 << 10
	// quotedLines is how much of a failed process's complaint an error repeats.
	quotedLines = 3
	// stopGrace is how long an interrupted process has before it is killed.
	stopGrace = 2 * time.Second
	// headStart is the least time that a server has to start.
	headStart = 200 * time.Millisecond
)

type command struct {
	args []string // the program first
	env  []string // added to the environment of bench

	discard   bool      // standard output is the null device
	memoryCap int64     // 0 for a program that promises none
	subject   string    // what its answers are about, if not the whole graph as given
	beside    []command // servers, started before this process and interrupted after it
}

// An outcome is a finished process, as seen from outside.
type outcome struct {
	seconds   float64
	peak      int64 // resident bytes; 0 if unknown
	memoryCap int64
	stdout    string // its last keptOutput bytes
	beside    []outcome
}

// execute runs a process to its end. Those beside it have ended when it returns,
// and one that ends early fails the run, which might otherwise wait for ever.
func execute(ctx context.Context, c command) (outcome, error) {
	ctx, stop := context.WithCancelCause(ctx)
	beside := make([]outcome, len(c.beside))
	var running sync.WaitGroup
	for i, other := range c.beside {
		running.Go(func() {
			var err error
			beside[i], err = other.run(ctx)
			stop(fmt.Errorf("a process beside it ended: %w", cmp.Or(err, errors.New("exit status 0"))))
		})
	}
	if len(c.beside) > 0 {
		// They may poll for the timed process, and a fixed delay would always meet the same point of their cycle.
		time.Sleep(headStart + rand.N(headStart))
	}
	done, err := c.run(ctx)
	if err != nil {
		err = cmp.Or(context.Cause(ctx), err)
	}
	stop(nil)
	running.Wait()
	done.beside = beside
	return done, err
}

// run runs one process. It measures one that fails too.
//
// At a child's exit no peak reads lower than that of bench, so a smaller one is taken
// from its summary, or from just before it was interrupted. That is why bench never
// loads a graph, and keeps only the end of a child's output.
func (c command) run(ctx context.Context) (outcome, error) {
	var stdout, stderr tail
	cmd := exec.CommandContext(ctx, c.args[0], c.args[1:]...)
	cmd.Env = append(os.Environ(), c.env...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if c.discard {
		cmd.Stdout = nil
	}
	var peakAtInterrupt int64
	cmd.Cancel = func() error {
		peakAtInterrupt = host.PeakMemoryOf(cmd.Process.Pid)
		return cmd.Process.Signal(os.Interrupt)
	}
	cmd.WaitDelay = stopGrace
	endWithBench(cmd)

	start := time.Now()
	err := cmd.Run()
	done := outcome{seconds: time.Since(start).Seconds(), memoryCap: c.memoryCap, stdout: string(stdout)}
	if cmd.ProcessState != nil {
		if done.peak = peakResident(cmd.ProcessState); host.Inherited(done.peak) {
			done.peak = cmp.Or(statedPeak(stdout), peakAtInterrupt)
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", filepath.Base(c.args[0]), err)
		if said := cmp.Or(lastLines(string(stderr), quotedLines), lastLines(done.stdout, 1)); said != "" {
			err = fmt.Errorf("%w: %s", err, said)
		}
	}
	return done, err
}

// statedPeak returns the peak in a JSON summary, or 0.
func statedPeak(stdout []byte) int64 {
	var said struct {
		Peak int64 `json:"peak_memory_bytes"`
	}
	_ = json.Unmarshal(stdout, &said) // peers print other things
	return said.Peak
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
