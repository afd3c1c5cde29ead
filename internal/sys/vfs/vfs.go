// Package vfs is the one way to the file system, so that tests can make any
// operation fail.
package vfs

import (
	"io"
	"io/fs"
)

// FS is a file system. Errors are *fs.PathError or *os.LinkError.
type FS interface {
	Open(name string) (File, error)
	// Create makes a file for reading and writing. It must not exist.
	Create(name string, perm fs.FileMode) (File, error)
	// OpenIn opens the file name under dir, with the flags of os.OpenFile. Neither ".."
	// nor a link can lead out of dir. A file that it makes is private.
	OpenIn(dir, name string, flag int) (File, error)
	Stat(name string) (fs.FileInfo, error)
	ReadDir(name string) ([]fs.DirEntry, error)
	Mkdir(name string, perm fs.FileMode) error
	Chmod(name string, mode fs.FileMode) error
	Rename(from, to string) error
	// Exchange swaps two names in one step, or returns errors.ErrUnsupported.
	Exchange(a, b string) error
	// Remove removes a file or an empty directory.
	Remove(name string) error
	RemoveAll(name string) error
	// Touch sets the time of the last change to now.
	Touch(name string) error
	SyncDir(name string) error
	// Lock claims a directory until the result is closed or the process ends.
	// It returns ErrLocked if someone else holds it.
	Lock(dir string) (io.Closer, error)
	// LockFile opens a file for reading and writing, making it if need be, and
	// claims it as Lock does a directory.
	LockFile(name string) (File, error)
	// FreeSpace returns the bytes left on the disk that holds dir, and a number
	// that is the same for all directories on that disk.
	FreeSpace(dir string) (bytes int64, disk uint64, err error)
}

// File is an open file.
type File interface {
	io.ReadWriteCloser
	io.ReaderAt
	io.WriterAt
	Name() string
	Stat() (fs.FileInfo, error)
	Sync() error
	// Map maps n bytes at off, a multiple of MapAlign, for reading.
	Map(off int64, n int) (data []byte, unmap func() error, err error)
	// Prefetch asks the system to start reading a range. It does not wait.
	Prefetch(off, n int64)
	// Punch gives a range's disk space back, and reports whether it could.
	Punch(off, n int64) bool
}

// MapAlign is a multiple of the mapping granularity of every system.
const MapAlign = 64 << 10

// Fill reads all of p from a file at off. Reaching the end with the last byte is no error.
func Fill(file io.ReaderAt, p []byte, off int64) error {
	if len(p) == 0 {
		return nil
	}
	if n, err := file.ReadAt(p, off); n < len(p) {
		return err
	}
	return nil
}
