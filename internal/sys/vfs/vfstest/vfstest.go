// Package vfstest makes file operations fail, for tests.
package vfstest

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// FS is the real file system, with a hook before each operation that can fail:
// open, create, mkdir, rename, exchange, syncdir, read, write, sync and map. If
// the hook returns an error, the operation fails with it; a write, half done.
type FS struct {
	vfs.OS
	Hook func(op, name string) error
	// Free, if it is not zero, is the free space of every disk.
	Free int64
}

// Changes are the operations that change the disk.
var Changes = []string{"create", "mkdir", "rename", "exchange", "write", "sync"}

// Nth returns a file system that calls trip at the n-th of the given operations,
// or of all if there are none, and a function that reports whether it has.
func Nth(n int64, trip func() error, ops ...string) (fsys FS, tripped func() bool) {
	var seen atomic.Int64
	return FS{Hook: func(op, _ string) error {
		if (len(ops) == 0 || slices.Contains(ops, op)) && seen.Add(1) == n {
			return trip()
		}
		return nil
	}}, func() bool { return seen.Load() >= n }
}

func (f FS) do(op, name string, operation func() error) error {
	if f.Hook != nil {
		if err := f.Hook(op, name); err != nil {
			return &fs.PathError{Op: op, Path: name, Err: err}
		}
	}
	return operation()
}

func (f FS) file(op, name string, open func() (vfs.File, error)) (opened vfs.File, err error) {
	if err := f.do(op, name, func() error { opened, err = open(); return err }); err != nil {
		return nil, err
	}
	return file{opened, f}, nil
}

func (f FS) Open(name string) (vfs.File, error) {
	return f.file("open", name, func() (vfs.File, error) { return f.OS.Open(name) })
}

func (f FS) Create(name string, perm fs.FileMode) (vfs.File, error) {
	return f.file("create", name, func() (vfs.File, error) { return f.OS.Create(name, perm) })
}

func (f FS) OpenIn(dir, name string, flag int) (vfs.File, error) {
	op := "open"
	if flag&os.O_CREATE != 0 {
		op = "create"
	}
	return f.file(op, filepath.Join(dir, name), func() (vfs.File, error) { return f.OS.OpenIn(dir, name, flag) })
}

func (f FS) LockFile(name string) (vfs.File, error) {
	return f.file("create", name, func() (vfs.File, error) { return f.OS.LockFile(name) })
}

func (f FS) Mkdir(name string, perm fs.FileMode) error {
	return f.do("mkdir", name, func() error { return f.OS.Mkdir(name, perm) })
}

func (f FS) Rename(from, to string) error {
	return f.do("rename", to, func() error { return f.OS.Rename(from, to) })
}

func (f FS) Exchange(a, b string) error {
	return f.do("exchange", b, func() error { return f.OS.Exchange(a, b) })
}

// SyncDir, like a file's Sync, does not wait for the disk.
func (f FS) SyncDir(name string) error { return f.do("syncdir", name, func() error { return nil }) }

func (f FS) FreeSpace(dir string) (int64, uint64, error) {
	if f.Free != 0 {
		return f.Free, 0, nil
	}
	return f.OS.FreeSpace(dir)
}

type file struct {
	vfs.File
	fsys FS
}

func (f file) Sync() error { return f.fsys.do("sync", f.Name(), func() error { return nil }) }

func (f file) Read(p []byte) (n int, err error) {
	err = f.fsys.do("read", f.Name(), func() error { n, err = f.File.Read(p); return err })
	return n, err
}

func (f file) ReadAt(p []byte, off int64) (n int, err error) {
	err = f.fsys.do("read", f.Name(), func() error { n, err = f.File.ReadAt(p, off); return err })
	return n, err
}

func (f file) Map(off int64, n int) (data []byte, unmap func() error, err error) {
	err = f.fsys.do("map", f.Name(), func() error { data, unmap, err = f.File.Map(off, n); return err })
	return data, unmap, err
}

func (f file) Write(p []byte) (int, error) { return f.write(p, f.File.Write) }

func (f file) WriteAt(p []byte, off int64) (int, error) {
	return f.write(p, func(p []byte) (int, error) { return f.File.WriteAt(p, off) })
}

func (f file) write(p []byte, write func([]byte) (int, error)) (int, error) {
	if err := f.fsys.do("write", f.Name(), func() error { return nil }); err != nil {
		n, _ := write(p[:len(p)/2])
		return n, err
	}
	return write(p)
}
