package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/read/unpack"
)

const (
	// maxWrappers allows for a compressed file that a download compressed
	// again, and stops one that decompresses to itself. It also bounds how deep
	// archives lie in each other.
	maxWrappers = 4
	// maxAheadBytes is the furthest that decompression runs ahead of parsing.
	maxAheadBytes = 256 << 10
)

// unwrap replaces c.Reader with a reader of what the compression holds, and
// finds out whether that is an archive.
func (c *Content) unwrap() error {
	if c.input.zipped != nil {
		if err := c.unzip(); err != nil {
			return err
		}
	}
	for depth := 0; ; depth++ {
		m := unpack.Detect(c.Reader)
		if m == nil || c.opener.Binary && c.onlyLooksLike(m) {
			break
		}
		if depth == maxWrappers {
			return fmt.Errorf("%s: compressed more than %d times over", c.Name, maxWrappers)
		}
		d, err := c.decompress(m)
		if err != nil {
			return err
		}
		if err := c.push(m.Name, d); err != nil {
			return err
		}
	}
	head := c.Head()
	if _, err := c.Peek(1); err != nil && err != io.EOF {
		return err
	}
	switch {
	case isZip(head):
		c.archive = readZip
	case isTar(head):
		c.archive = readTar
	}
	if c.archive != nil && c.input.depth == maxWrappers {
		return fmt.Errorf("%s: archives lie more than %d deep in each other", c.Name, maxWrappers)
	}
	return nil
}

// decompress starts a decoder on c.Reader.
func (c *Content) decompress(m *unpack.Method) (*unpack.Decoder, error) {
	o := c.opener
	d := o.spare
	if d != nil && d.Method == m {
		o.spare = nil
	} else {
		o.Close()
		var err error
		if d, err = unpack.New(c.job, m, job.Fit(c.memory/bufferShare, PeekBytes, maxAheadBytes)); err != nil {
			return nil, err
		}
	}
	c.wrapping.Add(d.Memory())
	c.decoders = append(c.decoders, d)
	d.Start(c.Reader, func(n int64) error { return c.admit(n, "the "+m.Name+" compression of") })
	return d, nil
}

// push makes r, which reads a wrapper's data from c.Reader, the content.
func (c *Content) push(wrapper string, r io.Reader) error {
	c.under = &unwrapper{content: c, name: wrapper, from: r}
	c.Reader = bufio.NewReaderSize(c.under, PeekBytes)
	c.compressed = true
	c.altered = true
	return c.reserve(PeekBytes)
}

// onlyLooksLike reports whether binary data starts with m's magic by chance: its
// name does not suggest compression, and a trial fails almost at once.
func (c *Content) onlyLooksLike(m *unpack.Method) bool {
	const chanceBytes = 1 << 10 // more than decoding arbitrary bytes yields
	if m == unpack.Bzip2 || !c.altered && members.TrimWrappers(c.input.path) != c.input.path {
		return false // its magic is too long for chance
	}
	d, err := unpack.New(c.job, m, PeekBytes)
	defer d.Free()
	if err != nil {
		return false
	}
	head, _ := c.Peek(PeekBytes)
	d.Start(bufio.NewReader(bytes.NewReader(head)), func(int64) error { return nil })
	defer d.Stop()
	_, err = io.CopyN(io.Discard, d, chanceBytes)
	for _, inconclusive := range []error{nil, io.EOF, io.ErrUnexpectedEOF, extmem.ErrBudget, unpack.ErrChecksum, gzip.ErrChecksum} {
		if errors.Is(err, inconclusive) {
			return false
		}
	}
	c.notef("starts like %s data but is none, and was read as it is", m.Name)
	return true
}

// An unwrapper puts a wrapper's errors into words. It repeats its first error.
type unwrapper struct {
	content *Content
	name    string
	from    io.Reader
	err     error
}

func (u *unwrapper) Read(p []byte) (n int, err error) {
	// A few stored bytes can hold a great many, so the storedReader checks too seldom.
	if u.err == nil {
		u.err = u.content.job.Err()
	}
	if u.err == nil {
		n, err = u.from.Read(p)
		u.err = u.content.explain(u.name, err)
	}
	return n, u.err
}

// explain tells a wrapper's own errors from those beneath it.
func (c *Content) explain(wrapper string, err error) error {
	switch {
	case err == nil || err == io.EOF || c.job.Err() != nil || errors.As(err, new(namedError)):
		return c.named(err)
	case errors.Is(err, extmem.ErrBudget):
		return namedError{err}
	case errors.Is(err, errors.ErrUnsupported):
		cause, _, _ := strings.Cut(err.Error(), ": "+errors.ErrUnsupported.Error())
		return c.named(fmt.Errorf("the %s data cannot be read, because %s; unpack it first", wrapper, cause))
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("the %s data is cut short (%w); download or copy it again", wrapper, err)
	default:
		err = fmt.Errorf("the %s data is corrupt (%w)", wrapper, err)
	}
	return damageError{namedError{fmt.Errorf("%s: %w", c.Name, err)}}
}
