package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dmgt-go/dmgt/internal/sys/settings"
)

// coldPass is pass with the input evicted, and through a smallCache.
func (t task) coldPass(ctx context.Context) (*summary, error) {
	files, err := t.Form.files(t.Path)
	if err != nil {
		return nil, err
	}
	for _, name := range files {
		if err := evict(name); err != nil {
			return nil, fmt.Errorf("evicting %s: %w", name, err)
		}
	}
	readBefore, writtenBefore, err := deviceTraffic()
	if err != nil {
		return nil, err
	}
	cache := newSmallCache()
	s, err := t.pass(settings.WithFS(ctx, cache))
	if err := errors.Join(err, cache.close()); err != nil {
		return nil, err
	}
	read, written, err := deviceTraffic()
	s.DeviceRead = read - readBefore
	s.DeviceWritten = max(0, written-writtenBefore)
	s.PeakCached = cache.peakCached
	if err == nil && s.DeviceRead == 0 {
		err = fmt.Errorf("no read reached a disk; keep %s and -dir on a local one", t.Path)
	}
	return s, err
}

func evict(name string) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	_ = f.Sync() // a read-only file system refuses, and has nothing dirty
	return unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED)
}

var ioCounter = regexp.MustCompile(`(\w+): (\d+)`)

// deviceTraffic returns the bytes that this process has had devices move. What
// was deleted before it was written back does not count.
func deviceTraffic() (read, written int64, err error) {
	text, err := os.ReadFile("/proc/self/io")
	counters := map[string]int64{}
	for _, m := range ioCounter.FindAllStringSubmatch(string(text), -1) {
		counters[m[1]], _ = strconv.ParseInt(m[2], 10, 64) // the pattern admits only digits
	}
	return counters["read_bytes"], counters["write_bytes"] - counters["cancelled_write_bytes"], err
}

// measureDisk writes a file in dir and reads it back, past the page cache.
func measureDisk(ctx context.Context, dir string, size int64) (b bandwidth, err error) {
	requests := (size + diskRequestBytes - 1) / diskRequestBytes
	size = requests * diskRequestBytes
	f, err := os.OpenFile(filepath.Join(dir, "bandwidth"), os.O_RDWR|os.O_CREATE|os.O_EXCL|unix.O_DIRECT, 0o600)
	if err != nil {
		return b, fmt.Errorf("cannot bypass the page cache: %w", err)
	}
	defer func() { err = errors.Join(err, f.Close(), os.Remove(f.Name())) }()
	// Writes that extend a file take turns. Where this fails, they have to.
	_ = unix.Fallocate(int(f.Fd()), 0, 0, size)

	// A mapping is aligned as O_DIRECT needs. Random bytes cannot be compressed.
	buffers, err := unix.Mmap(-1, 0, diskRequests*diskRequestBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return b, err
	}
	defer func() { err = errors.Join(err, unix.Munmap(buffers)) }()
	_ = unix.Madvise(buffers, unix.MADV_HUGEPAGE)    // fewer segments in a request
	_, _ = rand.NewChaCha8([32]byte{}).Read(buffers) // cannot fail

	rate := func(move func([]byte, int64) (int, error)) (float64, error) {
		var next atomic.Int64
		var group sync.WaitGroup
		errs := make([]error, diskRequests)
		start := time.Now()
		for w := range errs {
			group.Go(func() {
				for i := next.Add(1) - 1; i < requests && errs[w] == nil && ctx.Err() == nil; i = next.Add(1) - 1 {
					_, errs[w] = move(buffers[w*diskRequestBytes:][:diskRequestBytes], i*diskRequestBytes)
				}
			})
		}
		group.Wait()
		return float64(size) / time.Since(start).Seconds(), cmp.Or(append(errs, ctx.Err())...)
	}
	if b.Write, err = rate(f.WriteAt); err != nil {
		return b, err
	}
	// The cold runs do not flush the device's own cache either, so this is not timed.
	if err := f.Sync(); err != nil {
		return b, err
	}
	b.Read, err = rate(f.ReadAt)
	return b, err
}
