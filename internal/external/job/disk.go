package job

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// FreeScratch returns how many more bytes the scratch directories can take, and
// whether the system would say.
func (j *Job) FreeScratch() (bytes int64, known bool) { return vfs.StripedRoom(j.FS, j.TempDirs) }

// CreateScratch makes a file in a scratch directory. Closing the file removes it.
func (j *Job) CreateScratch(dir string) (vfs.File, error) {
	work, err := vfs.NewWorkDir(j.FS, dir)
	if err != nil {
		return nil, err
	}
	f, err := j.FS.Create(work.Path("scratch"), 0o600)
	if err != nil {
		return nil, errors.Join(j.ScratchError(dir, err), work.Close())
	}
	return scratchFile{f, work}, nil
}

type scratchFile struct {
	vfs.File
	work *vfs.WorkDir
}

func (f scratchFile) Close() error {
	_ = f.File.Close() // Its contents no longer matter.
	return f.work.Close()
}

// ScratchError names the scratch directory that the user chose, not the file within it.
func (j *Job) ScratchError(dir string, err error) error {
	if err == nil || err == j.Err() {
		return err
	}
	return fmt.Errorf("scratch space in %s: %w", dir, vfs.Cause(err))
}
