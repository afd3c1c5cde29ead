package vfs

import (
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
)

// LockBriefly is FS.Lock for a directory that is copied and may be replaced. The
// lock's file is there only while it is held, or after a crash.
func LockBriefly(fsys FS, dir string) (io.Closer, error) {
	for {
		file, err := fsys.Lock(dir)
		if err != nil {
			return nil, err
		}
		// The last holder may have removed the file between its opening and locking.
		if l := (&briefLock{fsys: fsys, path: lockPath(dir), file: file}); l.inPlace() {
			return l, nil
		}
		_ = file.Close()
	}
}

type briefLock struct {
	fsys   FS
	path   string
	file   io.Closer
	closed sync.Once
}

func (l *briefLock) inPlace() bool {
	file, ok := l.file.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return true
	}
	held, err := file.Stat()
	there, otherErr := l.fsys.Stat(l.path)
	return err == nil && otherErr == nil && os.SameFile(held, there)
}

// Close releases the lock. It may be called again.
func (l *briefLock) Close() (err error) {
	l.closed.Do(func() {
		if l.inPlace() {
			_ = l.fsys.RemoveAll(l.path) // a file that stays does no harm
		}
		err = l.file.Close()
	})
	return err
}

// IsTransient reports whether a name is that of a lock's file or a WorkDir.
func IsTransient(name string) bool {
	return name == lockPath("") || strings.HasPrefix(name, workDirPrefix)
}
