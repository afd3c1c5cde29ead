package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

var errOneID = errors.New("expected two ids, found one")

// The kinds of line that get a note, each for its first.
const (
	markText = iota
	markMissing
	markExponent
	markHashEdge
	markHashComment
	markWide
	markHeader
	markSpace
)

// A parser reads the rows of a table for one sink.
type parser struct {
	*layout
	sink    feed.Sink
	emitter *reading.Emitter
	batch   []uint64
	held    int   // edges in batch
	edges   int64 // in all chunks so far
	values  [2][]byte

	// These are about the chunk in hand.
	line    int
	marks   []lines.Mark
	marked  uint // a bit for each kind in marks
	unicode int8 // 1 if it is valid UTF-8, -1 if not, 0 before anyone asks

	_ [64]byte // keeps parsers off each other's cache lines
}

// Parse leaves all the rows that it can to the fast paths, and the rest to parseRow.
func (p *parser) Parse(text []byte) (count int, err error) {
	p.line = 0
	p.marks = p.marks[:0]
	p.marked = 0
	p.unicode = 0
	// The rest of a line can be ignored only if no quote can carry it on.
	pairs := p.gaps != nil && (p.separator == blanks || !p.gaps.After[p.separator] || bytes.IndexByte(text, '"') < 0)
	stretches := !p.numeric && !p.labels && p.validUnicode(text)
	nextStretch := 0
	for at := 0; at < len(text); {
		var n int
		if stretches && at >= nextStretch {
			if at, n, err = p.scanStretches(text, at); err != nil {
				return 0, err
			}
			nextStretch = at + stretchPause
		}
		integers := pairs && text[at]-'0' <= 9
		if integers {
			at, n = p.gaps.ScanPairs(text, at, p.batch[p.held:])
			p.held += n
		}
		if integers && n == 0 {
			if at, n, err = p.scanIntegers(text, at); err != nil {
				return 0, err
			}
		}
		if n == 0 && !p.labels { // whose sink must be able to refuse a line
			if at, n, err = p.scan(text, at, pairs); err != nil {
				return 0, err
			}
		}
		p.line, p.edges = p.line+n, p.edges+int64(n)
		if n == 0 {
			if at, err = p.parseRow(text, at); err != nil {
				return 0, err
			}
		}
		if p.held == len(p.batch) {
			if err := p.flush(); err != nil {
				return 0, err
			}
		}
	}
	return p.line, p.flush()
}

// scanIntegers is the fast path from a row whose ids are too large for a pair, if the sink has
// a way in for them.
func (p *parser) scanIntegers(text []byte, at int) (next, n int, err error) {
	sink, ok := p.sink.(feed.IntegerSink)
	if !ok {
		return at, 0, nil
	}
	ids := p.batch[p.held:]
	at, n = p.gaps.ScanIntegers(text, at, ids)
	if n == 0 {
		return at, 0, nil
	}
	if err := sink.Integers(ids[:2*n]); err != nil {
		return 0, 0, err
	}
	return at, n, p.flush() // This leaves the whole batch to the next rows.
}

// Marks implements lines.Marker.
func (p *parser) Marks() []lines.Mark { return p.marks }

func (p *parser) mark(kind int, format string, id []byte) {
	if p.marked&(1<<kind) == 0 {
		p.marked |= 1 << kind
		p.marks = append(p.marks, lines.Mark{Kind: kind, Line: int64(p.line), Text: fmt.Sprintf(format, reading.Quote(id))})
	}
}

func (p *parser) fault(err error) error { return &lines.Error{Line: int64(p.line), Err: err} }

func (p *parser) flush() error {
	edges := p.batch[:p.held]
	p.held = 0
	if len(edges) == 0 {
		return nil
	}
	return p.sink.Pairs(edges)
}

func (p *parser) validUnicode(text []byte) bool {
	if p.unicode == 0 {
		p.unicode = -1
		if utf8.Valid(text) {
			p.unicode = 1
		}
	}
	return p.unicode > 0
}

// A row is what matters of the cells of one.
type row struct {
	ends   [2]cell
	first  cell
	third  cell
	cells  int
	filled int // cells up to the last that is not empty
}

func (p *parser) split(c *cursor) (r row) {
	for next, ok := c.next(); ok; next, ok = c.next() {
		for end, column := range p.columns {
			if column == r.cells {
				r.ends[end] = next
			}
		}
		switch r.cells {
		case 0:
			r.first = next
		case 2:
			r.third = next
		}
		r.cells++
		if len(next.text) > 0 {
			r.filled = r.cells
		}
	}
	return r
}

// parseRow defines the format. There is room in the batch for one edge.
func (p *parser) parseRow(text []byte, at int) (next int, err error) {
	p.line++
	c := p.row(text, at)
	line := text[c.at:c.lineEnd]
	r := p.split(&c)
	if c.err != nil {
		return 0, p.fault(c.err)
	}
	if p.loose && r.filled == 1 && c.breaks == 0 {
		c = dialect{blanks}.row(text, at)
		r = p.split(&c)
	}
	if r.filled > 0 && !p.isComment(line, &r) && string(line) != "```" { // that ends a block of Markdown
		err = p.take(&r)
	}
	p.line += c.breaks
	return lines.Next(text, c.lineEnd), err
}

