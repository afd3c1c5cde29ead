package job

import "golang.org/x/sys/unix"

// preferHugePages saves most page faults and TLB misses. A huge page lies
// wholly inside mapped buffers, so it never makes more resident than was charged.
func preferHugePages(m []byte) { _ = unix.Madvise(m, unix.MADV_HUGEPAGE) }
