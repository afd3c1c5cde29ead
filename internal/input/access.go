package input

import (
	"io"
	"io/fs"
	"path/filepath"
	"strings"
)

// RandomAccess returns the unread content and its size.
func (c *Content) RandomAccess() (io.ReaderAt, int64, error) {
	if from, to, ok := c.Extent(); ok {
		return io.NewSectionReader(c.file, from, to-from), to - from, nil
	}
	return nil, 0, named(c.Name, fs.ErrInvalid)
}

// Sibling opens the file beside c that has ext, such as ".properties", in place
// of c's last extension. The error is fs.ErrNotExist if there is none.
func (c *Content) Sibling(ext string) (io.ReadCloser, error) {
	if c.file == nil {
		return nil, fs.ErrNotExist
	}
	path := c.file.Name()
	return c.job.FS.Open(strings.TrimSuffix(path, filepath.Ext(path)) + "." + strings.TrimPrefix(ext, "."))
}
