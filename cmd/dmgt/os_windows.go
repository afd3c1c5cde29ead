package main

import (
	"errors"

	"golang.org/x/sys/windows"
)

// ignoreWriteSignals has nothing to do: here a failed write is only an error.
func ignoreWriteSignals() {}

func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

func isDiskFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}
