package numbered

import (
	"cmp"
	"io"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// A scanner takes content word by word, straight from its buffer, so a line may
// have any length. It keeps the first error, after which the content seems to
// have ended; a grammar needs no check after each step.
type scanner struct {
	content *input.Content
	line    int64
	err     error
	breaks  [256]bool // the bytes that end a word

	window []byte // the content's buffered bytes
	at     int
	ended  bool
	joined []byte // a word that crossed the end of a window
}

// blanks has the Ctrl-Z with which DOS programs end a file.
const blanks = " \t\v\f\x1a"

func newScanner(c *input.Content) scanner {
	s := scanner{content: c, line: 1}
	s.separateBy(blanks + "\r\n")
	return s
}

// separateBy makes more bytes count as blanks.
func (s *scanner) separateBy(bytes string) {
	for i := range len(bytes) {
		s.breaks[bytes[i]] = true
	}
}

func lineEnd(b byte) bool { return b == '\n' || b == '\r' }

// stop ends the reading, if err is not nil.
func (s *scanner) stop(err error) {
	if err != nil && s.err == nil {
		s.err = err
		s.ended = true
		s.window = nil
		s.at = 0
	}
}

// failf ends the reading with a fault of the line in hand.
func (s *scanner) failf(format string, args ...any) { s.failAt(s.line, format, args...) }

func (s *scanner) failAt(line int64, format string, args ...any) {
	if s.err == nil {
		s.content.Abandon()
		s.stop(cmp.Or(s.content.Verify(), reading.Errorf(s.content, line, format, args...)))
	}
}

// release leaves the content at the scanner's place, for another to read on.
func (s *scanner) release() {
	_, _ = s.content.Discard(s.at) // cannot fail, as the bytes are buffered
	s.window = nil
	s.at = 0
}

// more reports whether a byte is left, which is then at window[at].
func (s *scanner) more() bool { return s.at < len(s.window) || s.refill() }

func (s *scanner) refill() bool {
	if s.ended {
		return false
	}
	s.release()
	if _, err := s.content.Peek(1); err != nil {
		s.ended = true
		if err != io.EOF {
			s.stop(err)
		}
		return false
	}
	s.window, _ = s.content.Peek(s.content.Buffered())
	return true
}

// peek skips blanks and returns the next byte, or LF at the end of the line or
// of the content.
func (s *scanner) peek() byte {
	for ; s.more(); s.at++ {
		if b := s.window[s.at]; !s.breaks[b] {
			return b
		} else if lineEnd(b) {
			break
		}
	}
	return '\n'
}

// nextLine skips what is left of the line.
func (s *scanner) nextLine() {
	for s.more() {
		s.at += lines.End(s.window[s.at:])
		if s.at == len(s.window) {
			continue
		}
		cr := s.window[s.at] == '\r'
		s.at++
		s.line++
		if cr && s.more() && s.window[s.at] == '\n' {
			s.at++
		}
		return
	}
}

// statement skips empty lines and comments, and reports whether a word follows.
func (s *scanner) statement() bool {
	for ; s.more(); s.nextLine() {
		if b := s.peek(); b != '\n' && !comment(b) {
			return true
		}
	}
	return false
}

func comment(first byte) bool { return first == '%' || first == '#' }

// word returns the line's next word, or nil. It is valid until the next step.
func (s *scanner) word() []byte {
	if s.peek() == '\n' {
		return nil
	}
	s.joined = s.joined[:0]
	for s.more() {
		from := s.at
		for s.at < len(s.window) && !s.breaks[s.window[s.at]] {
			s.at++
		}
		part := s.window[from:s.at]
		if len(s.joined)+len(part) > feed.MaxIDBytes {
			s.failf("a word is longer than %d bytes", feed.MaxIDBytes)
			break
		}
		if s.at < len(s.window) && len(s.joined) == 0 {
			return part
		}
		s.joined = append(s.joined, part...)
		if s.at < len(s.window) {
			break
		}
	}
	if s.err != nil {
		return nil
	}
	return s.joined
}

// number reads a whole number, unless the line or a comment ends first.
func (s *scanner) number(what string) (n uint64, ok bool) {
	// Nearly always it is a few digits after at most one blank.
	text, from := s.window, s.at
	if from < len(text) && text[from] == ' ' {
		from++
	}
	at := from
	for ; at < len(text) && text[at]-'0' <= 9; at++ {
		n = n*10 + uint64(text[at]-'0')
	}
	if at > from && at-from <= maxDigits && at < len(text) && s.breaks[text[at]] {
		s.at = at
		return n, true
	}

	if b := s.peek(); b == '\n' || comment(b) {
		return 0, false
	}
	word := s.word()
	if n, ok = whole(word); !ok {
		s.failf("expected %s, found %s", what, reading.Quote(word))
	}
	return n, ok
}

// need is number where the line must have one.
func (s *scanner) need(what string) uint64 {
	n, ok := s.number(what)
	if !ok {
		s.failf("expected %s", what)
	}
	return n
}

// onward moves to the next word of this line or a later one, and reports
// whether there is any.
func (s *scanner) onward() bool {
	if s.at+1 < len(s.window) && s.window[s.at] == '\n' && s.window[s.at+1]-'0' <= 9 {
		s.at++
		s.line++
		return true
	}
	return s.statement()
}

// nonzero reads a value of a dense matrix.
func (s *scanner) nonzero() bool {
	word := s.word()
	is, ok := nonzero(word)
	if !ok {
		s.failf("expected a number, found %s", reading.Quote(word))
	}
	return is
}

// remark returns the start of what is left of the line, and moves to the next.
func (s *scanner) remark() []byte {
	const enough = 256 // for any comment that has a meaning
	var text []byte
	for ; len(text) < enough && s.more() && !lineEnd(s.window[s.at]); s.at++ {
		text = append(text, s.window[s.at])
	}
	s.nextLine()
	return text
}