// isComment tells a comment from a row whose first cell starts with # or %.
func (p *parser) isComment(line []byte, r *row) bool {
	if !startsComment(line) {
		return false
	}
	if p.numeric && min(p.columns[0], p.columns[1]) == 0 && !quoting.IsMissing(r.first.text) ||
		r.cells > p.width || r.filled <= max(p.columns[0], p.columns[1]) {
		return true
	}
	if len(r.first.text) == 0 || isTag(string(r.first.text[:min(2, len(r.first.text))])) {
		if p.tags || quoting.IsMissing(r.first.text) {
			p.mark(markHashEdge, "starts with %s, and was read as an edge, as are others like it; put a space after the sign if they are comments", r.first.text)
			return false
		}
	} else if p.separator == blanks {
		return true
	}
	p.mark(markHashComment, "starts with %s, and was skipped as a comment, as are others like it; put such ids in quotes if they are edges", r.first.text)
	return true
}

// isTag reports whether text starts like a hashtag rather than a remark.
func isTag(text string) bool {
	return len(text) > 1 && (text[0] == '#' || text[0] == '%') && !isBlank(text[1]) && text[1] != text[0]
}

// take checks a row, and gives its edge to the sink.
func (p *parser) take(r *row) error {
	ids := [2][]byte{r.ends[0].value(&p.values[0]), r.ends[1].value(&p.values[1])}
	if p.repeatsHeader(r, ids) {
		return nil
	}
	if err := p.checkWidth(r, ids); err != nil {
		return p.fault(err)
	}
	p.edges++
	if !p.labels && cap(ids[0]) >= 8 && cap(ids[1]) >= 8 {
		if u, ok := ident.Small(ids[0]); ok {
			if v, ok := ident.Small(ids[1]); ok {
				p.batch[p.held] = u<<32 | v
				p.held++
				return nil
			}
		}
	}
	for end := range ids {
		var err error
		if ids[end], err = p.checkID(ids[end], r.ends[end].quoted); err != nil {
			return p.fault(err)
		}
	}
	err := p.emitter.Edge(ids[0], ids[1])
	if errors.As(err, new(reading.IDError)) {
		return p.fault(err)
	}
	return err
}

// repeatsHeader finds the headers of part files that were joined.
func (p *parser) repeatsHeader(r *row, ids [2][]byte) bool {
	if p.header == nil || isInteger(ids[0]) && isInteger(ids[1]) {
		return false
	}
	if p.shortHeader && r.cells == p.width-1 {
		return string(r.first.text) == p.header[1]
	}
	for end, id := range ids {
		if !bytes.EqualFold(id, []byte(p.header[p.columns[end]])) {
			return false
		}
	}
	if !p.numeric {
		p.mark(markHeader, "repeats the header, with %s, and was skipped; --header no reads both as edges", ids[0])
	}
	return true
}

func (p *parser) checkWidth(r *row, ids [2][]byte) error {
	last := max(p.columns[0], p.columns[1])
	integers := func() bool { return isInteger(ids[0]) && isInteger(ids[1]) }
	switch {
	case p.labels && r.filled <= last:
		return errors.New("expected a vertex and its community")
	case r.cells <= last && last == 1:
		return errOneID
	case r.cells <= last:
		return fmt.Errorf("expected at least %d cells, found %d", last+1, r.cells)
	case len(ids[0]) == 0 || len(ids[1]) == 0:
		return fmt.Errorf("the id in column %d is empty", 1+p.columns[slices.IndexFunc(ids[:], func(id []byte) bool { return len(id) == 0 })])
	case p.separator == blanks && p.numeric && !r.ends[1].quoted && startsComment(ids[1]):
		return errOneID
	case p.shortHeader && r.cells < p.width:
		return fmt.Errorf("expected a row name and %d cells, found %d in all", p.width-1, r.cells)
	case r.filled <= p.width || last == 1 && p.header == nil && integers() && !p.labels:
		return nil
	case p.labels:
		return fmt.Errorf("expected %d cells, found %d; a vertex has one community, and names that hold the separator need quotes", p.width, r.filled)
	case last == 1 && p.header == nil && !p.numeric && isNumber(string(r.third.text)):
		return nil // a weight that other rows go without
	case p.vouched && (last == 1 || p.header == nil) || last == 1 && integers():
		p.mark(markWide, "has more cells than the first rows; %s was taken as an id, which is wrong if the columns have shifted", ids[1])
		return nil
	}
	return fmt.Errorf("expected %d cells, found %d, so the columns may have shifted; put ids that hold the separator in quotes", p.width, r.filled)
}

// checkID returns the id that a cell stands for.
func (p *parser) checkID(id []byte, quoted bool) ([]byte, error) {
	if p.separator == ',' {
		id = quoting.Unguard(id)
	}
	if bare := bytes.Trim(id, noBreakSpace); len(bare) < len(id) && !quoted {
		if p.numeric && isInteger(bare) {
			return bare, nil
		}
		p.mark(markSpace, "has the id %s, whose no-break space was kept as a part of it", id)
	}
	if !quoted && quoting.IsMissing(id) {
		if p.integers {
			return nil, fmt.Errorf("%s stands for a missing id; remove the row, or put it in quotes if it is a name", reading.Quote(id))
		}
		p.mark(markMissing, "has the id %s, which was read as a name; remove such rows if it stands for a missing value", id)
	}
	if !p.numeric || isInteger(id) {
		return id, nil
	}
	if p.integers && !quoted {
		if digits, err := expand(id); digits != nil || err != nil {
			p.mark(markExponent, "has the id %s, which was read as an integer, as are others in that form", id)
			return digits, err
		}
	}
	if !p.labels {
		p.mark(markText, "has the id %s among integers, so all ids are text and are compared as written; remove the line if it is no edge", id)
	}
	return id, nil
}
