package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// ErrBusy reports a store that another writer has.
var ErrBusy = errors.New("another update or import is writing to this store")

// Claim takes the writer's lock of a store.
func Claim(fsys vfs.FS, dir string) (io.Closer, error) {
	lock, err := vfs.LockBriefly(fsys, dir)
	if errors.Is(err, vfs.ErrLocked) {
		return nil, fmt.Errorf("%s: %w; try again when it has ended", dir, ErrBusy)
	} else if err != nil {
		return nil, fmt.Errorf("%s: cannot lock the store for writing: %w", dir, vfs.Cause(err))
	}
	return lock, nil
}

// isPart reports whether a name in a store's directory belongs to the store.
func isPart(name string) bool {
	return name == manifestName || name == sumsName || name == derivedName || slices.Contains(fileNames[:], name) ||
		IsDigestName(name, LogPrefix) || vfs.IsTransient(name)
}

// occupant reports whether something is at dest that may be replaced, and fails
// if something is there that may not. It keeps other writers from a store.
func (w *Writer) occupant() (bool, error) {
	fsys := w.job.FS
	info, err := fsys.Stat(w.dest)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, w.explain(err)
	}
	entries, err := fsys.ReadDir(w.dest)
	switch {
	case !info.IsDir():
	case err != nil:
		return false, w.explain(err)
	case len(entries) == 0 && filepath.Base(w.dest) != ".":
		return true, nil
	case !Is(fsys, w.dest):
	case !w.replace:
		return false, fmt.Errorf("%s: %w", w.dest, ErrExists)
	default:
		for _, e := range entries {
			if name := e.Name(); !isPart(name) {
				return false, fmt.Errorf("%s: replacing this store would lose %q, which is not part of it; move that away first", w.dest, name)
			}
		}
		if w.lock == nil && runtime.GOOS != "windows" { // where a writer's open files stop the renaming
			// A store that cannot be locked cannot be updated either.
			if w.lock, err = Claim(fsys, w.dest); errors.Is(err, ErrBusy) {
				return false, err
			}
		}
		return true, nil
	}
	return false, fmt.Errorf("%s: exists and is %w, so it is never replaced", w.dest, ErrNotStore)
}

// move puts dir at dest. What was there ends up in the work directory.
func (w *Writer) move(dir string, occupied bool) error {
	fsys := w.job.FS
	var err error
	if !occupied {
		err = fsys.Rename(dir, w.dest)
	} else if err = fsys.Exchange(dir, w.dest); errors.Is(err, errors.ErrUnsupported) {
		// The old store waits outside the work directory, which a later run would
		// clear if this one died between the renames.
		old := fmt.Sprintf("%s.old-%08x", w.dest, rand.Uint32())
		if err = fsys.Rename(w.dest, old); err != nil {
			return err
		}
		if err = fsys.Rename(dir, w.dest); err != nil {
			return errors.Join(err, fsys.Rename(old, w.dest))
		}
		err = fsys.Rename(old, dir)
	}
	if err != nil {
		return err
	}
	return fsys.SyncDir(filepath.Dir(w.dest))
}

// A Replacement is the place of a store that is built to take that of another.
type Replacement struct{ writer *Writer }

// NewReplacement fails if the store in dir cannot be replaced. The caller holds the writer's
// lock of that store, and must call Abort.
func NewReplacement(j *job.Job, dir string) (*Replacement, error) {
	// A name such as . cannot be renamed.
	if name := filepath.Base(dir); name == "." || name == ".." {
		absolute, err := filepath.Abs(dir)
		if err != nil {
			return nil, err
		}
		dir = absolute
	}
	w := &Writer{job: j, replace: true, lock: io.NopCloser(nil)}
	if err := w.prepare(dir); err != nil {
		return nil, err
	}
	return &Replacement{writer: w}, nil
}

// Dir returns where to build the new store.
func (r *Replacement) Dir() string { return r.writer.work.Path("store") }

// Commit puts the new store, which has been closed, in the place of the old one.
func (r *Replacement) Commit(j *job.Job) error {
	w := r.writer
	w.job = j
	if _, err := w.occupant(); err != nil {
		return err
	}
	info, err := j.FS.Stat(w.dest)
	if err == nil { // a private store stays private
		err = j.FS.Chmod(r.Dir(), info.Mode()&(fs.ModePerm|fs.ModeSetgid|fs.ModeSticky))
	}
	if err != nil && !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, fs.ErrPermission) {
		return w.explain(err)
	}
	if err := j.Err(); err != nil {
		return err
	}
	return w.explain(w.move(r.Dir(), true))
}

// Abort removes the new store or, after Commit, the old one.
func (r *Replacement) Abort() { r.writer.Abort() }
