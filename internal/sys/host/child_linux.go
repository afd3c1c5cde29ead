package host

import (
	"os"
	"strconv"
)

// Inherited reports whether the peak that wait4 gave for a child may be this
// process's instead: on Linux a child's starts at that of its parent.
func Inherited(childPeak int64) bool {
	const drift = 1 << 20 // between two readings, as the kernel counts pages in batches
	return childPeak <= PeakMemory()+drift
}

// PeakMemoryOf is PeakMemory for a child that is still running. It is never inherited.
func PeakMemoryOf(pid int) int64 { return peakOf(strconv.Itoa(pid)) }

func peakOf(process string) int64 {
	return readCounters(os.DirFS("/"), "proc/"+process+"/status")["VmHWM"]
}
