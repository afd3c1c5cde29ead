package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	logPrefix = "changes-"
	// foldedName is the derived store that holds the graph with the log folded in.
	foldedName    = "folded"
	foldedVersion = 1
)

// A logEntry is what the manifest says of the log. The zero value means none.
type logEntry struct {
	Bytes  int64  `json:"bytes"`
	Digest string `json:"sha256"`
}

func (l logEntry) name() string { return fmt.Sprintf("%s%.16s", logPrefix, l.Digest) }

func (l logEntry) valid() bool {
	sum, err := hex.DecodeString(l.Digest)
	return l == logEntry{} || err == nil && len(sum) == sha256.Size && logHeaderBytes <= l.Bytes && l.Bytes <= maxLogBytes
}

// foldedDir returns where the fold of the store with a log is kept.
func (s *Store) foldedDir(l logEntry) string {
	return s.derivedDir(foldedName, foldedVersion, fmt.Sprintf("%x", sha256.Sum256([]byte(s.digest+l.Digest))))
}

// openBase opens the data files and the log that one manifest names. A writer
// replaces the manifest before it removes anything, so if the manifest is still
// there afterwards, the files were its own and an error is real.
func openBase(fsys vfs.FS, at place) (s *Store, err error) {
	path := at.path(manifestName)
	for {
		before, _ := fsys.Stat(path)
		s, err = openFiles(fsys, at)
		if after, _ := fsys.Stat(path); sameFile(before, after) {
			return s, err
		}
		if err == nil {
			_ = s.Close()
		}
	}
}

// sameFile reports whether nothing took the place of a file, or of its absence.
func sameFile(before, after fs.FileInfo) bool {
	if before == nil || after == nil {
		return before == after
	}
	return os.SameFile(before, after) && (before.IsDir() || before.ModTime().Equal(after.ModTime()))
}

func (s *Store) openLog(fsys vfs.FS) (err error) {
	name := s.log.name()
	if s.logFile, err = s.open(fsys, name, s.log.Bytes); err != nil {
		return err
	}
	if got, err := digestOf(s.logFile, s.log.Bytes); err != nil {
		return s.unreadable(name, err)
	} else if got != s.log.Digest {
		return s.damaged(name, "it does not match the manifest")
	}
	return nil
}

// ChangesBytes returns the memory that Changes takes.
func (s *Store) ChangesBytes() int64 { return 2*s.log.Bytes + min(4*s.log.Bytes, 32*maxLogVertices) }

// Changes returns what the log holds, in memory from a, or nil if there is no log.
// Only the store of an Editor can have one.
func (s *Store) Changes(j *job.Job, a *job.Arena) (*Changes, error) {
	if s.logFile == nil {
		return nil, nil
	}
	if !a.Reserve(s.ChangesBytes()) {
		return nil, a.Err()
	}
	log, name := make([]byte, s.log.Bytes), s.log.name()
	if err := j.ReadAt(s.logFile, log, 0); err != nil {
		return nil, s.unreadable(name, err)
	}
	if fmt.Sprintf("%x", sha256.Sum256(log)) != s.log.Digest {
		return nil, s.damaged(name, "it does not match the manifest")
	}
	c, err := decodeChanges(log, s.shape)
	if err != nil {
		return nil, s.damaged(name, "%v", err)
	}
	return c, nil
}

// OpenCurrent opens the graph in dir as the last update left it. If the store has
// a log, the result is its fold, which is built and kept like a derived set.
func OpenCurrent(j *job.Job, dir string) (*Store, error) {
	base, err := openBase(j.FS, place{dir: dir})
	if err != nil || base.logFile == nil {
		return base, err
	}
	s, err := base.folded(j, true)
	if err != nil {
		_ = base.Close()
		return nil, err
	}
	s.base, s.onClose = base, base.Close
	return s, nil
}

// folded returns the fold of a store that has a log. If there is none yet it
// builds one, to keep or as a temporary store.
func (s *Store) folded(j *job.Job, keep bool) (folded *Store, err error) {
	vfs.ClearAbandoned(j.FS, s.path(derivedName))
	dir := s.foldedDir(s.log)
	open := func() error {
		return ifThere(j.FS, dir, func() (err error) {
			folded, err = openBase(j.FS, place{dir: dir, derived: true})
			return err
		})
	}
	if err := open(); folded != nil || err != nil {
		return folded, err
	}
	a := j.Arena("folding the store's changes")
	defer a.Free()
	// The log bounds its own changes, so that a budget is refused only once.
	edges := min(s.log.Bytes/8, maxLogEdges)
	vertices := min((s.log.Bytes-8*edges)/logVertexBytes, maxLogVertices)
	shape := Shape{Edges: s.shape.Edges + edges, MaxList: s.shape.MaxList, Classes: s.shape.Classes}
	if err := j.Require(s.ChangesBytes()+FoldBytes(shape, edges, vertices)+foldBufferBytes(shape), "folding the store's changes"); err != nil {
		return nil, err
	}
	c, err := s.Changes(j, a)
	if err != nil {
		return nil, err
	}
	if keep {
		if err := s.keepFold(j, c, dir); err != nil {
			return nil, err
		}
		if err := open(); folded != nil || err != nil {
			return folded, err
		}
	}
	return Fold(j, s, c, "")
}

// keepFold puts the fold in dir, unless the store's directory refuses it.
func (s *Store) keepFold(j *job.Job, c *Changes, dir string) error {
	work := s.workBeside(j, s.shape.Bytes())
	if work == nil {
		return nil
	}
	defer work.Close()
	folded, err := Fold(j, s, c, work.Path(foldedName))
	if errors.Is(err, fs.ErrNotExist) { // an update has replaced the store
		return j.Err()
	} else if err != nil {
		return err
	}
	_ = folded.Close() // Windows cannot rename a directory with open files
	publish(j.FS, folded.dir, dir)
	return nil
}

// publish moves a finished directory to its place among the derived ones. That
// fails if another process came first, whose work is the same; and what is lost in
// a crash is built again.
func publish(fsys vfs.FS, from, to string) {
	if fsys.Rename(from, to) == nil {
		_ = fsys.SyncDir(filepath.Dir(to))
	}
}
