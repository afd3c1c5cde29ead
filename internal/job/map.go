package job

import "github.com/edsrzf/mmap-go"

func mapMemory(n int) ([]byte, error) {
	m, err := mmap.MapRegion(nil, n, mmap.COPY, mmap.ANON, 0)
	if err == nil {
		preferHugePages(m)
	}
	return m, err
}

func unmapMemory(block []byte) {
	m := mmap.MMap(block)
	_ = m.Unmap() // fails only for a block that is not mapped
}
