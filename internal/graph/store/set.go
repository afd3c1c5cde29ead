package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const setFormat = "dmgt derived set"

// A SetHeader says what a derived set is.
type SetHeader struct {
	Name    string
	Version int
	Graph   string   // the digest of the store that it derives from
	Arrays  []string // the names of its files; File(i) stands for the i-th
}

// A set is the open files of a derived set.
type set struct {
	place
	about  setManifest
	arrays []checkedFile
	temp   *scratchDir // holds a set in scratch space
	users  atomic.Int64
}

type setManifest struct {
	Format  string           `json:"format"`
	Version int              `json:"version"`
	Name    string           `json:"name"`
	Set     int              `json:"set_version"`
	Graph   string           `json:"graph_sha256"`
	Arrays  []setArray       `json:"arrays"`
	Values  map[string]int64 `json:"values"`
}

type setArray struct {
	Name   string `json:"name"`
	Bytes  int64  `json:"bytes"`
	Digest string `json:"checksums_sha256"`
}

var arrayName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]*$`)

func decodeSetManifest(text []byte) (m setManifest, err error) {
	if err := unseal(text, &m, &m.Version); err != nil {
		return m, err
	}
	valid := m.Format == setFormat
	for _, a := range m.Arrays {
		valid = valid && arrayName.MatchString(a.Name) && 0 <= a.Bytes && a.Bytes <= 1<<60
	}
	if !valid {
		return m, fmt.Errorf("%w: its values describe no derived set", ErrDamaged)
	}
	return m, nil
}

// arrayKeys numbers the arrays of all derived sets, for caches.
var arrayKeys atomic.Uint32

// newSet returns a set with one user, whose files are not open.
func newSet(dir string, about setManifest) *set {
	s := &set{place: place{dir: dir, derived: true}, about: about}
	for _, a := range about.Arrays {
		key := uint32(2*files) + arrayKeys.Add(1)%(1<<cacheKeyBits-uint32(2*files))
		s.arrays = append(s.arrays, checkedFile{place: s.place, name: a.Name, sumsName: a.Name + ".sums", size: a.Bytes, key: key})
	}
	s.users.Store(1)
	return s
}

// openSet opens the set in dir, with the checks that Open makes of a store.
func openSet(j *job.Job, dir string) (*set, error) {
	at := place{dir: dir, derived: true}
	text, err := readManifest(j.FS, dir)
	if err != nil {
		return nil, at.unreadable(manifestName, err)
	}
	about, err := decodeSetManifest(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; %s", at.path(manifestName), err, at.remedy())
	}
	s := newSet(dir, about)
	for i := range s.arrays {
		if err := s.arrays[i].openChecked(j.FS, about.Arrays[i].Digest); err != nil {
			s.closeFiles()
			return nil, err
		}
	}
	return s, nil
}

func (a *checkedFile) openChecked(fsys vfs.FS, digest string) (err error) {
	if a.file, err = a.open(fsys, a.name, a.size); err != nil {
		return err
	}
	if a.sums, err = a.open(fsys, a.sumsName, sumBytes(a.size)); err != nil {
		return err
	}
	return a.checkDigest(a.sums, a.sumsName, sumBytes(a.size), digest)
}

// digestOf returns the SHA-256 of the start of a file.
func digestOf(f vfs.File, size int64) (string, error) {
	h := sha256.New()
	_, err := io.Copy(h, io.NewSectionReader(f, 0, size))
	return hex.EncodeToString(h.Sum(nil)), err
}

// sync writes the manifest, and waits until the disk has the whole set.
func (s *set) sync(j *job.Job) (err error) {
	for i, a := range s.arrays {
		if s.about.Arrays[i].Digest, err = digestOf(a.sums, sumBytes(a.size)); err != nil {
			return err
		}
		if err := cmp.Or(vfs.Sync(j.Context(), a.file), a.sums.Sync()); err != nil {
			return err
		}
	}
	text, err := seal(s.about)
	if err != nil {
		return err
	}
	if err := writeSynced(j, s.path(manifestName), text); err != nil {
		return err
	}
	return j.FS.SyncDir(s.dir)
}

// writeSynced creates a small file, and waits until the disk has it.
func writeSynced(j *job.Job, path string, data []byte) error {
	f, err := j.FS.Create(path, 0o666)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := j.WriteAt(f, data, 0); err != nil {
		return err
	}
	return f.Sync()
}

// release ends one use of the set. The last closes it.
func (s *set) release() error {
	if s.users.Add(-1) > 0 {
		return nil
	}
	s.closeFiles()
	if s.temp != nil {
		return s.temp.Close()
	}
	return nil
}

func (s *set) closeFiles() {
	for _, a := range s.arrays {
		closeAll(a.file, a.sums)
	}
}

// Value returns what SetValue recorded for a derived set, or else 0.
func (s *Store) Value(name string) int64 { return s.set.about.Values[name] }

// OpenSet opens the derived set in dir, and checks that it is the one of that header.
// The result has no graph: it is read with NewColumn, Size and Value.
func OpenSet(j *job.Job, dir string, h SetHeader) (*Store, error) {
	set, err := openSet(j, dir)
	if err != nil {
		return nil, err
	}
	about := set.about
	if about.Name != h.Name || about.Set != h.Version || about.Graph != h.Graph || len(about.Arrays) != len(h.Arrays) {
		return nil, errors.Join(set.damaged(manifestName, "it describes another set, or another graph"), set.release())
	}
	return set.handle(), nil
}

// handle returns a Store that stands for one use of the set.
func (s *set) handle() *Store { return &Store{place: s.place, set: s, onClose: s.release} }

// SetShape has a derived set, whose first arrays are those of Deg, Adj and Index, read as
// a store of lists alone.
func (s *Store) SetShape(shape Shape) { s.shape = shape }
