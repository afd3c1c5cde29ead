package job

import (
	"errors"
	"io/fs"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A cachedFile is a file of which each piece of frameBytes lies either in a cache, or at its
// own offset on the disk.
type cachedFile struct {
	vfs.File
	cache   *Cache
	explain func(error) error

	table []frame // by piece; those past its end are unwritten or, once it cannot grow, on the disk
	size  int64
}

// Cached returns an empty temporary file as one that stays in the job's cache while there is
// room, if the job has a cache. The result is for use at offsets, and only what was written may
// be read. Explain words a failure to move its data to the disk.
func (j *Job) Cached(file vfs.File, explain func(error) error) vfs.File {
	c := j.cache
	if c == nil {
		return file
	}
	f := &cachedFile{File: file, cache: c, explain: explain}
	c.lock()
	defer c.unlock()
	c.files = append(c.files, f)
	return f
}

// lock guards the tables and the unused frames.
func (c *Cache) lock() {
	c.moving.RLock()
	c.mu.Lock()
}

func (c *Cache) unlock() {
	c.mu.Unlock()
	c.moving.RUnlock()
}

// at returns where the piece at off is.
func (f *cachedFile) at(off int64) frame {
	if i := off / frameBytes; i < int64(len(f.table)) {
		return f.table[i]
	}
	return onDisk
}

// place finds room for those of n bytes at off that have none yet.
func (f *cachedFile) place(off, n int64) {
	c := f.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	f.size = max(f.size, off+n)
	end := (off + n + frameBytes - 1) / frameBytes
	if more := min(end-int64(len(f.table)), c.reach); more > 0 {
		f.table = append(f.table, make([]frame, more)...)
		c.reach -= more
	}
	for i := off / frameBytes; i < min(end, int64(len(f.table))); i++ {
		if f.table[i] == unwritten {
			f.table[i] = c.take()
		}
	}
}

// locate returns how many of n bytes at off lie together, and their memory unless they are on
// the disk. The caller shares f.cache.moving.
func (f *cachedFile) locate(off int64, n int) (length int, memory []byte) {
	f.cache.mu.Lock()
	defer f.cache.mu.Unlock()
	length = frameBytes - int(off%frameBytes)
	if where := f.at(off); where >= firstFrame {
		return min(n, length), f.cache.bytes(where)[off%frameBytes:]
	}
	for length < n && f.at(off+int64(length)) < firstFrame {
		length += frameBytes
	}
	return min(n, length), nil
}

// readAt is ReadAt of any file that also returns how many of the bytes came from the disk.
func readAt(file vfs.File, p []byte, off int64) (n, fromDisk int, err error) {
	f, ok := file.(*cachedFile)
	if !ok {
		n, err = file.ReadAt(p, off)
		return n, n, err
	}
	f.cache.moving.RLock()
	defer f.cache.moving.RUnlock()
	for n < len(p) && err == nil {
		length, memory := f.locate(off+int64(n), len(p)-n)
		if memory != nil {
			copy(p[n:][:length], memory)
		} else {
			length, err = f.File.ReadAt(p[n:][:length], off+int64(n))
			fromDisk += length
		}
		n += length
	}
	return n, fromDisk, err
}

// writeAt is WriteAt of any file that also returns how many of the bytes went to the disk.
func writeAt(file vfs.File, p []byte, off int64) (n, toDisk int, err error) {
	f, ok := file.(*cachedFile)
	if !ok {
		n, err = file.WriteAt(p, off)
		return n, n, err
	}
	f.cache.moving.RLock()
	defer f.cache.moving.RUnlock()
	f.place(off, int64(len(p)))
	for n < len(p) && err == nil {
		length, memory := f.locate(off+int64(n), len(p)-n)
		if memory != nil {
			copy(memory, p[n:][:length])
		} else {
			length, err = f.File.WriteAt(p[n:][:length], off+int64(n))
			toDisk += length
		}
		n += length
	}
	return n, toDisk, err
}

func (f *cachedFile) ReadAt(p []byte, off int64) (int, error) {
	n, _, err := readAt(f, p, off)
	return n, err
}

func (f *cachedFile) WriteAt(p []byte, off int64) (int, error) {
	n, _, err := writeAt(f, p, off)
	return n, err
}

// Map maps only what is on the disk, because a frame may move at any time.
func (f *cachedFile) Map(off int64, n int) ([]byte, func() error, error) {
	f.cache.moving.RLock()
	defer f.cache.moving.RUnlock()
	if length, memory := f.locate(off, n); memory != nil || length < n {
		return nil, nil, &fs.PathError{Op: "map", Path: f.Name(), Err: errors.ErrUnsupported}
	}
	return f.File.Map(off, n)
}

// Prefetch leaves the disk alone if the range starts in memory.
func (f *cachedFile) Prefetch(off, n int64) {
	f.cache.lock()
	where := f.at(off)
	f.cache.unlock()
	if where < firstFrame {
		f.File.Prefetch(off, n)
	}
}

// Forget says that n bytes at off will not be read again before they are written. If the file is
// from [Job.Cached], their memory can then hold something else.
func Forget(file vfs.File, off, n int64) {
	f, ok := file.(*cachedFile)
	if !ok {
		return
	}
	c := f.cache
	c.lock()
	defer c.unlock()
	for i := (off + frameBytes - 1) / frameBytes; i < min((off+n)/frameBytes, int64(len(f.table))); i++ {
		if f.table[i] >= firstFrame {
			c.unused = append(c.unused, f.table[i])
		}
		f.table[i] = unwritten
	}
}

func (f *cachedFile) Close() error {
	Forget(f, 0, 1<<62)
	return f.File.Close()
}
