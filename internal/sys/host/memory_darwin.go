package host

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// freeMemory adds the free pages to those that the system takes back without
// swapping: file cache and purgeable memory.
func freeMemory() (int64, bool) {
	free, ok := sysctl("vm.page_free_count")
	cache, _ := sysctl("vm.page_pageable_external_count")
	purgeable, _ := sysctl("vm.page_purgeable_count")
	// The counts are of the kernel's pages, which under Rosetta are not the process's.
	page, known := sysctl("vm.pagesize")
	if !known {
		page = int64(unix.Getpagesize())
	}
	return (free + cache + purgeable) * page, ok
}

// sysctl reads a number, whose width differs between releases.
func sysctl(name string) (int64, bool) {
	switch raw, _ := unix.SysctlRaw(name); len(raw) {
	case 4:
		return int64(binary.NativeEndian.Uint32(raw)), true
	case 8:
		return int64(binary.NativeEndian.Uint64(raw)), true
	}
	return 0, false
}

func peakMemory() int64 {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return usage.Maxrss // in bytes on this system
}

func privateMemory() int64 { return 0 }
