package input

import (
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A region is a stretch of an open file.
type region struct {
	file       vfs.File
	from, size int64
	original   bool // the file is the user's, not a spool
}

func (r *region) part(from, size int64) *region {
	return &region{file: r.file, from: r.from + from, size: size, original: r.original}
}

// RandomAccess returns the unread content and its size, after copying it to
// scratch space if it does not lie in a file as it is. The result is safe for
// concurrent use, and lasts until c is closed.
func (c *Content) RandomAccess() (io.ReaderAt, int64, error) {
	r, err := c.rest()
	if err != nil {
		return nil, 0, err
	}
	return c.section(r), r.size, nil
}

// rest returns the unread content as a region.
func (c *Content) rest() (*region, error) {
	if from, to, ok := c.Extent(); ok {
		return c.region.part(from, to-from), nil
	}
	if c.spool == nil {
		c.spool = &spool{job: c.job}
	}
	return c.spool.add(c.Reader)
}

func (c *Content) section(r *region) *io.SectionReader {
	return io.NewSectionReader(fileReader{c, r.file}, r.from, r.size)
}

// A fileReader stops with the job, and names the input in its errors.
type fileReader struct {
	content *Content
	file    vfs.File
}

func (f fileReader) ReadAt(p []byte, off int64) (int, error) {
	if err := f.content.job.ReadAt(f.file, p, off); err != nil {
		return 0, f.content.named(err)
	}
	return len(p), nil
}

// Sibling opens the file beside c, in its directory or archive, that has ext, such
// as ".properties", in place of c's last extension. If there is none the error
// matches fs.ErrNotExist.
func (c *Content) Sibling(ext string) (io.ReadCloser, error) {
	path := members.TrimWrappers(c.input.path)
	path = strings.TrimSuffix(path, filepath.Ext(path)) + "." + strings.TrimPrefix(ext, ".")
	var in *Input
	if c.input.beside != nil {
		in = c.input.beside(path)
	} else if c.file != nil {
		if info, err := c.job.FS.Stat(path); err == nil && info.Mode().IsRegular() {
			in = &Input{Name: vfs.Shown(path), Size: info.Size(), path: path}
		}
	}
	if in == nil {
		return nil, vfs.Error(path, fs.ErrNotExist)
	}
	sibling, err := (&Opener{Job: c.job}).Open(in)
	if err != nil {
		return nil, err
	}
	return closer{sibling}, nil
}

type closer struct{ *Content }

func (c closer) Close() error {
	c.Content.Close()
	return nil
}

// A spool is one scratch file, made on first use. Unlike a spill.Stream it can be
// read at any offset.
type spool struct {
	job  *job.Job
	file vfs.File
	size int64
}

// add copies all of r to the spool.
func (s *spool) add(r io.Reader) (_ *region, err error) {
	j := s.job
	if s.file == nil {
		if s.file, err = j.CreateScratch(j.TempDirs[0]); err != nil {
			return nil, err
		}
	}
	arena := j.Arena("reading")
	defer arena.Free()
	const copyShare = 8 // A decompressor that starts during the copy needs the rest.
	buffer := job.Make[byte](arena, job.Fit(j.Free()/copyShare, PeekBytes, maxBufferBytes))
	if err := arena.Err(); err != nil {
		return nil, err
	}
	for from := s.size; ; {
		n, err := r.Read(buffer)
		if err := j.WriteAt(s.file, buffer[:n], s.size); err != nil {
			return nil, j.ScratchError(j.TempDirs[0], err)
		}
		s.size += int64(n)
		j.CountScratch(int64(n))
		if err == io.EOF {
			return &region{file: s.file, from: from, size: s.size - from}, nil
		} else if err != nil {
			return nil, err
		}
	}
}

func (s *spool) close() {
	if s != nil && s.file != nil {
		_ = s.file.Close() // If this fails, the next run clears what is left.
		s.job.CountScratch(-s.size)
	}
}
