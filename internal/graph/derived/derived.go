// Package derived keeps what follows from a store's graph beside the store, so that it is
// built only once: the reverse lists, an index, a count. Package store has the bytes of such
// a set, and this one decides when it is built and where it lives.
package derived

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Recipe describes a derived set: arrays that follow from a store's graph, and
// are worth keeping with it.
type Recipe struct {
	// Name and the names of the Arrays are of lower-case letters, digits and dots.
	Name string
	// Version changes whenever the meaning of the arrays does.
	Version int
	// Arrays names the set's files. store.File(i) stands for the i-th.
	Arrays []string
	// Bytes estimates the set's size, to tell whether the store's disk has room.
	Bytes int64
	// Build fills the arrays with store.Write, from any goroutines and in any order. An
	// array ends with its last element written, and has no gaps. Build may be
	// called a second time, if the set could not be kept with the store.
	Build func(w *store.Writer) error
}

// Build returns a derived set of s, and builds it if no earlier call or process has. The
// result has no graph: it is read with store.NewColumn, Size and Value, and the caller closes it.
//
// The set is kept in the store's directory. If the store is temporary, read-only
// or on a full disk, it is kept in scratch space until s is closed.
func Build(j *job.Job, s *store.Store, r Recipe) (*store.Store, error) {
	return s.Hold(j, r.key(), func() (*store.Store, error) {
		if set, err := openKept(j, s, r); set != nil || err != nil {
			return set, err
		}
		if set, err := buildKept(j, s, r); set != nil || err != nil {
			return set, err
		}
		return buildInScratch(j, s, r)
	})
}

// Find is Build for a set that has been built, and otherwise returns nil.
func Find(j *job.Job, s *store.Store, r Recipe) (*store.Store, error) {
	return s.Hold(j, r.key(), func() (*store.Store, error) { return openKept(j, s, r) })
}

func (r Recipe) key() string { return fmt.Sprint(r.Name, "-", r.Version) }

func (r Recipe) header(graph string) store.SetHeader {
	return store.SetHeader{Name: r.Name, Version: r.Version, Graph: graph, Arrays: r.Arrays}
}

func (r Recipe) fill(w *store.Writer) error {
	if err := r.Build(w); err != nil {
		return err
	}
	return w.EndSet()
}

// openKept returns the set in the store's directory, or nil if there is none
// that this user may read.
func openKept(j *job.Job, s *store.Store, r Recipe) (*store.Store, error) {
	if !s.HasManifest() {
		return nil, nil
	}
	digest, err := s.Digest()
	if err != nil {
		return nil, err
	}
	dir := Dir(s, r.Name, r.Version, digest)
	return Open(j, s, dir, func() (*store.Store, error) { return store.OpenSet(j, dir, r.header(digest)) })
}

// buildKept builds a set in the store's directory. It returns nothing if that refuses the set.
func buildKept(j *job.Job, s *store.Store, r Recipe) (*store.Store, error) {
	work := WorkDir(j, s, r.Bytes)
	if work == nil {
		return nil, nil
	}
	digest, err := s.Digest()
	if err != nil {
		return nil, errors.Join(err, work.Close())
	}
	dir := Dir(s, r.Name, r.Version, digest)
	w, err := store.CreateSet(j, work, dir, r.header(digest))
	if err != nil {
		return nil, j.Err()
	}
	defer w.Abort()
	if err := r.fill(w); err != nil {
		return nil, err
	}
	built, err := w.SyncSet()
	if err != nil {
		return nil, j.Err()
	}
	Publish(j.FS, built, dir)
	return openKept(j, s, r)
}

func buildInScratch(j *job.Job, s *store.Store, r Recipe) (*store.Store, error) {
	// Beside a temporary store, the directory is sure to last as long as that does.
	work, err := vfs.NewWorkDir(j.FS, cmp.Or(s.ScratchParent(), j.TempDirs[0]))
	if err != nil {
		return nil, err
	}
	w, err := store.CreateSet(j, work, "", r.header(""))
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	if err := r.fill(w); err != nil {
		return nil, err
	}
	return w.ScratchSet(), nil
}
