package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// derivedName is the directory of a store that holds its derived sets.
const derivedName = "derived"

// A Recipe describes a derived set: arrays that follow from a store's graph, and
// are worth keeping with it.
type Recipe struct {
	// Name and the names of the Arrays are of lower-case letters, digits and dots.
	Name string
	// Version changes whenever the meaning of the arrays does.
	Version int
	// Arrays names the set's files. File(i) stands for the i-th.
	Arrays []string
	// Bytes estimates the set's size, to tell whether the store's disk has room.
	Bytes int64
	// Build fills the arrays with Write, from any goroutines and in any order. An
	// array ends with its last element written, and has no gaps. Build may be
	// called a second time, if the set could not be kept with the store.
	Build func(w *Writer) error
}

// A slot holds a derived set for as long as its store is open.
type slot struct {
	busy chan struct{} // holds a token while the set is opened or built
	set  *set
}

// Derive returns a derived set, and builds it if no earlier call or process has.
// The result has no graph: it is read with NewColumn, Size and Value, and the
// caller closes it.
//
// The set is kept in the store's directory. If the store is temporary, read-only
// or on a full disk, it is kept in scratch space until s is closed.
func (s *Store) Derive(j *job.Job, r Recipe) (*Store, error) { return s.derive(j, r, true) }

// Derived is Derive for a set that has been built, and otherwise returns nil.
func (s *Store) Derived(j *job.Job, r Recipe) (*Store, error) { return s.derive(j, r, false) }

func (s *Store) derive(j *job.Job, r Recipe, build bool) (_ *Store, err error) {
	known, _ := s.slots.LoadOrStore(fmt.Sprint(r.Name, "-", r.Version), &slot{busy: make(chan struct{}, 1)})
	slot := known.(*slot)
	select {
	case slot.busy <- struct{}{}:
		defer func() { <-slot.busy }()
	case <-j.Context().Done():
		return nil, j.Err()
	}
	if s.gone.Load() {
		return nil, fs.ErrClosed
	}
	if slot.set == nil {
		slot.set, err = s.openKept(j, r)
	}
	if slot.set == nil && err == nil && build {
		slot.set, err = s.buildSet(j, r)
	}
	if slot.set == nil {
		return nil, err
	}
	slot.set.users.Add(1)
	return &Store{dir: slot.set.dir, set: slot.set, onClose: slot.set.release}, nil
}

// releaseSets gives up the store's own hold on its derived sets.
func (s *Store) releaseSets() (err error) {
	s.gone.Store(true)
	for _, known := range s.slots.Range {
		slot := known.(*slot)
		slot.busy <- struct{}{}
		if slot.set != nil {
			err = errors.Join(err, slot.set.release())
		}
		<-slot.busy
	}
	return err
}

// Size returns the bytes in a file of a store or a derived set.
func (s *Store) Size(f File) int64 { return s.array(f).size }

// Value returns what SetValue recorded for a derived set, or else 0.
func (s *Store) Value(name string) int64 { return s.set.about.Values[name] }

// SetValue records a number with a derived set.
func (w *Writer) SetValue(name string, value int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.store.set.about.Values[name] = value
}

// inPlace reports whether the store's directory still holds this store, which
// an update or an import may have replaced.
func (s *Store) inPlace(fsys vfs.FS) bool {
	if s.digest == "" {
		return false
	}
	ours, err := s.sums.Stat()
	theirs, otherErr := fsys.Stat(s.path(sumsName))
	return err == nil && otherErr == nil && os.SameFile(ours, theirs)
}

// derivedDir returns the place of what derives from the data with a digest.
func (s *Store) derivedDir(name string, version int, digest string) string {
	return filepath.Join(s.dir, derivedName, fmt.Sprintf("%s-%d-%.16s", name, version, digest))
}

// openKept returns the set in the store's directory, or nil if there is none
// that this user may read.
func (s *Store) openKept(j *job.Job, r Recipe) (*set, error) {
	if s.digest == "" {
		return nil, nil
	}
	// A run may have been killed with the set in place, and no later one builds it.
	vfs.ClearAbandoned(j.FS, s.path(derivedName))
	dir := s.derivedDir(r.Name, r.Version, s.digest)
	var set *set
	err := ifThere(j.FS, dir, func() (err error) { set, err = openSet(j, dir); return err })
	if set == nil {
		return nil, err
	}
	if about := set.about; about.Name != r.Name || about.Set != r.Version || about.Graph != s.digest || len(about.Arrays) != len(r.Arrays) {
		return nil, errors.Join(set.damaged(manifestName, "it describes another set, or another graph"), set.release())
	}
	return set, nil
}

