package vfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func (OS) Exchange(a, b string) error {
	switch err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE); err {
	case nil:
		return nil
	case unix.EINVAL, unix.ENOSYS:
		return errors.ErrUnsupported
	default:
		return &os.LinkError{Op: "rename", Old: a, New: b, Err: err}
	}
}

// prefetchStep is the least that Linux reads for one piece of advice: it cuts
// a longer range short at the device's read-ahead size.
const prefetchStep = 128 << 10

func (f osFile) Prefetch(off, n int64) {
	for end := off + n; off < end; off += prefetchStep {
		_ = unix.Fadvise(int(f.Fd()), off, min(prefetchStep, end-off), unix.FADV_WILLNEED)
	}
}

func (f osFile) Punch(off, n int64) bool {
	return unix.Fallocate(int(f.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, off, n) == nil
}

func (f osFile) writeBack(off, n int64, wait bool) error {
	how := unix.SYNC_FILE_RANGE_WRITE
	if wait {
		how = unix.SYNC_FILE_RANGE_WRITE_AND_WAIT
	}
	// A failed write is reported once, so the fsync that follows would miss it.
	switch err := unix.SyncFileRange(int(f.Fd()), off, n, how); err {
	case nil, unix.EINVAL, unix.ENOSYS, unix.EPERM, unix.EOPNOTSUPP, unix.ESPIPE, unix.EINTR:
		return nil
	default:
		return &os.PathError{Op: "sync", Path: f.Name(), Err: err}
	}
}

// inMemory reports whether files in dir would take RAM instead of disk.
func inMemory(dir string) bool {
	var st unix.Statfs_t
	if unix.Statfs(dir, &st) != nil {
		return false
	}
	return uint32(st.Type) == unix.TMPFS_MAGIC || uint32(st.Type) == unix.RAMFS_MAGIC
}
