package memcap

import (
	"bytes"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"
)

// hugePageMemory is the cap from which the runtime's share has room for a few
// stray huge pages.
const hugePageMemory = 1 << 30

// exceptAdvised is PR_THP_DISABLE_EXCEPT_ADVISED, of Linux 6.18.
const exceptAdvised = 1 << 1

// plugLeaks stops the ways in which memory becomes resident without the Go
// runtime's knowledge, and so outside its limit.
func plugLeaks(memory int64) {
	restrainHugePages(memory)

	// The collector takes every number in the frame of a goroutine that was
	// preempted by SIGURG for an address, and looks it up in a sparse table of
	// 32 MiB. Where reading a fresh page makes it resident, a few frames full of
	// counters cost 7 MiB. Without the signal, goroutines stop at their next call.
	signal.Ignore(unix.SIGURG)
}

// restrainHugePages stops a system that uses huge pages everywhere from
// rounding the heap and every stack up to 2 MiB. The library's buffers ask for
// huge pages, and keep them if the kernel can make that exception.
func restrainHugePages(memory int64) {
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if !bytes.Contains(mode, []byte("[always]")) {
		return
	}
	if unix.Prctl(unix.PR_SET_THP_DISABLE, 1, exceptAdvised, 0, 0) != nil && memory < hugePageMemory {
		_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0)
	}
}
