package markup

import (
	"bytes"
	"io"
)

// A class is a set of bytes at which a scan stops.
type class uint8

const (
	space class = 1 << iota
	quote
	lineEnd
	xmlMark // ends the name of an element or attribute
	xmlText // needs a look in text that could hold nodes and edges
	bracket
)

var classes = [256]class{
	' ': space, '\t': space, '\n': space | lineEnd, '\r': space | lineEnd,
	'"': quote, '[': bracket, ']': bracket,
	'<': xmlMark | xmlText, '>': xmlMark, '/': xmlMark, '=': xmlMark, '&': xmlText, 0: xmlText,
}

// A field is the start of a token, in a buffer that never grows.
type field struct {
	text []byte
	cut  bool // the token is longer
	set  bool // the node or edge in hand has it
}

func (f *field) reset() { *f = field{text: f.text[:0]} }

// add appends what fits. A nil field keeps nothing.
func (f *field) add(p ...byte) {
	if f == nil {
		return
	}
	if room := cap(f.text) - len(f.text); len(p) > room {
		p = p[:room]
		f.cut = true
	}
	f.text = append(f.text, p...)
}

// A window slides over a text. A failed read looks like the end, and stays in err.
type window struct {
	from    io.Reader
	buf     []byte
	at, end int
	err     error

	// Lines are counted in bulk, up to buf[counted].
	counted  int
	lineEnds int64
	afterCR  bool
}

// over returns a window on a text that is all there.
func over(text []byte) window { return window{buf: text, end: len(text), err: io.EOF} }

// ahead returns the unread bytes in the window: at least n, unless the text ends.
func (w *window) ahead(n int) []byte {
	if w.end-w.at < n {
		w.fill(n)
	}
	return w.buf[w.at:w.end]
}

func (w *window) fill(n int) {
	if w.err != nil {
		return
	}
	w.line()
	w.end = copy(w.buf, w.buf[w.at:w.end])
	w.at = 0
	w.counted = 0
	for w.end < n && w.err == nil {
		var got int
		got, w.err = w.from.Read(w.buf[w.end:])
		w.end += got
	}
}

// line returns the number of the line that the next byte is on.
func (w *window) line() int64 {
	if text := w.buf[w.counted:w.at]; len(text) > 0 {
		n := bytes.Count(text, []byte("\n"))
		if returns := bytes.Count(text, []byte("\r")); returns > 0 {
			n += returns - bytes.Count(text, []byte("\r\n"))
		}
		if w.afterCR && text[0] == '\n' {
			n--
		}
		w.counted = w.at
		w.lineEnds += int64(n)
		w.afterCR = text[len(text)-1] == '\r'
	}
	return w.lineEnds + 1
}

// accept passes over prefix, if that comes next.
func (w *window) accept(prefix string) bool {
	text := w.ahead(len(prefix))
	if len(text) < len(prefix) || string(text[:len(prefix)]) != prefix {
		return false
	}
	w.at += len(prefix)
	return true
}

// skipSpace returns the next byte that is not white space, which stays unread,
// and reports whether a line ended before it.
func (w *window) skipSpace() (next byte, newLine, ok bool) {
	var seen class
	for text := w.ahead(1); len(text) > 0; text = w.ahead(1) {
		for i, b := range text {
			if classes[b]&space == 0 {
				w.at += i
				return b, seen&lineEnd != 0, true
			}
			seen |= classes[b]
		}
		w.at = w.end
	}
	return 0, false, false
}

// until adds to f all before the next byte of a class, and returns that byte,
// which stays unread.
func (w *window) until(stop class, f *field) (next byte, ok bool) {
	for text := w.ahead(1); len(text) > 0; text = w.ahead(1) {
		for i, b := range text {
			if classes[b]&stop != 0 {
				f.add(text[:i]...)
				w.at += i
				return b, true
			}
		}
		f.add(text...)
		w.at = w.end
	}
	return 0, false
}

// through adds to f all before the next mark, and passes over that too. It
// returns the byte before the mark, or 0 if there is none.
func (w *window) through(mark byte, f *field) (last byte, ok bool) {
	for text := w.ahead(1); len(text) > 0; text = w.ahead(1) {
		i := bytes.IndexByte(text, mark)
		if i >= 0 {
			text = text[:i]
		}
		f.add(text...)
		if len(text) > 0 {
			last = text[len(text)-1]
		}
		w.at += len(text)
		if i >= 0 {
			w.at++
			return last, true
		}
	}
	return 0, false
}

// skipPast passes over all up to the end of the next marks.
func (w *window) skipPast(marks string) bool {
	for {
		if _, ok := w.through(marks[0], nil); !ok || w.accept(marks[1:]) {
			return ok
		}
	}
}
