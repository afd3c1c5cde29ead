package vfs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const workDirPrefix = ".dmgt-work-"

// A WorkDir is a private directory for files that must not outlive a run. It
// is locked while its run lives, so that a later run can tell the remains of a
// killed one from the files of a live one.
type WorkDir struct {
	fsys FS
	path string
	lock io.Closer
}

// NewWorkDir makes a WorkDir in parent, and clears those that killed runs left.
func NewWorkDir(fsys FS, parent string) (*WorkDir, error) {
	ClearAbandoned(fsys, parent)
	for {
		path := newWorkPath(parent)
		if err := fsys.Mkdir(path, 0o700); err != nil {
			return nil, fmt.Errorf("%s: cannot make files there: %w", parent, Cause(err))
		}
		// Until it is locked, another run may take the directory for abandoned.
		lock, err := fsys.Lock(path)
		if errors.Is(err, ErrLocked) || errors.Is(err, fs.ErrNotExist) {
			continue
		}
		// On a file system without locks no other run can clear it either.
		dir := &WorkDir{fsys: fsys, path: path, lock: lock}
		if err == nil {
			if _, err := fsys.Stat(lockPath(path)); errors.Is(err, fs.ErrNotExist) {
				_ = dir.Close()
				continue
			}
		}
		return dir, nil
	}
}

func newWorkPath(parent string) string {
	return filepath.Join(parent, fmt.Sprintf("%s%016x", workDirPrefix, rand.Uint64()))
}

func lockPath(dir string) string { return filepath.Join(dir, ".lock") }

// ClearAbandoned removes the work directories that killed runs left in parent.
func ClearAbandoned(fsys FS, parent string) {
	entries, _ := fsys.ReadDir(parent)
	for _, e := range entries {
		suffix, ok := strings.CutPrefix(e.Name(), workDirPrefix)
		path := filepath.Join(parent, e.Name())
		if !ok || len(suffix) != 16 || !e.IsDir() || !ours(path) {
			continue
		}
		lock, err := fsys.Lock(path)
		if err != nil {
			continue
		}
		// The directory may be so new that its owner is about to lock it. If the lock's file went
		// before the directory, the owner would make another, and lose its files. So the whole
		// goes out of reach first. Windows refuses that, but it also keeps an open file.
		if aside := newWorkPath(parent); fsys.Rename(path, aside) == nil {
			path = aside
		}
		_ = (&WorkDir{fsys: fsys, path: path, lock: lock}).Close()
	}
}

// Path returns the path of name in the directory.
func (d *WorkDir) Path(name string) string { return filepath.Join(d.path, name) }

// Close removes the directory and all that it holds.
func (d *WorkDir) Close() error {
	err := d.fsys.RemoveAll(d.path)
	if d.lock != nil {
		_ = d.lock.Close()
		d.lock = nil
	}
	if err != nil {
		// Windows and NFS keep a file for as long as it is open.
		err = d.fsys.RemoveAll(d.path)
	}
	return err
}

// TempDir returns a directory for temporary files that is on a disk if any is:
// scratch files in RAM would defeat the memory cap.
func TempDir() string {
	cache, _ := os.UserCacheDir()
	for _, dir := range []string{os.TempDir(), "/var/tmp", cache} {
		if writable(dir) && !inMemory(dir) {
			return dir
		}
	}
	return os.TempDir()
}

// Cause strips the operation and path from a file system error, for messages
// that name the file as the user knows it.
func Cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
