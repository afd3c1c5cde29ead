package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// An Outline tells another machine which store is meant, and the sizes of its files.
type Outline struct {
	Digest    string `json:"digest"`
	Shape     Shape  `json:"shape"`
	ListsOnly bool   `json:"lists_only,omitempty"`
}

// Outline returns the store's outline.
func (s *Store) Outline() (Outline, error) {
	digest, err := s.Digest()
	if err != nil {
		return Outline{}, s.unreadable(sumsName, err)
	}
	return Outline{Digest: digest, Shape: s.shape, ListsOnly: s.shape.listsOnly}, nil
}

// Dir returns the directory that holds the store's files.
func (s *Store) Dir() string { return s.dir }

// Check fails unless the outline could be a store's.
func (o Outline) Check() error {
	if sum, err := hex.DecodeString(o.Digest); err != nil || len(sum) != sha256.Size || !o.Shape.possible() {
		return errors.New("its sizes describe no store")
	}
	return nil
}

func (o Outline) shape() Shape {
	o.Shape.listsOnly = o.ListsOnly
	return o.Shape
}

// A CopiedFile is one of the files that a pass over vertex numbers reads.
type CopiedFile struct {
	Name string
	Size int64
	file File // files for the checksums
}

// CopiedFiles returns the files of a copy, which leaves out the users' ids.
func (o Outline) CopiedFiles() []CopiedFile {
	shape := o.shape()
	copied := []CopiedFile{{sumsName, shape.sumOffset(files), files}}
	for _, f := range []File{Index, Degrees, Deg, Adj} {
		copied = append(copied, CopiedFile{fileNames[f], shape.Size(f), f})
	}
	return copied
}

// OpenCopy returns a store of the CopiedFiles, which open provides. Its errors
// name dir.
func (o Outline) OpenCopy(dir string, open func(CopiedFile) (vfs.File, error)) (*Store, error) {
	s := &Store{shape: o.shape(), place: place{dir: dir}}
	for _, c := range o.CopiedFiles() {
		f, err := open(c)
		if err != nil {
			return nil, errors.Join(s.unreadable(c.Name, err), s.Close())
		}
		if c.file == files {
			s.sums = f
		} else {
			s.files[c.file] = f
		}
	}
	digest, err := s.Digest()
	if err != nil {
		return nil, errors.Join(s.unreadable(sumsName, err), s.Close())
	}
	if digest != o.Digest {
		return nil, errors.Join(s.damaged(sumsName, "it does not match the master's"), s.Close())
	}
	return s, nil
}

// NewCopier returns a function that reads a file of a copy from s, with buffers
// from a. It is for one goroutine.
func NewCopier(s *Store, j *job.Job, a *job.Arena) func(c CopiedFile, p []byte, off int64) error {
	var columns [Degrees + 1]*Column[byte]
	for f := range columns {
		columns[f] = NewColumn[byte](s, j, a, File(f))
	}
	return func(c CopiedFile, p []byte, off int64) error {
		if c.file != files {
			return columns[c.file].Read(p, off)
		}
		if err := j.ReadAt(s.sums, p, off); err != nil {
			return s.unreadable(sumsName, err)
		}
		if s.digest == "" || off+int64(len(p)) < c.Size {
			return nil
		}
		// Nothing else covers these bytes, and the copy would be blamed for them.
		return s.checkDigest(s.sums, sumsName, c.Size, s.digest)
	}
}
