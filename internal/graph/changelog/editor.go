package changelog

import (
	"io"
	"path/filepath"
	"runtime"

	"github.com/dmgt-go/dmgt/internal/graph/store"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// An Editor is the one writer of a store. It changes the graph once, by Log or by
// Replace, in a single step.
type Editor struct {
	// Base is the store's data files, without the Changes in its log.
	Base *store.Store

	fsys vfs.FS
	lock io.Closer
	next *store.Replacement // nil until Stage
}

// Edit opens a store for writing. The caller must call Close.
func Edit(fsys vfs.FS, dir string) (_ *Editor, err error) {
	if !store.Is(fsys, dir) { // no lock file is left in someone's other directory
		s, err := store.Open(fsys, dir)
		if err != nil {
			return nil, err
		}
		_ = s.Close()
	}
	e := &Editor{fsys: fsys}
	if e.lock, err = store.Claim(fsys, dir); err != nil {
		return nil, err
	}
	if e.Base, err = store.OpenBase(fsys, dir); err != nil {
		e.Close()
		return nil, err
	}
	// Half a store may lie there, and this update may have no work in those places.
	vfs.ClearAbandoned(fsys, filepath.Join(dir, ".."))
	vfs.ClearAbandoned(fsys, e.Base.DerivedRoot())
	return e, nil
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
func (e *Editor) Current(j *job.Job) (s *store.Store, release func() error, err error) {
	if !e.Base.HasLog() {
		return e.Base, func() error { return nil }, nil
	}
	if s, err = openFold(j, e.Base, false); err != nil {
		return nil, nil, err
	}
	return s, s.Close, nil
}

// Log makes c the store's changes, which must not have Grown.
func (e *Editor) Log(j *job.Job, c *Changes) error {
	work, err := vfs.NewWorkDir(j.FS, e.Base.Dir())
	if err != nil {
		return err
	}
	defer work.Close()
	var log []byte
	if !c.Empty() {
		log = c.encode()
	}
	entry, err := e.Base.WriteLog(j, work, log)
	if err != nil {
		return err
	}
	fold, err := foldDir(e.Base, entry)
	if err != nil {
		return err
	}
	_ = e.Base.Close() // Windows cannot remove an open file
	e.discardOthers(work, store.LogPrefix, filepath.Join(e.Base.Dir(), entry.Name()))
	e.discardOthers(work, store.FoldName+"-", fold)
	return nil
}

// discardOthers removes the logs or folds with a prefix that lie beside the current one. It
// moves them to work, so that no reader finds half of one. What it cannot move, the next
// update does.
func (e *Editor) discardOthers(work *vfs.WorkDir, prefix, current string) {
	dir := filepath.Dir(current)
	entries, _ := e.fsys.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if store.IsDigestName(name, prefix) && name != filepath.Base(current) {
			_ = e.fsys.Rename(filepath.Join(dir, name), work.Path(name))
		}
	}
}

// Stage returns where to build the store's replacement. It fails if the store
// cannot be replaced.
func (e *Editor) Stage(j *job.Job) (dir string, err error) {
	if e.next == nil {
		if e.next, err = store.NewReplacement(j, e.Base.Dir()); err != nil {
			return "", err
		}
	}
	return e.next.Dir(), nil
}

// Replace puts what was built where Stage said, and has been closed, in the
// store's place.
func (e *Editor) Replace(j *job.Job) error {
	_ = e.Base.Close()
	if runtime.GOOS == "windows" { // which cannot rename a directory with open files
		_ = e.lock.Close()
	}
	return e.next.Commit(j)
}
