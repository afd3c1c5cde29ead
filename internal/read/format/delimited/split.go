package delimited

import (
	"bytes"
	"errors"

	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// blanks is the separator that stands for any run of spaces and tabs.
const blanks = ' '

const byteOrderMark, noBreakSpace = "\ufeff", "\u00a0"

var (
	errOpenQuote  = errors.New("a quote is never closed")
	errAfterQuote = errors.New("a quoted cell runs over the end of the line, and text follows its closing quote")
)

// A dialect says how rows are cut into cells.
//
// A cell that starts with a quote runs to the matching one, as in RFC 4180. If other
// text follows that on the same line, the quotes are part of an unquoted cell. Quotes
// hold line ends, except between blanks and in a row that starts like a comment.
type dialect struct{ separator byte }

// A cell is as it was written, less its padding and outer quotes.
type cell struct {
	text   []byte
	quoted bool
	escape byte // what stands before each quote in text, or 0 if there are none
}

// value returns the cell's text, in buffer if it has escapes.
func (c cell) value(buffer *[]byte) []byte {
	if c.escape == 0 {
		return c.text
	}
	out := (*buffer)[:0]
	// The cut bounds the buffer, and leaves an id that is too long still too long.
	for i := 0; i < len(c.text) && len(out) <= maxID+1; i++ {
		if c.text[i] == c.escape && i+1 < len(c.text) && (c.text[i+1] == '"' || c.text[i+1] == c.escape) {
			i++
		}
		out = append(out, c.text[i])
	}
	*buffer = out
	return out
}

// A cursor goes through the cells of one row, in text that ends with a line end.
type cursor struct {
	dialect
	text    []byte
	at      int // at the row's line end once it is done
	cells   int
	breaks  int // line ends inside quotes
	lineEnd int // of the line that at is in
	oneLine bool
	stray   bool // a cell starts with a quote that does not enclose it
	done    bool
	err     error
}

func (d dialect) row(text []byte, at int) cursor {
	// Part files that were joined keep their marks.
	if text[at] == byteOrderMark[0] && bytes.HasPrefix(text[at:], []byte(byteOrderMark)) {
		at += len(byteOrderMark)
	}
	return cursor{
		dialect: d, text: text, at: at, lineEnd: at + lines.End(text[at:]),
		oneLine: d.separator == blanks || startsComment(text[at:]),
	}
}

// startsComment reports whether the first byte after any blanks is # or %.
func startsComment(line []byte) bool {
	for _, b := range line {
		if !isBlank(b) {
			return b == '#' || b == '%'
		}
	}
	return false
}

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

func (c *cursor) separates(b byte) bool {
	return b == c.separator || b == '\t' && c.separator == blanks
}

func (c *cursor) skipPadding(at int) int {
	for isBlank(c.text[at]) && (c.text[at] != c.separator || c.separator == blanks) {
		at++
	}
	return at
}

// next returns the next cell, if there is one.
func (c *cursor) next() (_ cell, ok bool) {
	if c.done {
		return cell{}, false
	}
	start := c.skipPadding(c.at)
	if b := c.text[start]; c.separator == blanks && (start == c.lineEnd || c.cells >= 2 && (b == '#' || b == '%' || b == '{')) {
		// What is left is a comment, or networkx's dictionary of attributes.
		c.at, c.done = c.lineEnd, true
		return cell{}, false
	}
	if c.text[start] == '"' {
		if found, ok := c.quoted(start + 1); ok || c.err != nil {
			return found, ok
		}
		c.stray = true
	}
	end := start
	for end < c.lineEnd && !c.separates(c.text[end]) {
		end++
	}
	c.pass(end)
	for end > start && isBlank(c.text[end-1]) {
		end--
	}
	return cell{text: c.text[start:end]}, true
}

// pass ends a cell at a separator or the line end.
func (c *cursor) pass(end int) {
	c.cells++
	c.at, c.done = end, end == c.lineEnd
	if !c.done {
		c.at++
	}
}

// quoted reads a cell from just inside its opening quote.
func (c *cursor) quoted(start int) (_ cell, ok bool) {
	within := c.text
	if c.oneLine {
		within = c.text[:c.lineEnd]
	}
	end, escape := closingQuote(within, start)
	switch {
	case end < 0 && !c.oneLine:
		c.err, c.done = errOpenQuote, true
		return cell{}, false
	case end < 0:
		return cell{}, false
	case end > c.lineEnd:
		for c.lineEnd < end {
			next := lines.Next(c.text, c.lineEnd)
			c.breaks, c.lineEnd = c.breaks+1, next+lines.End(c.text[next:])
		}
		if !c.closes(end) {
			c.err, c.done = errAfterQuote, true
			return cell{}, false
		}
	case !c.closes(end):
		if c.text[end-1] != '\\' {
			return cell{}, false
		}
		// R and Spark escape a quote with a backslash.
		for end, escape = start, '\\'; end < c.lineEnd && c.text[end] != '"'; end++ {
			if c.text[end] == '\\' {
				end++
			}
		}
		if end >= c.lineEnd || !c.closes(end) {
			return cell{}, false
		}
	}
	return cell{text: c.text[start:end], quoted: true, escape: escape}, true
}

// closes passes the cell if nothing of it follows the quote at end.
func (c *cursor) closes(end int) bool {
	end++
	if c.separator != blanks {
		end = c.skipPadding(end)
	}
	if end != c.lineEnd && !c.separates(c.text[end]) {
		return false
	}
	c.pass(end)
	return true
}

// closingQuote returns the first quote from at on that is not doubled, or -1.
func closingQuote(text []byte, at int) (end int, escape byte) {
	for {
		i := bytes.IndexByte(text[at:], '"')
		if i < 0 {
			return -1, 0
		}
		at += i
		if at+1 == len(text) || text[at+1] != '"' {
			return at, escape
		}
		at, escape = at+2, '"'
	}
}

// finish skips the remaining cells, and reports whether the text ends inside quotes.
func (c *cursor) finish() (open bool) {
	for !c.done {
		c.next()
	}
	return c.err == errOpenQuote
}

// wholeRows returns how many bytes of text, which is whole lines, are whole rows.
// Past a faulty row the answer does not matter.
func (d dialect) wholeRows(text []byte) int {
	if bytes.IndexByte(text, '"') < 0 {
		return len(text)
	}
	// Mostly the last line with a quote ends a row whether it starts inside quotes
	// or not, and then the lines before it need no look.
	last := lines.Whole(text[:bytes.LastIndexByte(text, '"')])
	outside := d.row(text, last)
	if end, _ := closingQuote(text, last); end >= 0 && !outside.finish() {
		inside := cursor{dialect: d, text: text, lineEnd: outside.lineEnd}
		if !inside.closes(end) || !inside.finish() {
			return len(text)
		}
	}
	for at := 0; at <= last; {
		row := d.row(text, at)
		if row.finish() {
			return at
		}
		at = lines.Next(text, row.lineEnd)
	}
	return len(text)
}
