package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// derivedName is the directory of a store that holds its derived sets.
	derivedName = "derived"
	// FoldName is the derived store that holds the graph with the log folded in.
	FoldName = "folded"
)

// DerivedRoot returns the directory that holds what derives from the store.
func (s *Store) DerivedRoot() string { return s.path(derivedName) }

// HasManifest reports whether the store was opened from a directory of its own, and so is
// neither temporary nor a copy.
func (s *Store) HasManifest() bool { return s.digest != "" }

// ScratchParent returns where a temporary store's work directory lies, or "" for another store.
func (s *Store) ScratchParent() string {
	if s.temp == nil {
		return ""
	}
	return filepath.Dir(s.temp.Path(""))
}

// InPlace reports whether the store's directory still holds this store, which
// an update or an import may have replaced.
func (s *Store) InPlace(fsys vfs.FS) bool {
	if s.digest == "" {
		return false
	}
	ours, err := s.sums.Stat()
	theirs, otherErr := fsys.Stat(s.path(sumsName))
	return err == nil && otherErr == nil && os.SameFile(ours, theirs)
}

// IfThere calls use if a derived directory exists. It drops the error if that is
// closed to this user, or if an update took it away meanwhile.
func IfThere(fsys vfs.FS, dir string, use func() error) error {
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

// sameFile reports whether nothing took the place of a file, or of its absence.
func sameFile(before, after fs.FileInfo) bool {
	if before == nil || after == nil {
		return before == after
	}
	return os.SameFile(before, after) && (before.IsDir() || before.ModTime().Equal(after.ModTime()))
}

// IsDigestName reports whether a name starts with prefix and ends as a digest does.
func IsDigestName(name, prefix string) bool {
	return strings.HasPrefix(name, prefix) && len(name)-len(strings.TrimRight(name, "0123456789abcdef")) == 16
}
