// Package lines parses text on many goroutines, in chunks of whole lines, and
// still finds the number of the first bad one. A line ends in LF, CRLF or CR.
package lines

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Pad is how far past its text a parser may load, so that it can take words at
// a time up to the last line. The bytes there are arbitrary.
const Pad = 64

// A Parser takes the chunks of one worker, in no set order.
type Parser interface {
	// Parse returns how many lines text holds. The last one has its line end,
	// and text has Pad bytes of spare capacity. A bad line is reported as an
	// *Error whose Line counts from 1 within text; other errors stop the job.
	Parse(text []byte) (lines int, err error)
}

// A Marker is a Parser that finds lines worth a note.
type Marker interface {
	// Marks returns the marks of the last Parse, whose lines count from 1 within
	// its text.
	Marks() []Mark
}

// A Mark is a line that can be read, but that the user should hear of.
type Mark struct {
	Kind int
	Line int64
	Text string
}

// An Error is a line that cannot be read.
type Error struct {
	File string
	Line int64
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

// Parse hands all of c to the parsers, one for each of chunking.Workers.
func Parse(j *job.Job, c *input.Content, chunking Chunking, parsers []Parser) error {
	arena := j.Arena("reading")
	defer arena.Free()
	d := &driver{job: j, content: c, chunking: chunking, parsers: parsers, arena: arena}
	d.ledger.failed = make(chan struct{})

	var err error
	if from, to, ok := c.Extent(); ok {
		err = d.parseFile(from-int64(len(chunking.Unread)), to)
	} else {
		err = d.parseStream(&resumed{unread: chunking.Unread, from: c})
	}
	if err != nil {
		return err
	}
	bad := d.ledger.firstError()
	if bad == nil {
		if d.readErr == nil && chunking.Marked != nil {
			for _, m := range d.ledger.marks {
				chunking.Marked(m.Mark)
			}
		}
		return d.readErr
	}
	if err := c.Verify(); err != nil {
		return err
	}
	if err := j.Err(); err != nil {
		return err
	}
	bad.File = c.Name
	return bad
}

// A driver is the state of one call of Parse.
type driver struct {
	job      *job.Job
	content  *input.Content
	chunking Chunking
	parsers  []Parser
	arena    *job.Arena
	ledger   ledger
	readErr  error // why a stream ended early; it comes after every line that was read
}

// buffer returns room for n bytes of text, a missing last line end, and Pad.
func buffer(a *job.Arena, n int) []byte {
	if b := job.Make[byte](a, n+1+Pad); b != nil {
		return b[:n]
	}
	return nil
}

// longBuffer returns room for a line of n bytes. What is copied there from
// Chunking.Unread never overtakes the rest of that, so the two can share.
func (d *driver) longBuffer(n int) []byte {
	if d.chunking.Long != nil {
		return d.chunking.Long[:n+1]
	}
	return buffer(d.arena, n+1)
}

// parse gives p a part of a chunk, which has the given lines before it.
func (d *driver) parse(p Parser, e *entry, before int, text []byte) (int, error) {
	lines, err := p.Parse(text)
	if marker, ok := p.(Marker); ok {
		for _, m := range marker.Marks() {
			m.Line += int64(before)
			d.ledger.mark(e, m)
		}
	}
	return lines, err
}

// settle records how a chunk went. It returns the errors that stop the job. A
// bad line does not, because the chunks before it must finish.
func (d *driver) settle(e *entry, lines int, err error) error {
	if bad, ok := err.(*Error); ok {
		if d.ledger.fail(e, bad) {
			d.content.Abandon()
		}
		return nil
	}
	if err == nil {
		d.ledger.finish(e, lines)
	}
	return err
}

// tooLong returns the error for a line, numbered within its chunk.
func (d *driver) tooLong(line int, quoted bool) error {
	cause := "the line is longer than " + humanize.IBytes(uint64(d.chunking.Limit))
	if d.chunking.Limit < maxLine {
		cause += ", the limit in this memory budget"
	}
	if quoted {
		cause += ", or a quote in it is never closed"
	}
	return &Error{Line: int64(line), Err: errors.New(cause)}
}

// End returns the offset of the first line end in text, or len(text).
func End(text []byte) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	i := 0
	for ; i+8 <= len(text); i += 8 {
		word := binary.LittleEndian.Uint64(text[i:])
		lf, cr := word^(ones*'\n'), word^(ones*'\r')
		// Subtracting 1 sets the high bit of a zero byte, and disturbs only later ones.
		if found := ((lf-ones)&^lf | (cr-ones)&^cr) & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(text) && text[i] != '\n' && text[i] != '\r' {
		i++
	}
	return i
}

// Next returns where the line after the line end at text[end] starts.
func Next(text []byte, end int) int {
	if text[end] == '\r' && end+1 < len(text) && text[end+1] == '\n' {
		return end + 2
	}
	return end + 1
}

// Whole returns how many bytes of text are complete lines.
func Whole(text []byte) int {
	n := len(text)
	for n > 0 && text[n-1] != '\n' && text[n-1] != '\r' {
		n--
	}
	return n
}
