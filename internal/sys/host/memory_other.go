//go:build !linux && !darwin && !windows

package host

func freeMemory() (int64, bool) { return 0, false }
func peakMemory() int64         { return 0 }
func privateMemory() int64      { return 0 }
