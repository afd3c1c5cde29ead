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

// isPart reports whether a name in a store's directory belongs to the store.
func isPart(name string) bool {
	return name == manifestName || name == sumsName || name == derivedName || slices.Contains(fileNames[:], name) ||
		isDigestName(name, logPrefix) || vfs.IsTransient(name)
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
			if w.lock, err = claim(fsys, w.dest); errors.Is(err, ErrBusy) {
				return false, err
			}
		}
		return true, nil
	}
	return false, fmt.Errorf("%s: exists and is %w, so it is never replaced", w.dest, ErrNotStore)
}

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
	s := &Store{shape: shape, dir: dir}
	w.store = s
	w.partial = map[blockID]int{}
	w.written = 0
	w.maxList = 0
	if err := fsys.Mkdir(dir, 0o777); err != nil {
		return w.explain(err)
	}
	for f := range files {
		if s.files[f], err = fsys.Create(s.path(fileNames[f]), 0o666); err != nil {
			return w.explain(err)
		}
	}
	s.sums, err = fsys.Create(s.path(sumsName), 0o666)
	return w.explain(err)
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

// explain names the place that the user chose, not the work directory.
func (w *Writer) explain(err error) error {
	switch {
	case err == nil || err == w.job.Err():
		return err
	case w.dest == "":
		return fmt.Errorf("temporary store in %s: %w", w.job.TempDirs[0], vfs.Cause(err))
	}
	return fmt.Errorf("%s: %w", w.dest, vfs.Cause(err))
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
	return OpenCurrent(w.job, w.dest) // an update may already have followed
}

func (w *Writer) sync() error {
	j, s := w.job, w.store
	digest, err := s.Digest()
	if err != nil {
		return err
	}
	text, err := encodeManifest(s.shape, digest)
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
