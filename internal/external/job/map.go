package job

import (
	"sync/atomic"

	"github.com/edsrzf/mmap-go"
)

var mapped atomic.Int64

// Mapped returns the bytes that the arenas of all jobs hold outside the Go heap,
// where no collector would find a leak.
func Mapped() int64 { return mapped.Load() }

func mapMemory(n int) ([]byte, error) {
	m, err := mmap.MapRegion(nil, n, mmap.COPY, mmap.ANON, 0)
	if err == nil {
		preferHugePages(m)
		mapped.Add(int64(len(m)))
	}
	return m, err
}

func unmapMemory(block []byte) {
	mapped.Add(-int64(len(block)))
	m := mmap.MMap(block)
	_ = m.Unmap() // fails only for a block that is not mapped
}
