// Package host asks the operating system what the process may use, and what it
// has used. It reads the kernel's own files directly: they are no user's data,
// so they do not go through a job's file system.
package host

// assumedFree stands in where the system does not say. Any machine that runs
// Go can spare half of it.
const assumedFree = 512 << 20

// FreeMemory returns the bytes that the process could still take: the least of
// what the host has available and what each limit on the process leaves. Cache
// that the system can reclaim counts as free, and swap does not.
func FreeMemory() int64 {
	if n, ok := freeMemory(); ok {
		return max(n, 0)
	}
	return assumedFree
}

// PeakMemory returns the most bytes that this program has had resident, mapped
// files included, or 0 if the system does not say.
func PeakMemory() int64 { return peakMemory() }

// PrivateMemory returns the resident bytes that belong to no file, or 0 if the
// system does not say. Only Linux does.
func PrivateMemory() int64 { return privateMemory() }
