package spill

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// The files of a checkpoint. No other file has the prefix.
const (
	checkpointPrefix = "dmgt-checkpoint."
	journalName      = checkpointPrefix + "journal"
	draftName        = checkpointPrefix + "draft" // the next journal
	scratchName      = checkpointPrefix + "scratch"
)

// A Checkpoint is a directory with a space that outlives its run, and a journal that holds one
// value of type T with the streams that it refers to.
//
// Save syncs the space and then replaces the journal in one step. An extent that the journal
// names is not used again before the next Save, even if its stream is discarded. So whenever the
// run ends, the next one finds the value and its streams as they were last saved.
type Checkpoint[T any] struct {
	Space *Space

	dir     string
	subject string
	lock    io.Closer
	wanted  bool // there may be a journal, and it is still of use
}

// OpenCheckpoint claims a directory, which it makes if need be, and loads what was last saved
// there, if anything, into value. The subject identifies the input of the work. A directory with
// another subject or with foreign files is refused, and left as it is. The caller must call Close.
func OpenCheckpoint[T any](j *job.Job, dir, subject string, value *T) (*Checkpoint[T], error) {
	c := &Checkpoint[T]{Space: newSpace(j, []string{dir}), dir: dir, subject: subject, wanted: true}
	c.Space.durable = true
	if err := c.claim(); err != nil {
		return nil, c.explain(err)
	}
	if err := c.load(value); err != nil {
		_ = c.Space.Close()
		c.Close()
		return nil, c.explain(err)
	}
	return c, nil
}

func (c *Checkpoint[T]) path(name string) string { return filepath.Join(c.dir, name) }

func (c *Checkpoint[T]) claim() error {
	fsys := c.Space.job.FS
	if err := fsys.Mkdir(c.dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	entries, err := fsys.ReadDir(c.dir)
	if err != nil {
		return err
	}
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), checkpointPrefix) && !vfs.IsTransient(e.Name()) {
			return fmt.Errorf("it is no checkpoint, because it holds %s; name a new or empty directory", vfs.Shown(e.Name()))
		}
	}
	c.lock, err = vfs.LockBriefly(fsys, c.dir)
	return err
}

// load reads the journal, if there is one, and opens the space's files.
func (c *Checkpoint[T]) load(value *T) error {
	s := c.Space
	held, err := readJournal(s, c.path(journalName), c.subject, value)
	if errors.Is(err, fs.ErrNotExist) {
		c.wanted = false
		err = c.removeFiles()
	}
	if err != nil {
		return err
	}
	slices.SortFunc(held, func(a, b extent) int { return cmp.Compare(a.off, b.off) })
	for _, e := range held {
		// An earlier run may have had more threads, and so more files.
		for int(e.file) >= len(s.files) {
			s.files = append(s.files, file{})
		}
		s.restore(e)
	}
	for i := range s.files {
		f := &s.files[i]
		if f.f, err = s.job.FS.OpenIn(c.dir, scratchName+strconv.Itoa(i), os.O_RDWR|os.O_CREATE); err != nil {
			return err
		}
	}
	return s.job.FS.SyncDir(c.dir)
}

// restore takes note of an extent that a saved stream holds. Those of a file come in order, and
// what lies between them is free.
func (s *Space) restore(e extent) {
	f := &s.files[e.file]
	s.hold(f, e.off+int64(e.dirty)-f.end)
	for f.end < e.off {
		size := min(e.off-f.end, s.extentBytes())
		f.warm = append(f.warm, extent{off: f.end, size: uint32(size), dirty: uint32(size), file: e.file})
		f.spare += size
		f.end += size
	}
	f.end += int64(e.size)
	s.live.Add(int64(e.size))
}

// Save makes value, and all that its streams hold, what a later run finds. No stream may be in
// use meanwhile, or occur in value twice. After a failure the space must not be written again.
func (c *Checkpoint[T]) Save(value *T) error {
	if err := c.replaceJournal(value); err != nil {
		return c.explain(err)
	}
	s := c.Space
	for i := range s.files {
		f := &s.files[i]
		for _, e := range f.discarded {
			e.saved = false
			s.recycle(e)
		}
		f.discarded = nil
	}
	return nil
}

func (c *Checkpoint[T]) replaceJournal(value *T) error {
	s := c.Space
	j := s.job
	draft, err := j.FS.OpenIn(c.dir, draftName, os.O_RDWR|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	err = writeJournal(s, draft, c.subject, value)
	if err == nil {
		all := []vfs.File{draft}
		for i := range s.files {
			all = append(all, s.files[i].f)
		}
		err = j.Parallel(len(all), func(i int) error { return c.explain(vfs.Sync(j.Context(), all[i])) })
	}
	if err := cmp.Or(err, draft.Close()); err != nil {
		return err
	}
	if err := j.FS.Rename(c.path(draftName), c.path(journalName)); err != nil {
		return err
	}
	c.wanted = true
	return j.FS.SyncDir(c.dir)
}

// Done says that the work is complete, so that Close empties the directory.
func (c *Checkpoint[T]) Done() { c.wanted = false }

// Close gives up the directory, after the space has been closed. It leaves the files only if a
// later run can use them.
func (c *Checkpoint[T]) Close() {
	if !c.wanted {
		_ = c.removeFiles() // If any are left, the next run uses or removes them.
	}
	_ = c.lock.Close()
}

// removeFiles starts with the journal, which must never outlast the files that it names.
func (c *Checkpoint[T]) removeFiles() error {
	fsys := c.Space.job.FS
	if err := fsys.RemoveAll(c.path(journalName)); err != nil {
		return err
	}
	entries, err := fsys.ReadDir(c.dir)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), checkpointPrefix) {
			err = cmp.Or(err, fsys.Remove(c.path(e.Name())))
		}
	}
	return err
}

// explain names the directory that the user chose, not the file within it.
func (c *Checkpoint[T]) explain(err error) error {
	if err == nil || err == c.Space.job.Err() {
		return err
	}
	return fmt.Errorf("checkpoint %s: %w", c.dir, vfs.Cause(err))
}
