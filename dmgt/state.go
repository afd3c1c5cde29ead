package dmgt

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// keptFor is how long an unfinished job that nobody resumes is kept.
const keptFor = 7 * 24 * time.Hour

const jobDirPrefix = "job-"

// A stateDir holds an embedded server's files, and a directory of spools for each
// unfinished job.
type stateDir struct {
	dir   string
	claim io.Closer
	made  bool // its parent was made for it
}

// openState claims a directory in parent. By default each address has a parent of
// its own, so that a master finds its own jobs again whichever others run.
func openState(parent, address string) (s *stateDir, err error) {
	s = &stateDir{made: parent == ""}
	if parent == "" {
		sweepStates(vfs.CacheDir("state"))
		parent = filepath.Join(vfs.CacheDir("state"), fmt.Sprintf("%.8x", sha256.Sum256([]byte(address))))
	} else if _, err := os.Stat(parent); err != nil {
		s.made = true
	}
	if s.dir, s.claim, err = vfs.ClaimDir(parent, "dmgt-state-"); err != nil {
		return nil, fmt.Errorf("%s: cannot keep the state of jobs there: %w", parent, vfs.Cause(err))
	}
	return s, nil
}

// sweepStates removes what masters on other addresses abandoned long ago.
func sweepStates(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		if info, err := e.Info(); err != nil || !e.IsDir() || time.Since(info.ModTime()) < keptFor {
			continue
		}
		if s, err := openState(filepath.Join(dir, e.Name()), ""); err == nil {
			s.made = true
			_ = s.close() // it is tried again the next time
		}
	}
}

func (s *stateDir) jobDir(job name) string { return filepath.Join(s.dir, jobDirPrefix+string(job)) }

// close removes the jobs that were abandoned, and everything if no other is left.
func (s *stateDir) close() error {
	entries, err := os.ReadDir(s.dir)
	unfinished := false
	for _, e := range entries {
		if info, failed := e.Info(); failed != nil || !strings.HasPrefix(e.Name(), jobDirPrefix) {
			continue
		} else if time.Since(info.ModTime()) > keptFor {
			err = errors.Join(err, os.RemoveAll(filepath.Join(s.dir, e.Name())))
		} else {
			unfinished = true
		}
	}
	if unfinished || err != nil {
		return errors.Join(err, s.claim.Close())
	}
	// Windows and NFS keep the lock's file for as long as it is open.
	err = os.RemoveAll(s.dir)
	_ = s.claim.Close()
	if err != nil {
		err = os.RemoveAll(s.dir)
	}
	if s.made {
		_ = os.Remove(filepath.Dir(s.dir)) // unless another master uses it
	}
	return err
}
