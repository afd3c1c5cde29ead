package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/cmd/dmgt/internal/memcap"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
)

// An env is what a command runs in.
type env struct {
	ctx     context.Context // ends when the run is interrupted
	flags   globalFlags
	output  string        // the value of -o
	cluster *clusterFlags // nil for a command that has none
	stdout  *stdout
	console *console

	running  bool // the command line has been accepted
	limits   memcap.Limits
	budget   extmem.Budget // for each call of the library, one at a time
	usage    tally
	heap     *memcap.HeapLimit
	cleanUps []func() error // run in reverse when the run ends, however it ends
}

func newEnv(ctx context.Context) *env {
	return &env{
		ctx:     ctx,
		stdout:  newStdout(ctx, os.Stdout),
		console: &console{out: os.Stderr},
		usage:   tally{started: time.Now()},
	}
}

// runs makes a command of a run function. The summary is printed last, when
// nothing else can fail.
func (e *env) runs(run func(e *env, args []string) (summary, error)) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		e.running = true
		s, err := e.guard(func() (summary, error) {
			if err := e.prepare(); err != nil {
				return summary{}, err
			}
			return run(e, args)
		})
		if err != nil {
			return err
		}
		return e.print(s)
	}
}

// prepare acts on the flags that every command has.
func (e *env) prepare() (err error) {
	e.console.start(e.flags.quiet)
	if e.limits, err = memcap.Choose(e.flags.memory.bytes, e.flags.memory.text, int(e.flags.threads), e.console.note); err != nil {
		return err
	}
	e.heap = e.limits.Apply()
	e.ctx = settings.With(e.ctx, func(s *settings.Settings) { s.WatchHeap = e.heap.Move })
	e.budget = e.limits.Budget()
	if e.budget.TempDirs, err = e.scratchDirs(); err != nil {
		return err
	}
	return e.startMaster()
}

// guard runs work and then cleans up. A panic becomes an error, except for
// someone who asks for its trace with GOTRACEBACK.
func (e *env) guard(work func() (summary, error)) (_ summary, err error) {
	defer func() {
		if os.Getenv("GOTRACEBACK") == "" {
			if p := recover(); p != nil {
				err = fmt.Errorf("internal error: %v; please report it, with what GOTRACEBACK=all prints", p)
			}
		}
		for _, cleanUp := range slices.Backward(e.cleanUps) {
			err = cmp.Or(err, cleanUp())
		}
		e.console.hideProgress()
	}()
	return work()
}

// progress returns the callback for the library, or nil if no bar is shown.
func (e *env) progress() func(extmem.Progress) {
	if e.console.bar == nil {
		return nil
	}
	return e.console.bar.update
}
