package input

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/vfs"
)

const (
	// PeekBytes is the furthest that Content.Peek sees.
	PeekBytes = 4 << 10
	// A pipe holds this much, and larger reads of a file gain little.
	maxBufferBytes = 64 << 10

	// Damage that decompresses to nonsense shows only at the next checksum.
	// These bound the search for it, so that a bad line in a huge file or a
	// stalled pipe is still reported promptly.
	verifyBytes = 64 << 20
	verifyWait  = time.Second
)

// Content is an opened input with its wrappers taken off. Its reads end when
// the job stops, and its errors name the input.
type Content struct {
	*bufio.Reader
	Name string

	job     *job.Job
	arena   *job.Arena
	held    int64
	advance func(int64)
	stored  storedReader
	file    vfs.File // nil for the caller's reader
	size    int64    // of a regular file, else -1
	wrapped bool
	damage  error              // what a wrapper found wrong with its data
	giveUp  context.CancelFunc // ends the wait for a stream
}

// Open opens a file or a stream, with buffers that suit the given bytes of
// memory. It tells advance of the stored bytes that it gets through.
func (in *Input) Open(j *job.Job, memory int64, advance func(int64)) (_ *Content, err error) {
	if in.Size < 0 && in.taken.Swap(true) {
		return nil, fmt.Errorf("%s: the stream has been read already, and cannot be read twice", in.Name)
	}
	ctx, giveUp := context.WithCancel(j.Context())
	c := &Content{Name: in.Name, job: j, arena: j.Arena("reading"), advance: advance, size: -1, giveUp: giveUp}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	c.stored = storedReader{content: c, from: in.reader}
	if in.reader == nil {
		if err := c.openFile(ctx, in.path); err != nil {
			return nil, c.named(err)
		}
	}
	buffer := job.Fit(memory/32, PeekBytes, maxBufferBytes)
	if c.size < 0 {
		if err := c.reserve(buffer); err != nil {
			return nil, err
		}
		c.stored.from = &detachedReader{ctx: ctx, from: c.stored.from, buffer: make([]byte, buffer)}
		buffer = PeekBytes
	}
	if err := c.reserve(buffer); err != nil {
		return nil, err
	}
	c.Reader = bufio.NewReaderSize(&c.stored, buffer)
	if err := c.unwrap(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Content) openFile(ctx context.Context, path string) error {
	// Opening a named pipe blocks until it has a writer.
	f, err := detach(ctx, func() (vfs.File, error) { return c.job.FS.Open(path) }, func(f vfs.File) { f.Close() })
	if err != nil {
		return err
	}
	c.file, c.stored.from = f, f
	info, err := f.Stat()
	// Some virtual files claim to be empty, so only reading tells.
	if err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		c.size = info.Size()
	}
	return err
}

func (c *Content) reserve(n int) error {
	c.held += int64(n)
	c.arena.Reserve(int64(n))
	return c.arena.Err()
}

// Close frees the buffers and closes the file.
func (c *Content) Close() {
	c.giveUp()
	if c.file != nil {
		c.file.Close()
	}
	c.arena.Free()
}

// Memory returns the bytes of the budget that c holds.
func (c *Content) Memory() int64 { return c.held }

// MayBlock reports whether a read can wait for someone else without end.
func (c *Content) MayBlock() bool { return c.size < 0 }

// Stored returns how many bytes have been read in sequence, as they are stored.
func (c *Content) Stored() int64 { return c.stored.bytes }

// HasPrefix reports whether the unread content starts with prefix. It waits
// for no byte past the first that differs. A failure shows in the next read.
func (c *Content) HasPrefix(prefix string) bool {
	for i := range len(prefix) {
		if head, _ := c.Peek(i + 1); len(head) <= i || head[i] != prefix[i] {
			return false
		}
	}
	return true
}

// Extent returns where in its file the unread content lies, if it lies there
// as it is. FillAt can then take the place of Read.
func (c *Content) Extent() (from, to int64, ok bool) {
	return c.stored.bytes - int64(c.Buffered()), c.size, c.size >= 0 && !c.wrapped
}

// FillAt fills p from an offset of the file. It is safe for concurrent use.
func (c *Content) FillAt(p []byte, off int64) error { return c.named(c.job.ReadAt(c.file, p, off)) }

// Advance reports a part of the extent as done. It is safe for concurrent use.
func (c *Content) Advance(from, to int64) { c.advance(max(0, to-max(from, c.stored.bytes))) }

// Abandon says that the content has been found faulty, so that a blocked read
// should end. It is safe for concurrent use.
func (c *Content) Abandon() {
	if c.wrapped {
		time.AfterFunc(verifyWait, c.giveUp)
	} else {
		c.giveUp()
	}
}

// Verify reads on in abandoned content, and returns the damage to its
// compressed data, if it finds any. That is then the real fault.
func (c *Content) Verify() error {
	if c.wrapped {
		_, _ = c.Discard(verifyBytes) // only damage matters, and that is recorded
	}
	return c.damage
}

// named returns err with the input's name, unless it is no fault of the input.
func (c *Content) named(err error) error {
	if err == nil || err == io.EOF {
		return err
	}
	if stopped := c.job.Err(); stopped != nil {
		return stopped
	}
	return named(c.Name, err)
}

// A storedReader counts the bytes under all wrappers. It repeats its first
// error, which a Peek above it would otherwise swallow.
type storedReader struct {
	content *Content
	from    io.Reader
	bytes   int64
	err     error
}

func (s *storedReader) Read(p []byte) (int, error) {
	c := s.content
	if s.err == nil {
		s.err = c.job.Err()
	}
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.from.Read(p)
	s.bytes += int64(n)
	c.job.CountRead(int64(n))
	c.advance(int64(n))
	s.err = c.named(err)
	return n, s.err
}

// Base returns the name of the file that the content came from, in lower case,
// without its directory and without the extensions of the wrappers taken off.
func (c *Content) Base() string {
	return strings.TrimSuffix(strings.ToLower(filepath.Base(c.Name)), ".gz")
}
