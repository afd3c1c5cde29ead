//go:build !windows

package main

import (
	"errors"
	"os/signal"
	"syscall"
)

// ignoreWriteSignals makes a closed pipe and a file size limit into errors of
// the write, so that the run can clean up.
func ignoreWriteSignals() { signal.Ignore(syscall.SIGPIPE, syscall.SIGXFSZ) }

func isClosedPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }

func isDiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
