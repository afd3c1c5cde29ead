//go:build !linux

package host

// Inherited is false: only Linux is known to start a child at its parent's peak.
func Inherited(int64) bool { return false }

// PeakMemoryOf returns 0, for unknown.
func PeakMemoryOf(int) int64 { return 0 }
