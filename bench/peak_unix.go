//go:build unix

package main

import (
	"os"
	"runtime"
	"syscall"
)

// peakResident returns the peak that wait4 reported, in bytes.
func peakResident(state *os.ProcessState) int64 {
	peak := int64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak
	}
	return peak << 10
}
