package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// flushBytes of a file are gathered for one write-back, so that requests are large.
	flushBytes = 2 << 20
	// readAheadBytes after a file's last unannounced read may be the kernel's own
	// read-ahead. They are spared by the next readAheadSweeps sweeps.
	readAheadBytes, readAheadSweeps = 16 << 20, 3
)

// A smallCache is the real file system on a machine with little page cache. It
// touches only the files that are opened through it.
//
// After every sweepBytes of traffic it drops all of each file but what is dirty,
// mapped, or prefetched and not yet read. Dropping only what was just read would
// not do: the kernel keeps a large folio that lies partly outside the range, and
// whatever its read-ahead brought in by chance.
type smallCache struct {
	vfs.OS
	flushers sync.WaitGroup
	sweeping sync.Mutex

	mu         sync.Mutex // also guards the inodes
	changed    sync.Cond  // dirty bytes came or went, or an inode is gone
	inodes     []*inode
	traffic    int64 // since the last sweep
	peakCached int64 // 0 if the kernel does not say
	err        error
}

// An inode is a file's state in the cache, which outlives dmgt's handles.
type inode struct {
	file *os.File
	info fs.FileInfo
	gone bool

	wanted, dirty, flushing, readAhead spans
	readAheadAge                       int
}

func newSmallCache() *smallCache {
	c := new(smallCache)
	c.changed.L = &c.mu
	return c
}

func (c *smallCache) Open(name string) (vfs.File, error) { return c.track(c.OS.Open(name)) }

func (c *smallCache) Create(name string, perm fs.FileMode) (vfs.File, error) {
	return c.track(c.OS.Create(name, perm))
}

