// Package lines parses text on many goroutines, in chunks of whole lines, and
// still finds the number of the first bad one. A line ends in LF, CRLF or CR.
package lines

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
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

// An Error is a line that cannot be read.
type Error struct {
	File string
	Line int64
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

// Parse hands all of c to the parsers, one for each worker of the plan.
func Parse(j *job.Job, c *input.Content, plan Plan, parsers []Parser) error {
	arena := j.Arena("reading")
	defer arena.Free()
	d := &driver{job: j, content: c, plan: plan, parsers: parsers, arena: arena}
	d.ledger.failed = make(chan struct{})

	var err error
	if from, to, ok := c.Extent(); ok {
		err = d.parseFile(from, to)
	} else {
		err = d.parseStream()
	}
	if err != nil {
		return err
	}
	bad := d.ledger.firstError()
	if bad == nil {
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
	job     *job.Job
	content *input.Content
	plan    Plan
	parsers []Parser
	arena   *job.Arena
	ledger  ledger
	readErr error // why a stream ended early; it comes after every line that was read
}

// buffer returns room for n bytes of text, a missing last line end, and Pad.
func (d *driver) buffer(n int) []byte {
	if b := job.Make[byte](d.arena, n+1+Pad); b != nil {
		return b[:n]
	}
	return nil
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
func (d *driver) tooLong(line int) error {
	cause := "the line is longer than " + humanize.IBytes(uint64(d.plan.Limit))
	if d.plan.Limit < maxLine {
		cause += ", the limit in this memory budget"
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

// whole returns how many bytes of text are complete lines.
func whole(text []byte) int {
	n := len(text)
	for n > 0 && text[n-1] != '\n' && text[n-1] != '\r' {
		n--
	}
	return n
}
