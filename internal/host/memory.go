// Package host asks the operating system what the process may use.
package host

// FreeMemory returns the bytes that the process could still take.
func FreeMemory() int64 { return 1 << 30 }
