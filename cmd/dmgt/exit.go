package main

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/orient"
)

// The exit statuses.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// A usageError is a fault in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// explain turns the outcome of a run into its exit status and its last line,
// which says what to do next where the library cannot know.
func (e *env) explain(err error) (status int, message string) {
	var usage usageError
	var budget *extmem.BudgetError
	switch {
	case err == nil:
		return exitDone, ""
	case e.ctx.Err() != nil:
		// Ctrl-C also ends the rest of a pipeline, so any error may be its doing.
		return exitInterrupted, "interrupted"
	case errors.Is(e.stdout.Err(), errReaderGone):
		return exitDone, ""
	case e.stdout.Err() != nil:
		return exitFailed, e.stdout.Err().Error()
	case errors.As(err, &usage):
		return exitUsage, err.Error()
	case errors.As(err, &budget):
		return exitUsage, e.limits.Explain(err, budget)
	case errors.Is(err, orient.ErrExists):
		return exitFailed, err.Error() + "; add --force to replace it"
	case errors.Is(err, binfmt.ErrVersion):
		return exitFailed, err.Error() + "; upgrade dmgt, or import the graph again"
	case errors.Is(err, extmem.ErrNoSpace), isDiskFull(err):
		return exitFailed, err.Error() + "; free some space, or name another disk with --tmp or -o"
	case errors.Is(err, syscall.EFBIG):
		return exitFailed, err.Error() + "; raise 'ulimit -f', or name another disk with --tmp or -o"
	case errors.Is(err, syscall.EMFILE):
		return exitFailed, err.Error() + "; raise 'ulimit -n'"
	}
	return exitFailed, err.Error()
}
