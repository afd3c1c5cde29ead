package master

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const jobDirPrefix = "job-"

// A stateDir holds an embedded server's files, and a directory of spools for each
// unfinished job.
type stateDir struct {
	fsys  vfs.FS
	dir   string
	claim io.Closer
	made  bool // its parent was made for it
}

// openState claims a directory in parent. By default each address has a parent of
// its own, so that a master finds its own jobs again whichever others run.
func openState(fsys vfs.FS, parent, address string) (s *stateDir, err error) {
	s = &stateDir{fsys: fsys, made: parent == ""}
	if parent == "" {
		removeOldStates(fsys, vfs.CacheDir("state"))
		parent = filepath.Join(vfs.CacheDir("state"), fmt.Sprintf("%.8x", sha256.Sum256([]byte(address))))
	} else if _, err := fsys.Stat(parent); err != nil {
		s.made = true
	}
	if s.dir, s.claim, err = vfs.ClaimDir(fsys, parent, "dmgt-state-"); err != nil {
		return nil, fmt.Errorf("%s: cannot keep the state of jobs there: %w", parent, vfs.Cause(err))
	}
	return s, nil
}

// removeOldStates removes what masters on other addresses abandoned long ago.
func removeOldStates(fsys vfs.FS, dir string) {
	entries, _ := fsys.ReadDir(dir)
	for _, e := range entries {
		if info, err := e.Info(); err != nil || !e.IsDir() || time.Since(info.ModTime()) < queue.KeptFor {
			continue
		}
		if s, err := openState(fsys, filepath.Join(dir, e.Name()), ""); err == nil {
			s.made = true
			_ = s.close() // it is tried again the next time
		}
	}
}

func (s *stateDir) jobDir(job wire.Name) string {
	return filepath.Join(s.dir, jobDirPrefix+string(job))
}

// close removes the jobs that were abandoned, and everything if no other is left.
func (s *stateDir) close() error {
	entries, err := s.fsys.ReadDir(s.dir)
	unfinished := false
	for _, e := range entries {
		info, failed := e.Info()
		if failed != nil || !strings.HasPrefix(e.Name(), jobDirPrefix) {
			continue
		}
		if time.Since(info.ModTime()) > queue.KeptFor {
			err = errors.Join(err, s.fsys.RemoveAll(filepath.Join(s.dir, e.Name())))
		} else {
			unfinished = true
		}
	}
	if unfinished || err != nil {
		return errors.Join(err, s.claim.Close())
	}
	// Windows and NFS keep the lock's file for as long as it is open.
	err = s.fsys.RemoveAll(s.dir)
	_ = s.claim.Close()
	if err != nil {
		err = s.fsys.RemoveAll(s.dir)
	}
	if s.made {
		_ = s.fsys.Remove(filepath.Dir(s.dir)) // unless another master uses it
	}
	return err
}
