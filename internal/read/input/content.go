package input

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/read/unpack"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// PeekBytes is the furthest that Content.Peek sees.
	PeekBytes = 4 << 10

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

	input  *Input
	opener *Opener
	job    *job.Job
	giveUp context.CancelFunc // ends the wait for a stream

	arena          *job.Arena
	memory         int64        // for c, its wrappers and its reader
	held, wrapping atomic.Int64 // by c, and by its wrappers

	file   vfs.File // if c has opened one
	region *region  // where the stored bytes lie; nil for a stream
	stored storedReader
	under  io.Reader // what Reader buffers
	spool  *spool

	decoders   []*unpack.Decoder
	archive    func(*Content, func(*Content) error) error // reads the members, if c is one
	compressed bool                                       // checksums follow the data
	altered    bool                                       // the content is not the stored bytes

	verified, finished, closed bool
	damage                     error // what Verify found
}

// Memory returns the bytes of the budget that c holds, apart from its wrappers.
func (c *Content) Memory() int64 { return c.held.Load() }

// Room returns the bytes of the budget that the wrappers leave for c and its reader.
func (c *Content) Room() int64 { return c.memory - c.wrapping.Load() }

// MayBlock reports whether a read can wait for someone else without end.
func (c *Content) MayBlock() bool {
	if outer := c.input.outer; outer != nil {
		return outer.MayBlock()
	}
	return c.region == nil
}

// IsArchive reports whether c holds files, which Opener.Each reads.
func (c *Content) IsArchive() bool { return c.archive != nil }

// Stored returns how many bytes have been read in sequence, as they are stored.
func (c *Content) Stored() int64 { return c.stored.bytes.Load() }

// Base returns the name of the file that the content came from, in lower case,
// without its directory and without the extensions of wrappers.
func (c *Content) Base() string {
	return strings.ToLower(members.TrimWrappers(path.Base(filepath.ToSlash(c.input.path))))
}

// HasPrefix is unpack.StartsWith for the unread content. A failure shows in the next read.
func (c *Content) HasPrefix(prefix string) bool { return unpack.StartsWith(c.Reader, prefix) }

// Head peeks at up to PeekBytes, but waits for a stream only until a line has come.
func (c *Content) Head() []byte {
	n := PeekBytes
	if c.MayBlock() {
		n = 1
	}
	for {
		_, err := c.Peek(n)
		head, _ := c.Peek(min(c.Buffered(), PeekBytes))
		if err != nil || len(head) == PeekBytes || bytes.ContainsAny(bytes.TrimLeft(head, "\r\n"), "\r\n") {
			return head
		}
		n = len(head) + 1
	}
}

// Extent returns where the unread content lies, if it lies in a file as it is.
// FillAt can then take the place of Read.
func (c *Content) Extent() (from, to int64, ok bool) {
	if c.region == nil {
		return 0, -1, false
	}
	return c.Stored() - int64(c.Buffered()), c.region.size, !c.altered
}

// FillAt fills p from an offset in the extent. It is safe for concurrent use.
func (c *Content) FillAt(p []byte, off int64) error {
	return c.named(c.job.ReadAt(c.region.file, p, c.region.from+off))
}

// Advance reports a part of the extent as done. It is safe for concurrent use.
func (c *Content) Advance(from, to int64) { c.advance(max(0, to-max(from, c.Stored()))) }

func (c *Content) advance(n int64) {
	// What lies in a spool or in a stream's archive has been counted on its way there.
	if c.opener.Advance != nil && c.input.outer == nil && (c.region == nil || c.region.original) {
		c.opener.Advance(n)
	}
}

func (c *Content) notef(format string, args ...any) {
	if c.opener.Note != nil {
		c.opener.Note(c, fmt.Sprintf(format, args...))
	}
}

// Abandon says that the content has been found faulty, so that a blocked read
// should end. It is safe for concurrent use.
func (c *Content) Abandon() {
	if outer := c.input.outer; outer != nil {
		outer.Abandon()
	} else if c.compressed {
		time.AfterFunc(verifyWait, c.giveUp)
	} else {
		c.giveUp()
	}
}

// Verify reads on in abandoned content, and returns the damage to its
// compressed data, if it finds any. That is then the real fault.
func (c *Content) Verify() error {
	if c.compressed && !c.verified {
		c.verified = true
		if _, err := c.Discard(verifyBytes); errors.As(err, new(damageError)) {
			c.damage = err
		}
	}
	return c.damage
}

// A namedError names its input already. A damageError is one about a wrapper's data.
type (
	namedError  struct{ error }
	damageError struct{ error }
)

func (e namedError) Unwrap() error  { return e.error }
func (e damageError) Unwrap() error { return e.error }

// named returns err with the input's name, unless it is no fault of the input.
func (c *Content) named(err error) error {
	if err == nil || err == io.EOF {
		return err
	}
	if stopped := c.job.Err(); stopped != nil {
		return stopped
	}
	if errors.As(err, new(namedError)) {
		return err
	}
	return namedError{fmt.Errorf("%s: %w", c.Name, vfs.Cause(err))}
}

// A storedReader counts the bytes under all wrappers. It repeats its first
// error, which a Peek above it would otherwise swallow.
type storedReader struct {
	content *Content
	from    io.Reader
	bytes   atomic.Int64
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
	s.bytes.Add(int64(n))
	if c.input.outer == nil {
		c.job.CountRead(int64(n))
	}
	c.advance(int64(n))
	s.err = c.named(err)
	return n, s.err
}
