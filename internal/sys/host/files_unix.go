//go:build unix

package host

import "golang.org/x/sys/unix"

// MaxOpenFiles returns how many files the process may have open.
func MaxOpenFiles() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 64
	}
	return int(min(limit.Cur, 1<<20))
}
