package derived

import (
	"fmt"
	"path/filepath"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Dir returns where s keeps what derives from the data with a digest.
func Dir(s *store.Store, name string, version int, digest string) string {
	return filepath.Join(s.DerivedRoot(), fmt.Sprintf("%s-%d-%.16s", name, version, digest))
}

// Open returns the result of open, or nil if s keeps nothing in dir that this user may read.
func Open(j *job.Job, s *store.Store, dir string, open func() (*store.Store, error)) (kept *store.Store, err error) {
	// A run may have been killed with its result in place, and then no later one builds
	// anything that would clear its work directory.
	vfs.ClearAbandoned(j.FS, s.DerivedRoot())
	err = store.IfThere(j.FS, dir, func() (err error) {
		kept, err = open()
		return err
	})
	return kept, err
}

// WorkDir returns a work directory among the store's derived sets, or nil if
// the store cannot keep that many more bytes.
func WorkDir(j *job.Job, s *store.Store, bytes int64) *vfs.WorkDir {
	if !s.InPlace(j.FS) {
		return nil
	}
	// The size is an estimate, and the disk should not be left full.
	wanted := bytes + bytes/4 + 1<<20
	if free, _, err := j.FS.FreeSpace(s.Dir()); err == nil && free < wanted {
		return nil
	}
	_ = j.FS.Mkdir(s.DerivedRoot(), 0o777) // the next step shows whether it is there
	work, _ := vfs.NewWorkDir(j.FS, s.DerivedRoot())
	return work
}

// Publish moves a finished directory to its place among the derived ones. That
// fails if another process came first, whose work is the same; and what is lost in
// a crash is built again.
func Publish(fsys vfs.FS, from, to string) {
	if fsys.Rename(from, to) == nil {
		_ = fsys.SyncDir(filepath.Dir(to))
	}
}
