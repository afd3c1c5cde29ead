package vfs

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/edsrzf/mmap-go"
)

// ErrLocked reports that another holder has a lock.
var ErrLocked = errors.New("in use by another run")

// OS is the real file system.
type OS struct{}

func (OS) Open(name string) (File, error) { return Wrap(os.Open(name)) }

func (OS) Create(name string, perm fs.FileMode) (File, error) {
	return Wrap(os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm))
}

func (OS) OpenIn(dir, name string, flag int) (File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	f, err := root.OpenFile(name, flag, 0o600)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: filepath.Join(dir, name), Err: Cause(err)}
	}
	return osFile{f}, nil
}

func (OS) Touch(name string) error {
	now := time.Now()
	return os.Chtimes(name, now, now)
}

func (OS) LockFile(name string) (File, error) {
	for {
		f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o666)
		if err != nil {
			return nil, err
		}
		// Any other failure means that the file system has no locks.
		if lock(f) == ErrLocked {
			f.Close()
			return nil, &fs.PathError{Op: "lock", Path: name, Err: ErrLocked}
		}
		// The last holder may have removed the file between its opening and locking.
		held, err := f.Stat()
		there, otherErr := os.Stat(name)
		if err == nil && otherErr == nil && os.SameFile(held, there) {
			return osFile{f}, nil
		}
		f.Close()
		if errors.Is(otherErr, fs.ErrNotExist) {
			otherErr = nil
		}
		if err := cmp.Or(err, otherErr); err != nil {
			return nil, err
		}
	}
}

func (OS) Stat(name string) (fs.FileInfo, error)      { return os.Stat(name) }
func (OS) ReadDir(name string) ([]fs.DirEntry, error) { return os.ReadDir(name) }
func (OS) Mkdir(name string, perm fs.FileMode) error  { return os.Mkdir(name, perm) }
func (OS) Chmod(name string, mode fs.FileMode) error  { return os.Chmod(name, mode) }
func (OS) Rename(from, to string) error               { return os.Rename(from, to) }
func (OS) Remove(name string) error                   { return os.Remove(name) }
func (OS) RemoveAll(name string) error                { return os.RemoveAll(name) }

type osFile struct{ *os.File }

// Wrap makes a File of what a call of package os has opened.
func Wrap(f *os.File, err error) (File, error) {
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

func (f osFile) Map(off int64, n int) ([]byte, func() error, error) {
	m, err := mmap.MapRegion(f.File, n, mmap.RDONLY, 0, off)
	if err != nil {
		return nil, nil, &fs.PathError{Op: "map", Path: f.Name(), Err: err}
	}
	return m, m.Unmap, nil
}
