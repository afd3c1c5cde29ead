//go:build !unix

package host

// MaxOpenFiles returns how many files the process may have open.
func MaxOpenFiles() int { return 1 << 20 }
