package input

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A wrapper is an encoding of a whole file, known by its first bytes.
type wrapper struct {
	name   string
	magic  string
	memory int // what its reader holds
	open   func(*bufio.Reader) io.Reader
}

var wrappers = []wrapper{
	{name: "gzip", magic: "\x1f\x8b", memory: gzipMemory, open: openGzip},
}

const (
	// maxWrappers allows for a compressed file that a download compressed
	// again, and stops one that decompresses to itself.
	maxWrappers = 4

	utf8Mark = "\xef\xbb\xbf"
)

// unwrap replaces c.Reader with a reader of what the wrappers hold.
func (c *Content) unwrap() error {
	for depth := 0; ; depth++ {
		i := slices.IndexFunc(wrappers, func(w wrapper) bool { return c.HasPrefix(w.magic) })
		if i < 0 {
			break
		}
		if depth == maxWrappers {
			return fmt.Errorf("%s: compressed more than %d times over", c.Name, maxWrappers)
		}
		w := wrappers[i]
		if err := c.reserve(w.memory + PeekBytes); err != nil {
			return err
		}
		c.Reader = bufio.NewReaderSize(&unwrapper{content: c, name: w.name, from: w.open(c.Reader)}, PeekBytes)
		c.wrapped = true
	}
	if c.HasPrefix(utf8Mark) {
		_, _ = c.Discard(len(utf8Mark)) // cannot fail, as the bytes are buffered
	}
	return nil
}

// An unwrapper tells a wrapper's own errors from those beneath it, and puts
// them into words. It repeats its first error.
type unwrapper struct {
	content *Content
	name    string
	from    io.Reader
	err     error
}

func (u *unwrapper) Read(p []byte) (n int, err error) {
	c := u.content
	// A few stored bytes can hold a great many, so the storedReader checks too seldom.
	if u.err == nil {
		u.err = c.job.Err()
	}
	if u.err != nil {
		return 0, u.err
	}
	n, err = u.from.Read(p)
	switch beneath := c.stored.err; {
	case err == nil || err == io.EOF:
	case c.damage != nil:
		err = c.damage
	case beneath != nil && beneath != io.EOF:
		err = beneath
	case c.job.Err() != nil:
		err = c.job.Err()
	case errors.Is(err, io.ErrUnexpectedEOF):
		c.damage = fmt.Errorf("%s: the %s data is cut short (%w); download or copy it again", c.Name, u.name, err)
		err = c.damage
	default:
		c.damage = fmt.Errorf("%s: the %s data is corrupt (%w)", c.Name, u.name, err)
		err = c.damage
	}
	u.err = err
	return n, err
}
