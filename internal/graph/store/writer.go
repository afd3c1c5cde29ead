package store

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Writer builds a store in a work directory, from which Commit moves it into
// place. Its files are written in any order, from any number of goroutines.
type Writer struct {
	job     *job.Job
	dest    string // empty for a temporary store
	replace bool
	work    *vfs.WorkDir
	store   *Store
	lock    io.Closer // on the store at dest

	listsOnly bool
	cache     *job.Cache // nil, except after OnlyForCounts

	mu      sync.Mutex
	partial map[blockID]int // the bytes written so far to incomplete blocks
	written int64
	maxList int64
	ends    []int64 // by array of a derived set: how far it has been written
}

// Create prepares to write a store to dest, or a temporary one if dest is empty.
// It fails at once if dest cannot be used. The caller must call Abort.
func Create(j *job.Job, dest string, replace bool) (w *Writer, err error) {
	w = &Writer{job: j, replace: replace}
	if err := w.prepare(dest); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

func (w *Writer) prepare(dest string) (err error) {
	parent := w.job.TempDirs[0]
	if dest != "" {
		w.dest = filepath.Clean(dest)
		if target, err := filepath.EvalSymlinks(w.dest); err == nil {
			w.dest = target
		}
		if _, err := w.occupant(); err != nil {
			return err
		}
		parent = filepath.Dir(w.dest)
	}
	w.work, err = vfs.NewWorkDir(w.job.FS, parent)
	return err
}

// OnlyForCounts makes a temporary store one of lists alone, which stays in the job's cache while
// there is room. The cache may be nil. After Commit the store owns it, and passes it on to each
// call that [Store.Start] begins, so only one of those may run at a time.
func (w *Writer) OnlyForCounts(cache *job.Cache) {
	w.listsOnly = true
	w.cache = cache
}

// ListsOnly reports whether the store takes no ids.
func (w *Writer) ListsOnly() bool { return w.listsOnly }

// Begin creates the files of a store of the given shape, whose MaxList need not
// be known. It may be called again, to start over.
func (w *Writer) Begin(shape Shape) (err error) {
	fsys := w.job.FS
	dir := w.work.Path("store")
	if w.store != nil {
		w.store.closeFiles()
		w.countScratch(-w.written)
		if err := fsys.RemoveAll(dir); err != nil {
			return w.explain(err)
		}
	}
	shape.listsOnly = shape.listsOnly || w.listsOnly
	s := &Store{shape: shape, place: place{dir: dir}}
	w.store = s
	w.partial = map[blockID]int{}
	w.written = 0
	w.maxList = 0
	if err := fsys.Mkdir(dir, 0o777); err != nil {
		return w.explain(err)
	}
	for f := range files {
		if s.files[f], err = w.create(fileNames[f]); err != nil {
			return w.explain(err)
		}
	}
	s.sums, err = w.create(sumsName)
	return w.explain(err)
}

func (w *Writer) create(name string) (vfs.File, error) {
	file, err := w.job.FS.Create(w.store.path(name), 0o666)
	if err != nil || w.cache == nil {
		return file, err
	}
	return w.job.Cached(file, w.explain), nil
}

func (w *Writer) countScratch(n int64) {
	if w.dest == "" {
		w.job.CountScratch(n)
	}
}

// A scratchDir holds a temporary store or set, whose bytes count as the scratch
// space of the job that wrote them until it is closed.
type scratchDir struct {
	*vfs.WorkDir
	job   *job.Job
	bytes int64
}

func (d *scratchDir) Close() error {
	d.job.CountScratch(-d.bytes)
	return d.WorkDir.Close()
}

// Write puts elements at index i of a file. Each must be written exactly once.
func Write[T any](w *Writer, f File, elements []T, i int64) error {
	if len(elements) == 0 {
		return nil
	}
	return w.explain(w.write(f, raw.Bytes(elements), i*int64(raw.Size[T]())))
}

// Commit completes the store and returns it open.
func (w *Writer) Commit() (*Store, error) {
	s := w.store
	if len(w.partial) > 0 || w.written != s.shape.Bytes()-s.shape.sumOffset(files) {
		return nil, errors.New("the input changed while it was being read")
	}
	s.shape.MaxList = w.maxList
	if w.dest == "" {
		s.temp = &scratchDir{w.work, w.job, w.written}
		s.cache = w.cache
		w.work = nil
		w.store = nil
		return s, nil
	}
	w.job.Phase("sync", "bytes", s.shape.Bytes())
	if err := w.sync(); err != nil {
		return nil, w.explain(err)
	}
	s.closeFiles() // Windows cannot rename a directory with open files
	w.store = nil
	occupied, err := w.occupant()
	if err != nil {
		return nil, err
	}
	if err := w.move(s.dir, occupied); err != nil {
		return nil, w.explain(err)
	}
	return OpenBase(w.job.FS, w.dest) // without the log of an update that has already followed
}

func (w *Writer) sync() error {
	j, s := w.job, w.store
	digest, err := s.Digest()
	if err != nil {
		return err
	}
	text, err := encodeManifest(s.shape, digest, LogEntry{})
	if err != nil {
		return err
	}
	if err := writeSynced(j, s.path(manifestName), text); err != nil {
		return err
	}
	all := append(s.files[:], s.sums)
	err = j.Parallel(len(all), func(i int) error {
		err := vfs.Sync(j.Context(), all[i])
		if File(i) < files {
			j.Advance(s.shape.Size(File(i)))
		}
		return w.explain(err)
	})
	if err != nil {
		return err
	}
	return j.FS.SyncDir(s.dir)
}

// Abort removes what is left in the work directory. After Commit it leaves the
// store alone.
func (w *Writer) Abort() {
	if w.store != nil {
		w.store.closeFiles()
	}
	if w.work != nil {
		_ = w.work.Close() // if this fails, the next run clears it
	}
	if w.lock != nil {
		_ = w.lock.Close()
	}
	w.store = nil
	w.work = nil
	w.lock = nil
}

func (w *Writer) explain(err error) error { return explain(w.job, w.dest, err) }

// explain names the place that the user chose, not the work directory.
func explain(j *job.Job, dest string, err error) error {
	switch {
	case err == nil || err == j.Err():
		return err
	case dest == "":
		return fmt.Errorf("temporary store in %s: %w", j.TempDirs[0], vfs.Cause(err))
	}
	return fmt.Errorf("%s: %w", dest, vfs.Cause(err))
}
