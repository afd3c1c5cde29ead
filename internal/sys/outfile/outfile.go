// Package outfile writes the user's output files so that each is complete or
// absent, and what was there before survives a failure.
package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A File is an output that is being written. A regular file is built in a work
// directory beside its place. A device, a pipe or an inherited descriptor cannot
// be replaced, and is written directly.
type File struct {
	ctx  context.Context
	fsys vfs.FS
	name string // as the user gave it
	out  handle // nil once closed

	dest string       // name, with its links followed
	work *vfs.WorkDir // nil when writing directly
}

type handle interface {
	io.WriteCloser
	io.WriterAt
	Sync() error
}

const draftName = "output"

var errDirectory = errors.New("is a directory; name a file to write")

// Create starts the file at path, and fails at once if it cannot be written.
// The caller must call Abort.
func Create(ctx context.Context, path string) (*File, error) {
	f := &File{ctx: ctx, fsys: settings.From(ctx).FS, name: path}
	if err := f.open(); err != nil {
		f.Abort()
		return nil, err
	}
	return f, nil
}

func (f *File) open() error {
	if f.ctx.Err() != nil {
		return context.Cause(f.ctx)
	}
	if f.name == "" {
		return errors.New("the name of the output file is empty")
	}
	info, err := f.fsys.Stat(f.name)
	exists := err == nil
	switch {
	case exists && info.IsDir(), os.IsPathSeparator(f.name[len(f.name)-1]):
		return f.explain(errDirectory)
	case !exists && !errors.Is(err, fs.ErrNotExist):
		return f.explain(err)
	}
	if exists && IsStream(f.fsys, f.name) {
		f.out, err = openDirect(f.ctx, f.name, info)
		return f.explain(err)
	}
	perm := fs.FileMode(0o666)
	if exists {
		perm = info.Mode().Perm() // a private file stays private
	}
	f.dest, _ = follow(f.name)
	if f.work, err = vfs.NewWorkDir(f.fsys, filepath.Dir(f.dest)); err != nil {
		return f.explain(errors.Unwrap(err))
	}
	if f.out, err = f.fsys.Create(f.work.Path(draftName), perm); err != nil {
		f.out = nil
	}
	return f.explain(err)
}

// explain names the file that the user chose, not the draft.
func (f *File) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case f.ctx.Err() != nil:
		return context.Cause(f.ctx)
	}
	return vfs.Error(f.name, err)
}

// Write appends p.
func (f *File) Write(p []byte) (int, error) {
	if f.ctx.Err() != nil {
		return 0, context.Cause(f.ctx)
	}
	n, err := f.out.Write(p)
	return n, f.explain(err)
}

// WriteAt puts p at off. It is safe for concurrent use.
func (f *File) WriteAt(p []byte, off int64) (int, error) {
	if f.ctx.Err() != nil {
		return 0, context.Cause(f.ctx)
	}
	n, err := f.out.WriteAt(p, off)
	return n, f.explain(err)
}

// Abort removes what has not been committed. It may be called again.
func (f *File) Abort() {
	if f.out != nil {
		_ = f.out.Close() // its contents no longer matter
	}
	if f.work != nil {
		_ = f.work.Close() // if this fails, the next run clears it
	}
	f.out = nil
	f.work = nil
}

func (f *File) finish() (err error) {
	if f.out == nil {
		return f.explain(fs.ErrClosed)
	}
	if f.work != nil {
		if err := vfs.Sync(f.ctx, f.out); err != nil {
			return f.explain(err)
		}
	}
	err = f.out.Close()
	f.out = nil
	if err == nil {
		err = f.ctx.Err()
	}
	return f.explain(err)
}

// WriteFile puts a file of the given contents at path.
func WriteFile(ctx context.Context, path string, contents []byte) error {
	f, err := Create(ctx, path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if _, err := f.Write(contents); err != nil {
		return err
	}
	return Commit([]*File{f})
}

// Commit puts files that belong together in their places, in order, and removes
// the obsolete paths. Old and new files are never there at the same time.
func Commit(files []*File, obsolete ...string) error {
	var drafts []*File
	for _, f := range files {
		defer f.Abort()
		if err := f.finish(); err != nil {
			return err
		}
		if f.work != nil {
			drafts = append(drafts, f)
		}
	}
	moves := mover{fsys: files[0].fsys}
	if err := moves.install(drafts, obsolete); err != nil {
		if failed := moves.undo(); failed != nil {
			return fmt.Errorf("%w; the old files now end in .old-*, and could not be put back: %w", err, vfs.Cause(failed))
		}
		return err
	}
	for _, path := range moves.aside {
		_ = moves.fsys.RemoveAll(path) // the new files are good either way
	}
	for _, f := range drafts {
		if err := f.fsys.SyncDir(filepath.Dir(f.dest)); err != nil {
			return f.explain(err)
		}
	}
	return nil
}

// A mover renames files, and can put them back.
type mover struct {
	fsys  vfs.FS
	done  [][2]string
	aside []string
}

func (m *mover) install(drafts []*File, obsolete []string) error {
	// One rename replaces a lone file in a single step.
	if len(drafts)+len(obsolete) > 1 {
		for _, f := range slices.Backward(drafts) {
			if err := m.setAside(f.dest); err != nil {
				return vfs.Error(f.name, err)
			}
		}
	}
	for _, path := range obsolete {
		if err := m.setAside(path); err != nil {
			return vfs.Error(path, err)
		}
	}
	for _, f := range drafts {
		if err := m.move(f.work.Path(draftName), f.dest); err != nil {
			return vfs.Error(f.name, err)
		}
	}
	return nil
}

// setAside keeps an old file outside the work directories, which a later run
// would clear if this one died now.
func (m *mover) setAside(path string) error {
	if info, err := m.fsys.Stat(path); err == nil && info.IsDir() {
		return errDirectory
	}
	aside := fmt.Sprintf("%s.old-%08x", path, rand.Uint32())
	err := m.move(path, aside)
	if err == nil {
		m.aside = append(m.aside, aside)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (m *mover) move(from, to string) error {
	err := m.fsys.Rename(from, to)
	if err == nil {
		m.done = append(m.done, [2]string{from, to})
	}
	return err
}

func (m *mover) undo() error {
	for _, move := range slices.Backward(m.done) {
		if err := m.fsys.Rename(move[1], move[0]); err != nil {
			return err
		}
	}
	return nil
}
