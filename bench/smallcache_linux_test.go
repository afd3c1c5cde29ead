package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

func TestSmallCacheEvictsAllButPrefetched(t *testing.T) {
	const size, block, spared = 2 * maxDirtyBytes, 256 << 10, 4 << 20
	work := must(vfs.NewWorkDir(vfs.OS{}, vfs.TempDir()))
	defer work.Close()
	cache := newSmallCache()
	f := must(cache.Create(work.Path("file"), 0o600))
	defer f.Close()
	content := func(off int64) []byte { return bytes.Repeat([]byte{byte(off / block)}, block) }
	for off := int64(0); off < size; off += block {
		must(f.Write(content(off)))
		cache.account(0, func() {
			if dirty := cache.dirtyBytes(); dirty > maxDirtyBytes {
				t.Errorf("%d bytes are dirty", dirty)
			}
		})
	}

	probe := must(os.Open(f.Name()))
	defer probe.Close()
	cached := func() int64 { return cachedBytes(int(probe.Fd())) }
	must(0, evict(f.Name()))
	if cached() > 0 {
		t.Skip("this file system cannot evict")
	}
	f.Prefetch(0, spared)
	buf := make([]byte, block)
	for off := int64(2 * spared); off < size; off += block {
		must(f.ReadAt(buf, off))
		if !bytes.Equal(buf, content(off)) {
			t.Fatalf("wrong bytes at %d", off)
		}
	}
	if got := cached(); cache.peakCached > 0 && (got < spared || got > spared+2*sweepBytes) {
		t.Errorf("%d bytes are cached after the scan", got)
	}

	must(0, cache.RemoveAll(f.Name()))
	if left := len(cache.inodes); left > 0 {
		t.Errorf("%d deleted files are still held", left)
	}
	must(0, cache.close())
}
