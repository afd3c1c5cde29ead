// Package delimited reads tables of edges: edge lists, CSV and TSV.
//
// The first rows of a table decide its layout: the separator, the header and the
// endpoint columns. All rows are then parsed in parallel by that layout.
package delimited

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// Any reads whatever no other format has claimed.
var Any = reading.Format{Name: "edgelist", Read: read}

// Formats are those that can be asked for by name. They differ only in that asking
// for an edge list vouches for rows that look like something else.
var Formats = []reading.Format{Any, {Name: "csv", Read: read}}

// maxBatch edges make the call of a sink negligible, and stay in the
// first-level cache.
const maxBatch = 4096

func read(r *reading.Reading, c *input.Content) error {
	arena := r.Job.Arena("reading")
	defer arena.Free()
	chunking := lines.NewChunking(c, r.Memory, len(r.Sinks))
	buffer := chunking.LongBuffer(arena)
	if err := arena.Err(); err != nil {
		return err
	}
	head, err := readHead(c, buffer)
	if err != nil {
		return err
	}
	l, err := guessLayout(r, c, head)
	if err != nil {
		// Damage under a wrapper is the real fault, if there is any.
		c.Abandon()
		if damage := c.Verify(); damage != nil {
			return damage
		}
		return err
	}
	chunking.Unread = head.text[l.start:]
	return parse(r, c, l, chunking)
}

func parse(r *reading.Reading, c *input.Content, l *layout, chunking lines.Chunking) error {
	arena := r.Job.Arena("reading")
	defer arena.Free()
	own, parsers := make([]parser, chunking.Workers), make([]lines.Parser, chunking.Workers)
	for w := range own {
		own[w] = parser{layout: l, sink: r.Sinks[w], emitter: r.Emitter(c, w), batch: job.Make[uint64](arena, min(maxBatch, chunking.Spare/8))}
		parsers[w] = &own[w]
	}
	if err := arena.Err(); err != nil {
		return err
	}
	if l.separator != blanks {
		chunking.Rows = l.wholeRows
	}
	chunking.Marked = func(m lines.Mark) { r.Notef(c, "line %d %s", l.linesBefore+m.Line, m.Text) }
	err := lines.Parse(r.Job, c, chunking, parsers)
	if bad, ok := err.(*lines.Error); ok {
		bad.Line += l.linesBefore
	}
	if err != nil || l.size == nil {
		return err
	}
	var edges int64
	for w := range own {
		edges += own[w].edges
	}
	return l.size.settle(r, c, edges)
}