func (c *smallCache) track(f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if !info.Mode().IsRegular() {
		return f, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range c.inodes {
		if os.SameFile(n.info, info) {
			return &coldFile{File: f, cache: c, inode: n}, nil
		}
	}
	own, err := os.Open(f.Name())
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	n := &inode{file: own, info: info}
	c.inodes = append(c.inodes, n)
	c.flushers.Go(func() { c.flush(n) })
	return &coldFile{File: f, cache: c, inode: n}, nil
}

// RemoveAll lets go of deleted files, whose dirty pages no kernel would write.
func (c *smallCache) RemoveAll(name string) error {
	err := c.OS.RemoveAll(name)
	c.forget(func(n *inode) bool {
		var st unix.Stat_t
		return n.control(func(fd int) error { return unix.Fstat(fd, &st) }) == nil && st.Nlink == 0
	})
	return err
}

func (c *smallCache) forget(which func(*inode) bool) {
	var gone []*inode
	c.mu.Lock()
	c.inodes = slices.DeleteFunc(c.inodes, func(n *inode) bool {
		if n.gone = which(n); n.gone {
			gone = append(gone, n)
		}
		return n.gone
	})
	c.changed.Broadcast()
	c.mu.Unlock()
	for _, n := range gone {
		_ = n.file.Close() // it was only read
	}
}

// close returns the first failure to write back or to evict.
func (c *smallCache) close() error {
	c.forget(func(*inode) bool { return true })
	c.flushers.Wait()
	return c.err
}

// control runs a system call on a descriptor that cannot be closed meanwhile.
func (n *inode) control(call func(fd int) error) error {
	conn, err := n.file.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	if err := conn.Control(func(fd uintptr) { failure = call(int(fd)) }); err != nil {
		return err
	}
	return failure
}

// unlocked runs a slow system call without c.mu, which the caller holds.
func (c *smallCache) unlocked(n *inode, what string, call func(fd int) error) {
	c.mu.Unlock()
	err := n.control(call)
	c.mu.Lock()
	if err != nil && !n.gone && c.err == nil {
		c.err = fmt.Errorf("%s %s: %w", what, n.file.Name(), err)
	}
}

// dirtyBytes needs c.mu.
func (c *smallCache) dirtyBytes() (total int64) {
	for _, n := range c.inodes {
		total += n.dirty.bytes + n.flushing.bytes
	}
	return total
}

// flush writes a file back for as long as it exists.
func (c *smallCache) flush(n *inode) {
	const writeAndWait = unix.SYNC_FILE_RANGE_WAIT_BEFORE | unix.SYNC_FILE_RANGE_WRITE | unix.SYNC_FILE_RANGE_WAIT_AFTER
	c.mu.Lock()
	defer c.mu.Unlock()
	for !n.gone {
		if n.dirty.bytes == 0 || n.dirty.bytes < flushBytes && c.dirtyBytes() < maxDirtyBytes/2 {
			c.changed.Wait()
			continue
		}
		n.flushing, n.dirty = n.dirty, spans{}
		c.unlocked(n, "writing back", func(fd int) error { return unix.SyncFileRange(fd, 0, 0, writeAndWait) })
		n.flushing = spans{}
		c.changed.Broadcast()
	}
}

// account applies a change to the inodes, and sweeps if its bytes make that due.
// The caller pays for the sweep, as it would for the kernel's direct reclaim.
func (c *smallCache) account(bytes int, change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	c.traffic += int64(bytes)
	if c.traffic < sweepBytes || !c.sweeping.TryLock() {
		return
	}
	defer c.sweeping.Unlock()
	c.traffic = 0
	var cached int64
	for _, n := range slices.Clone(c.inodes) {
		cached += c.sweep(n)
	}
	c.peakCached = max(c.peakCached, cached)
}

// sweep needs c.mu. It returns how much of the file was cached before.
func (c *smallCache) sweep(n *inode) (cached int64) {
	c.unlocked(n, "examining", func(fd int) error { cached = cachedBytes(fd); return nil })
	n.readAheadAge++
	if n.readAheadAge > readAheadSweeps {
		n.readAhead = spans{}
	}
	for rest := (span{0, math.MaxInt64}); !n.gone; {
		gap := firstGap(rest, &n.wanted, &n.dirty, &n.flushing, &n.readAhead)
		if gap == (span{}) {
			break
		}
		c.unlocked(n, "evicting", func(fd int) error { return unix.Fadvise(fd, gap.start, gap.end-gap.start, unix.FADV_DONTNEED) })
		rest.start = gap.end
	}
	return cached
}

// cachedBytes returns 0 before Linux 6.5.
func cachedBytes(fd int) int64 {
	var st unix.Cachestat_t
	if unix.Cachestat(uint(fd), &unix.CachestatRange{}, &st, 0) != nil {
		return 0
	}
	return int64(st.Cache) * int64(os.Getpagesize())
}

// A coldFile tells its cache how it is used.
type coldFile struct {
	vfs.File
	cache *smallCache
	inode *inode
	pos   int64 // of Read and Write
}

func (f *coldFile) Read(p []byte) (int, error) {
	n, err := f.File.Read(p)
	f.cache.account(n, func() { f.inode.consume(span{f.pos, f.pos + int64(n)}) })
	f.pos += int64(n)
	return n, err
}

func (f *coldFile) ReadAt(p []byte, off int64) (int, error) {
	n, err := f.File.ReadAt(p, off)
	f.cache.account(n, func() { f.inode.consume(span{off, off + int64(n)}) })
	return n, err
}

func (n *inode) consume(x span) {
	if n.wanted.remove(x) < x.end-x.start {
		n.readAhead, n.readAheadAge = spans{}, 0
		n.readAhead.add(span{x.end, x.end + readAheadBytes})
	}
}

func (f *coldFile) Map(off int64, n int) ([]byte, func() error, error) {
	x := span{off, off + int64(n)}
	f.cache.account(0, func() { f.inode.consume(x); f.inode.wanted.add(x) })
	release := func() { f.cache.account(n, func() { f.inode.wanted.remove(x) }) }
	data, unmap, err := f.File.Map(off, n)
	if err != nil {
		release()
		return nil, nil, err
	}
	return data, func() error { defer release(); return unmap() }, nil
}

func (f *coldFile) Prefetch(off, n int64) {
	f.cache.account(0, func() { f.inode.wanted.add(span{off, off + n}) })
	f.File.Prefetch(off, n)
}

func (f *coldFile) Punch(off, n int64) bool {
	if !f.File.Punch(off, n) {
		return false
	}
	f.cache.account(0, func() {
		f.inode.wanted.remove(span{off, off + n})
		f.inode.dirty.remove(span{off, off + n})
		f.cache.changed.Broadcast()
	})
	return true
}

func (f *coldFile) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	f.wrote(f.pos, n)
	f.pos += int64(n)
	return n, err
}

func (f *coldFile) WriteAt(p []byte, off int64) (int, error) {
	n, err := f.File.WriteAt(p, off)
	f.wrote(off, n)
	return n, err
}

// wrote holds the writer back while too much is dirty.
func (f *coldFile) wrote(off int64, n int) {
	c := f.cache
	node := f.inode
	x := span{off, off + int64(n)}
	c.account(n, func() {
		node.wanted.remove(x)
		node.dirty.add(x)
		if node.dirty.bytes >= flushBytes && node.flushing.bytes == 0 || c.dirtyBytes() > maxDirtyBytes {
			c.changed.Broadcast()
		}
		for c.dirtyBytes() > maxDirtyBytes {
			c.changed.Wait()
		}
	})
}
