package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// maxManifestBytes is far above any real manifest.
const maxManifestBytes = 64 << 10

// A Store is an open store, or an open derived set, whose arrays are read like a store's
// files. It is safe for concurrent use.
type Store struct {
	place
	shape Shape
	files [files]vfs.File
	sums  vfs.File
	temp  *scratchDir // holds a temporary store
	cache *job.Cache  // holds what of it is in memory, or is nil

	digest string      // of a store with a manifest
	set    *set        // the arrays, if this is a derived set
	slots  sync.Map    // of *slot, by the name and version of a set derived from this
	gone   atomic.Bool // Close has begun

	log     LogEntry
	logFile vfs.File // nil without a log
	base    *Store   // the store whose fold this is

	closed   sync.Once
	closeErr error
	onClose  func() error
}

// Shape returns the sizes of the store's contents.
func (s *Store) Shape() Shape { return s.shape }

// Is reports whether dir is a store, whole or damaged, of any version.
func Is(fsys vfs.FS, dir string) bool {
	if text, err := readManifest(fsys, dir); err == nil && bytes.HasPrefix(text, []byte(manifestStart)) {
		return true
	}
	for _, name := range []string{sumsName, fileNames[Index], fileNames[Order]} {
		if _, err := fsys.Stat(filepath.Join(dir, name)); err != nil {
			return false
		}
	}
	return true
}

func readManifest(fsys vfs.FS, dir string) ([]byte, error) {
	f, err := fsys.Open(filepath.Join(dir, manifestName))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxManifestBytes))
}

// Open opens the store in dir. It checks the manifest, the checksums and the
// sizes of the files; their blocks are checked as they are read. It refuses a store
// with a log of changes, which takes changelog.OpenCurrent.
func Open(fsys vfs.FS, dir string) (*Store, error) {
	s, err := openBase(fsys, place{dir: dir})
	if err == nil && s.logFile != nil {
		_ = s.Close()
		return nil, fmt.Errorf("%s: it has changes that are not folded in", dir)
	}
	return s, err
}

func openFiles(fsys vfs.FS, at place) (_ *Store, err error) {
	dir := at.dir
	if _, err := fsys.Stat(dir); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, vfs.Cause(err))
	}
	s := &Store{place: at}
	text, err := readManifest(fsys, dir)
	if !errors.Is(err, fs.ErrPermission) && !at.derived && !Is(fsys, dir) {
		return nil, fmt.Errorf("%s: %w", dir, ErrNotStore)
	}
	if err != nil {
		return nil, s.unreadable(manifestName, err)
	}
	var m manifest
	if s.shape, m, err = decodeManifest(text); err != nil && at.derived {
		return nil, fmt.Errorf("%s: %w; %s", s.path(manifestName), err, at.remedy())
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path(manifestName), err)
	}
	defer func() {
		if err != nil {
			_ = s.Close()
		}
	}()
	for f := range files {
		if s.files[f], err = s.open(fsys, fileNames[f], s.shape.Size(f)); err != nil {
			return nil, err
		}
	}
	if s.sums, err = s.open(fsys, sumsName, s.shape.sumOffset(files)); err != nil {
		return nil, err
	}
	if err := at.checkDigest(s.sums, sumsName, s.shape.sumOffset(files), m.Digest); err != nil {
		return nil, err
	}
	s.digest = m.Digest
	s.log = m.Log
	if s.log != (LogEntry{}) {
		if err := s.openLog(fsys); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// array returns one of the files of a store or a derived set.
func (s *Store) array(f File) checkedFile {
	if s.set != nil {
		return s.set.arrays[f]
	}
	a := checkedFile{
		place: s.place, name: fileNames[f], sumsName: sumsName, file: s.files[f], sums: s.sums,
		size: s.shape.Size(f), sumsAt: s.shape.sumOffset(f), key: uint32(f),
	}
	if s.shape.listsOnly {
		a.key += uint32(files)
	}
	return a
}

// Digest identifies the store's contents, temporary or not.
func (s *Store) Digest() (string, error) {
	if s.digest != "" {
		return s.digest, nil
	}
	if s.set != nil {
		return "", errors.New("a derived set has no digest")
	}
	return digestOf(s.sums, s.shape.sumOffset(files))
}

// OnClose has Close call finish too.
func (s *Store) OnClose(finish func() error) { s.onClose = finish }

// Close closes the files, and removes a temporary store. It may be called again.
func (s *Store) Close() error {
	s.closed.Do(func() {
		s.closeErr = s.releaseSets()
		closeAll(append(s.files[:], s.sums, s.logFile)...)
		s.cache.Close()
		if s.temp != nil {
			s.closeErr = errors.Join(s.closeErr, s.temp.Close())
		}
		if s.onClose != nil {
			s.closeErr = errors.Join(s.closeErr, s.onClose())
		}
	})
	return s.closeErr
}

// closeFiles closes the files of a store or set that is being written.
func (s *Store) closeFiles() {
	if s.set != nil {
		s.set.closeFiles()
	}
	closeAll(append(s.files[:], s.sums)...)
}

// closeAll ignores errors: what had to reach the disk has been synced.
func closeAll(files ...vfs.File) {
	var group sync.WaitGroup
	for _, f := range files {
		if f != nil {
			group.Go(func() { _ = f.Close() })
		}
	}
	group.Wait()
}

// Damaged returns the error for contents that cannot be right.
func (s *Store) Damaged(f File, format string, args ...any) error {
	a := s.array(f)
	return a.damaged(a.name, format, args...)
}

// Size returns the bytes in a file of a store or a derived set.
func (s *Store) Size(f File) int64 { return s.array(f).size }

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

// OpenBase opens the data files of the store in dir, whether it has a log or not.
func OpenBase(fsys vfs.FS, dir string) (*Store, error) { return openBase(fsys, place{dir: dir}) }

// OpenFold opens a fold that is kept among the derived sets of another store.
func OpenFold(fsys vfs.FS, dir string) (*Store, error) {
	return openBase(fsys, place{dir: dir, derived: true})
}

// Adopt makes a fold stand for the store that it is the fold of, in Verify and Close.
func (s *Store) Adopt(base *Store) {
	s.base = base
	s.onClose = base.Close
}
