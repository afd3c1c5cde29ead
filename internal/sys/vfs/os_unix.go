//go:build unix

package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

func (OS) SyncDir(name string) error {
	d, err := os.Open(name)
	if err != nil {
		return err
	}
	defer d.Close()
	// Some network file systems cannot sync a directory, and need not.
	if err := d.Sync(); !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.ENOTSUP) {
		return err
	}
	return nil
}

// Lock locks a file in dir, because NFS cannot lock a directory itself.
func (OS) Lock(dir string) (io.Closer, error) {
	f, err := os.OpenFile(lockPath(dir), os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lock(f); err != nil {
		f.Close()
		return nil, &fs.PathError{Op: "lock", Path: dir, Err: err}
	}
	return f, nil
}

func lock(f *os.File) error {
	err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if err == unix.EWOULDBLOCK {
		return ErrLocked
	}
	return err
}

func (OS) FreeSpace(dir string) (int64, uint64, error) {
	var space unix.Statfs_t
	var file unix.Stat_t
	if err := errors.Join(unix.Statfs(dir, &space), unix.Stat(dir, &file)); err != nil {
		return 0, 0, &fs.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return int64(space.Bavail) * int64(space.Bsize), uint64(file.Dev), nil
}

// ours reports whether name itself, not what it may link to, is this user's.
func ours(name string) bool {
	var st unix.Stat_t
	return unix.Lstat(name, &st) == nil && int(st.Uid) == os.Geteuid()
}

func writable(dir string) bool { return unix.Access(dir, unix.W_OK) == nil }
