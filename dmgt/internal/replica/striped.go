package replica

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// stripeBytes is how much of a file lies on one disk before the next.
const stripeBytes = 1 << 20

// A striped file is spread over a cache's disks. The offset alone says where a byte lies,
// so that a later process finds it. A stream of package spill cannot serve here, because
// only the process that wrote it knows its extents.
type striped struct {
	vfs.File // the first of parts, which serves the methods that take no offset
	parts    []vfs.File
}

// open opens a file of an entry for reading and writing, and makes it if need be.
func (c *Cache) open(e *entry, name string) (*striped, error) {
	s := &striped{}
	for _, dir := range c.dirs {
		f, err := c.fsys.OpenIn(dir, filepath.Join(e.name, name), os.O_RDWR|os.O_CREATE)
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.parts = append(s.parts, f)
	}
	s.File = s.parts[0]
	return s, nil
}

// length returns how much of the file has been written without a gap.
func (s *striped) length() (int64, error) {
	length, disks := int64(1<<62), int64(len(s.parts))
	for disk, f := range s.parts {
		info, err := f.Stat()
		if err != nil {
			return 0, err
		}
		length = min(length, (info.Size()/stripeBytes*disks+int64(disk))*stripeBytes+info.Size()%stripeBytes)
	}
	return length, nil
}

// each calls visit with the runs that make up n bytes at off.
func (s *striped) each(off int64, n int, visit func(f vfs.File, at int64, from, to int) (int, error)) (done int, err error) {
	for disks := int64(len(s.parts)); done < n && err == nil; {
		stripe, within := (off+int64(done))/stripeBytes, (off+int64(done))%stripeBytes
		var moved int
		moved, err = visit(s.parts[stripe%disks], stripe/disks*stripeBytes+within, done, min(n, done+int(stripeBytes-within)))
		done += moved
	}
	return done, err
}

func (s *striped) ReadAt(p []byte, off int64) (int, error) {
	return s.each(off, len(p), func(f vfs.File, at int64, from, to int) (int, error) { return f.ReadAt(p[from:to], at) })
}

func (s *striped) WriteAt(p []byte, off int64) (int, error) {
	return s.each(off, len(p), func(f vfs.File, at int64, from, to int) (int, error) { return f.WriteAt(p[from:to], at) })
}

func (s *striped) Prefetch(off, n int64) {
	_, _ = s.each(off, int(n), func(f vfs.File, at int64, from, to int) (int, error) {
		f.Prefetch(at, int64(to-from))
		return to - from, nil
	})
}

func (s *striped) Map(int64, int) ([]byte, func() error, error) {
	return nil, nil, errors.ErrUnsupported
}

func (s *striped) Close() (err error) {
	for _, f := range s.parts {
		err = errors.Join(err, f.Close())
	}
	return err
}