// ifThere calls use if a derived directory exists. It drops the error if that is
// closed to this user, or if an update took it away meanwhile.
func ifThere(fsys vfs.FS, dir string, use func() error) error {
	before, err := fsys.Stat(dir)
	if err != nil {
		return nil
	}
	if err = use(); err == nil || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	if after, _ := fsys.Stat(dir); !sameFile(before, after) {
		return nil
	}
	return err
}

// workBeside returns a work directory among the store's derived sets, or nil if
// the store cannot keep that many more bytes.
func (s *Store) workBeside(j *job.Job, bytes int64) *vfs.WorkDir {
	if !s.inPlace(j.FS) {
		return nil
	}
	if free, _, err := j.FS.FreeSpace(s.dir); err == nil && free < bytes+bytes/4+1<<20 {
		return nil
	}
	_ = j.FS.Mkdir(s.path(derivedName), 0o777) // the next step shows whether it is there
	work, _ := vfs.NewWorkDir(j.FS, s.path(derivedName))
	return work
}

func (s *Store) buildSet(j *job.Job, r Recipe) (*set, error) {
	if work := s.workBeside(j, r.Bytes); work != nil {
		if set, err := s.buildKept(j, r, work); set != nil || err != nil {
			return set, err
		}
	}
	parent := j.TempDirs[0]
	if s.temp != nil { // beside the store, in a directory that is sure to last as long
		parent = filepath.Dir(s.temp.Path(""))
	}
	work, err := vfs.NewWorkDir(j.FS, parent)
	if err != nil {
		return nil, err
	}
	w := &Writer{job: j, work: work}
	defer w.Abort()
	if err := w.beginSet(r); err != nil {
		return nil, w.explain(err)
	}
	if err := w.fillSet(r); err != nil {
		return nil, err
	}
	set := w.store.set
	set.temp = &scratchDir{w.work, j, w.written}
	w.work = nil
	w.store = nil
	return set, nil
}

// buildKept builds a set in work and moves it into place. It returns nothing if
// the store's directory refuses the set.
func (s *Store) buildKept(j *job.Job, r Recipe, work *vfs.WorkDir) (*set, error) {
	w := &Writer{job: j, work: work, dest: s.derivedDir(r.Name, r.Version, s.digest)}
	defer w.Abort()
	if w.beginSet(r) != nil {
		return nil, nil
	}
	if err := w.fillSet(r); err != nil {
		return nil, err
	}
	set := w.store.set
	set.about.Graph = s.digest
	if set.sync(j) != nil {
		return nil, j.Err()
	}
	w.store.closeFiles() // Windows cannot rename a directory with open files
	w.store = nil
	publish(j.FS, set.dir, w.dest)
	return s.openKept(j, r)
}

// beginSet creates the files of a derived set, whose sizes are not known.
func (w *Writer) beginSet(r Recipe) (err error) {
	about := setManifest{Format: setFormat, Version: Version, Name: r.Name, Set: r.Version, Arrays: []setArray{}, Values: map[string]int64{}}
	for _, name := range r.Arrays {
		about.Arrays = append(about.Arrays, setArray{Name: name, Bytes: math.MaxInt64})
	}
	set := newSet(w.work.Path("set"), about)
	w.store = &Store{dir: set.dir, set: set}
	w.partial = map[blockID]int{}
	w.ends = make([]int64, len(r.Arrays))
	if err := w.job.FS.Mkdir(set.dir, 0o777); err != nil {
		return err
	}
	for i := range set.arrays {
		a := &set.arrays[i]
		if a.file, err = w.job.FS.Create(a.path(a.name), 0o666); err != nil {
			return err
		}
		if a.sums, err = w.job.FS.Create(a.path(a.sumsName), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// fillSet runs the recipe, and then ends each array where the writing did.
func (w *Writer) fillSet(r Recipe) error {
	if err := r.Build(w); err != nil {
		return err
	}
	set, total := w.store.set, int64(0)
	for f, end := range w.ends {
		a := &set.arrays[f]
		a.size = end
		set.about.Arrays[f].Bytes = end
		total = total + end
		if end%BlockBytes == 0 {
			continue
		}
		sum, _, err := w.checksum(a, blockID{File(f), end / BlockBytes}, nil)
		if err == nil {
			err = w.job.WriteAt(a.sums, raw.Bytes([]uint32{sum}), 4*(end/BlockBytes))
		}
		if err != nil {
			return w.explain(err)
		}
	}
	if len(w.partial) > 0 || w.written != total {
		return fmt.Errorf("internal error: the arrays of %s have gaps or overlaps", r.Name)
	}
	return nil
}
