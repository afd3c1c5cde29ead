package master

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// spools holds the rows that clients send, until their task's result comes. Each attempt at
// a task has a file, its spool, and only the one that the result names is ever read.
type spools struct {
	job       *job.Job
	inherited bool         // an earlier master left the directory
	held      atomic.Int64 // bytes

	dir    string
	isOpen atomic.Bool // Clients may call before open and after close.
}

// errGap reports rows that do not continue their spool, or that come when there is none.
var errGap = errors.New("rows were sent out of order")

func (s *spools) open(dir string) error {
	s.dir = dir
	_, err := s.job.FS.Stat(dir)
	s.inherited = err == nil
	if err := vfs.MkdirAll(s.job.FS, dir, 0o700); err != nil {
		return s.explain(err)
	}
	s.isOpen.Store(true)
	return nil
}

func (s *spools) close() {
	if s.isOpen.Swap(false) {
		_ = s.job.FS.Touch(s.dir) // The job counts as abandoned from now.
	}
}

func (s *spools) openFile(name wire.Name, flag int) (vfs.File, error) {
	return s.job.FS.OpenIn(s.dir, string(name), flag)
}

func (s *spools) explain(err error) error {
	if err == nil || errors.Is(err, errGap) {
		return err
	}
	return fmt.Errorf("the clients' rows in %s: %w", s.dir, vfs.Cause(err))
}

// add writes blocks where they belong, so that it does no harm if they come twice.
func (s *spools) add(end wire.SpoolEnd, blocks []byte) error {
	if !s.isOpen.Load() {
		return errGap
	}
	f, err := s.openFile(end.Attempt, os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return s.explain(err)
	}
	info, err := f.Stat()
	if err == nil && (end.Bytes < 0 || end.Bytes > info.Size()) {
		err = errGap
	}
	if err == nil {
		_, err = f.WriteAt(blocks, end.Bytes)
		s.job.CountWritten(int64(len(blocks)))
		s.held.Add(int64(len(blocks)))
	}
	return s.explain(errors.Join(err, f.Close()))
}

// tight reports whether the spools take more of their disk than is left.
func (s *spools) tight() bool {
	free, _, err := s.job.FS.FreeSpace(s.dir)
	return err == nil && free < s.held.Load()
}

// intact reports whether a spool holds what its client sent.
func (s *spools) intact(end wire.SpoolEnd, rows *wire.RowReader) (bool, error) {
	if end.Bytes == 0 {
		return true, nil
	}
	f, err := s.openFile(end.Attempt, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, s.explain(err)
	}
	defer f.Close()
	length, sum, err := rows.Checksum(s.job.Context(), io.LimitReader(f, end.Bytes))
	return length == end.Bytes && sum == end.Sum, cmp.Or(s.job.Err(), s.explain(err))
}

// read calls visit with the rows of a spool that is intact.
func (s *spools) read(end wire.SpoolEnd, rows *wire.RowReader, visit func([][3]uint32) error) error {
	if end.Bytes == 0 {
		return nil
	}
	f, err := s.openFile(end.Attempt, os.O_RDONLY)
	if err != nil {
		return s.explain(err)
	}
	defer f.Close()
	s.job.CountRead(end.Bytes)
	from := spill.ReadFrames(f, 0, end.Bytes)
	for s.job.Err() == nil {
		block, err := rows.Next(from)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return s.explain(err)
		}
		if err := visit(block); err != nil {
			return err
		}
	}
	return s.job.Err()
}

func (s *spools) remove(end wire.SpoolEnd) {
	if end.Bytes > 0 {
		_ = s.job.FS.Remove(filepath.Join(s.dir, string(end.Attempt))) // At the latest it goes with the job.
		s.held.Add(-end.Bytes)
	}
}
