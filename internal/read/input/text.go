package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	utf8Mark = "\xef\xbb\xbf"
	dosEnd   = "\x1a"
)

// An encoding is UTF-16 or UTF-32.
type encoding struct {
	name, mark string
	width      int
	bigEndian  bool
}

// UTF-32 comes first, because its marks start like those of UTF-16.
var encodings = [...]encoding{
	{"UTF-32", "\xff\xfe\x00\x00", 4, false},
	{"UTF-32", "\x00\x00\xfe\xff", 4, true},
	{"UTF-16", "\xff\xfe", 2, false},
	{"UTF-16", "\xfe\xff", 2, true},
}

// AsText makes the content UTF-8 if it is UTF-16 or UTF-32, and takes off a byte
// order mark and the end-of-file bytes of DOS. Nothing may have been read before.
func (c *Content) AsText() error {
	if e, ok := c.encoding(); ok {
		compressed := c.compressed
		if err := c.push(e.name, &transcoder{encoding: e, from: c.Reader}); err != nil {
			return err
		}
		c.compressed = compressed
	}
	for c.HasPrefix(utf8Mark) {
		_, _ = c.Discard(len(utf8Mark)) // cannot fail, as the bytes are buffered
	}
	if from, to, plain := c.Extent(); plain {
		if from == to {
			return nil
		}
		var last [1]byte
		if err := c.FillAt(last[:], to-1); err != nil || last[0] != dosEnd[0] {
			return err
		}
	}
	buffered, _ := c.Peek(c.Buffered())
	c.Reset(&endTrimmer{from: io.MultiReader(bytes.NewReader(bytes.Clone(buffered)), c.under)})
	c.altered = true
	return nil
}

func (c *Content) encoding() (encoding, bool) {
	for _, e := range encodings {
		if c.HasPrefix(e.mark) {
			return e, true
		}
	}
	if bytes.IndexByte(c.Head(), 0) >= 0 {
		head, _ := c.Peek(PeekBytes)
		for _, e := range encodings {
			if e.fits(head) {
				c.notef("has no byte order mark, and was read as %s text; if it is raw pairs, say so with --format", e.name)
				return e, true
			}
		}
	}
	return encoding{}, false
}

// fits reports whether head is clearly text in e: in lines, free of control
// characters, and in good part ASCII.
func (e encoding) fits(head []byte) bool {
	all := 0
	ascii := 0
	lines := len(head) < PeekBytes
	for ; len(head) > 0; all++ {
		r, n := e.decode(head)
		if n == 0 {
			break
		}
		head = head[n:]
		switch {
		case r == '\n' || r == '\r':
			lines = true
		case r < ' ' && r != '\t' && r != rune(dosEnd[0]):
			return false
		}
		if r < utf8.RuneSelf {
			ascii++
		}
	}
	// Small numbers of 32 bits are all valid characters, so UTF-32 has to show more.
	return lines && all >= 3 && 5*ascii >= e.width*all-all
}

// decode returns b's first character, or -1 if it is invalid, and its length, or
// 0 if b ends within it.
func (e encoding) decode(b []byte) (r rune, n int) {
	if n = e.width; len(b) < n {
		return 0, 0
	}
	if r = e.unit(b); n == 2 && utf16.IsSurrogate(r) {
		if n = 4; len(b) < n {
			return 0, 0
		}
		if r = utf16.DecodeRune(r, e.unit(b[2:])); r == utf8.RuneError {
			return -1, n
		}
	}
	if !utf8.ValidRune(r) {
		return -1, n
	}
	return r, n
}

func (e encoding) unit(b []byte) (r rune) {
	for i, x := range b[:e.width] {
		if e.bigEndian {
			i = e.width - 1 - i
		}
		r |= rune(x) << (8 * i)
	}
	return r
}

// A transcoder gives UTF-8. It replaces no invalid character, as x/text would,
// because two ids could then become one.
type transcoder struct {
	encoding
	from         *bufio.Reader
	text, unread []byte
	offset       int64
}

func (t *transcoder) Read(p []byte) (int, error) {
	for need := t.width; len(t.unread) == 0; need = 4 {
		if b, err := t.from.Peek(need); len(b) > 0 && errors.Is(err, io.EOF) {
			return 0, io.ErrUnexpectedEOF
		} else if err != nil {
			return 0, err
		}
		b, _ := t.from.Peek(min(t.from.Buffered(), PeekBytes))
		text, used := t.text[:0], 0
		for {
			r, n := t.decode(b[used:])
			if r < 0 && used == 0 {
				return 0, fmt.Errorf("no character is encoded at byte %d", t.offset)
			} else if r < 0 || n == 0 {
				break
			}
			text = utf8.AppendRune(text, r)
			used += n
		}
		_, _ = t.from.Discard(used) // cannot fail, as the bytes are buffered
		t.text = text
		t.unread = text
		t.offset += int64(used)
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

// An endTrimmer holds back DOS's end-of-file bytes until something follows them.
type endTrimmer struct {
	from io.Reader
	held int
	next []byte // the byte that has followed them
}

func (t *endTrimmer) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		switch {
		case t.held == 0 && t.next != nil:
			n = copy(p, t.next)
			t.next = nil
		case t.next != nil:
			n = copy(p, dosEnd)
			t.held--
		case t.held > 0:
			if _, err = io.ReadFull(t.from, p[:1]); err == nil && p[0] == dosEnd[0] {
				t.held++
			} else if err == nil {
				t.next = []byte{p[0]}
			}
		default:
			read, failure := t.from.Read(p)
			n = len(bytes.TrimRight(p[:read], dosEnd))
			err = failure
			t.held = read - n
		}
	}
	return n, err
}
