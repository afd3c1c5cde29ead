package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// ErrBusy reports a store that another writer has.
var ErrBusy = errors.New("another update or import is writing to this store")

// An Editor is the one writer of a store. It changes the graph once, by Log or by
// Replace, in a single step.
type Editor struct {
	// Base is the store's data files, without the Changes in its log.
	Base *Store

	fsys vfs.FS
	lock io.Closer
	next *Writer // holds the place of the replacement
}

// Edit opens a store for writing. The caller must call Close.
func Edit(fsys vfs.FS, dir string) (_ *Editor, err error) {
	if !Is(fsys, dir) { // no lock file is left in someone's other directory
		s, err := Open(fsys, dir)
		if err != nil {
			return nil, err
		}
		_ = s.Close()
	}
	e := &Editor{fsys: fsys}
	if e.lock, err = claim(fsys, dir); err != nil {
		return nil, err
	}
	if e.Base, err = openBase(fsys, place{dir: dir}); err != nil {
		e.Close()
		return nil, err
	}
	// Half a store may lie there, and this update may have no work in those places.
	vfs.ClearAbandoned(fsys, filepath.Join(dir, ".."))
	vfs.ClearAbandoned(fsys, e.Base.path(derivedName))
	return e, nil
}

// claim takes the writer's lock of a store.
func claim(fsys vfs.FS, dir string) (io.Closer, error) {
	lock, err := vfs.LockBriefly(fsys, dir)
	if errors.Is(err, vfs.ErrLocked) {
		return nil, fmt.Errorf("%s: %w; try again when it has ended", dir, ErrBusy)
	} else if err != nil {
		return nil, fmt.Errorf("%s: cannot lock the store for writing: %w", dir, vfs.Cause(err))
	}
	return lock, nil
}

// Close drops a replacement that was not put in place, and lets other writers in.
func (e *Editor) Close() {
	if e.Base != nil {
		_ = e.Base.Close()
	}
	if e.next != nil {
		e.next.Abort()
	}
	_ = e.lock.Close()
}

// Current returns the graph with its log folded in, and how to close that.
func (e *Editor) Current(j *job.Job) (s *Store, release func() error, err error) {
	if e.Base.logFile == nil {
		return e.Base, func() error { return nil }, nil
	}
	if s, err = e.Base.folded(j, false); err != nil {
		return nil, nil, err
	}
	return s, s.Close, nil
}

// Log makes c the store's changes, which must not have Grown. The manifest names
// the log, so replacing the manifest is the one step.
func (e *Editor) Log(j *job.Job, c *Changes) error {
	s := e.Base
	work, err := vfs.NewWorkDir(j.FS, s.dir)
	if err != nil {
		return err
	}
	defer work.Close()
	put := func(name string, data []byte) error {
		if err := writeSynced(j, work.Path(name), data); err != nil {
			return err
		}
		if err := j.FS.Rename(work.Path(name), s.path(name)); err != nil {
			return err
		}
		return j.FS.SyncDir(s.dir)
	}
	var entry logEntry
	if !c.Empty() {
		log := c.encode()
		if entry = (logEntry{Bytes: int64(len(log)), Digest: fmt.Sprintf("%x", sha256.Sum256(log))}); entry != s.log {
			err = put(entry.name(), log)
		}
	}
	if err == nil && entry != s.log {
		var manifest []byte
		if manifest, err = encodeLogged(s.shape, s.digest, entry); err == nil {
			err = put(manifestName, manifest)
		}
	}
	if err != nil {
		return (&Writer{job: j, dest: s.dir}).explain(err)
	}
	_ = s.Close() // Windows cannot remove an open file
	e.sweep(work, entry)
	return nil
}

// sweep moves the logs and folds that the manifest no longer names to work, so
// that no reader finds half of one. What it cannot move, the next update does.
func (e *Editor) sweep(work *vfs.WorkDir, current logEntry) {
	s := e.Base
	for _, kind := range []struct{ prefix, kept string }{{logPrefix, s.path(current.name())}, {foldedName + "-", s.foldedDir(current)}} {
		dir := filepath.Dir(kind.kept)
		entries, _ := e.fsys.ReadDir(dir)
		for _, entry := range entries {
			if name := entry.Name(); isDigestName(name, kind.prefix) && name != filepath.Base(kind.kept) {
				_ = e.fsys.Rename(filepath.Join(dir, name), work.Path(name))
			}
		}
	}
}

// isDigestName reports whether a name starts with prefix and ends as a digest does.
func isDigestName(name, prefix string) bool {
	return strings.HasPrefix(name, prefix) && len(name)-len(strings.TrimRight(name, "0123456789abcdef")) == 16
}

// Stage returns where to build the store's replacement. It fails if the store
// cannot be replaced.
func (e *Editor) Stage(j *job.Job) (dir string, err error) {
	if e.next == nil {
		// A name such as . cannot be renamed.
		dest := e.Base.dir
		if name := filepath.Base(dest); name == "." || name == ".." {
			if dest, err = filepath.Abs(dest); err != nil {
				return "", err
			}
		}
		next := &Writer{job: j, replace: true, lock: io.NopCloser(nil)}
		if err := next.prepare(dest); err != nil {
			return "", err
		}
		e.next = next
	}
	return e.next.work.Path("store"), nil
}

// Replace puts what was built where Stage said, and has been closed, in the
// store's place.
func (e *Editor) Replace(j *job.Job) error {
	w, dir := e.next, e.next.work.Path("store")
	w.job = j
	if _, err := w.occupant(); err != nil {
		return err
	}
	info, err := j.FS.Stat(w.dest)
	if err == nil { // a private store stays private
		err = j.FS.Chmod(dir, info.Mode()&(fs.ModePerm|fs.ModeSetgid|fs.ModeSticky))
	}
	if err != nil && !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, fs.ErrPermission) {
		return w.explain(err)
	}
	_ = e.Base.Close()
	if runtime.GOOS == "windows" { // which cannot rename a directory with open files
		_ = e.lock.Close()
	}
	if err := j.Err(); err != nil {
		return err
	}
	return w.explain(w.move(dir, true))
}
