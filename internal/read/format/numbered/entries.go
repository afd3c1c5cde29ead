package numbered

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// maxBatch entries make the call of a sink negligible, and stay in the
// first-level cache.
const maxBatch = 4096

// A body is the part of a file that has an entry on each line: two indices,
// and perhaps values. It is parsed on all cores.
type body struct {
	rows, columns span
	bipartite     bool
	// In a lettered body a line may start with one of edgeLetters, and is passed
	// over if it starts with one of otherLetters.
	lettered bool
	advice   string // ends the message about a bad line
}

// A tally is what a body held.
type tally struct {
	entries     uint64
	row, column uint64 // the greatest
	zero        bool   // whether any index is 0
}

func (t *tally) add(u, v uint64) {
	t.entries++
	t.row = max(t.row, u)
	t.column = max(t.column, v)
	t.zero = t.zero || min(u, v) == 0
}

// entries reads the rest of the content as a body. The first of its entries may
// have been read already, from the line before.
func (p *parser) entries(b body, first ...uint64) (total tally) {
	if p.err != nil {
		return total
	}
	p.release()
	r := p.reading
	arena := r.Job.Arena("reading")
	defer arena.Free()
	chunking := lines.NewChunking(p.content, r.Memory, len(r.Sinks))
	workers, parsers := make([]*entryParser, chunking.Workers), make([]lines.Parser, chunking.Workers)
	for w := range workers {
		workers[w] = &entryParser{body: b, batch: job.Make[uint64](arena, min(maxBatch, chunking.Spare/8)), give: r.Sinks[w].Pairs}
		if b.bipartite {
			workers[w].give = across(r.Emitter(p.content, w))
		}
		parsers[w] = workers[w]
	}
	p.stop(arena.Err())
	if p.err != nil {
		return total
	}
	if len(first) > 0 {
		if err := workers[0].take(first[0], first[1]); err != nil {
			p.failAt(p.line-1, "%v", err)
			return total
		}
		p.stop(workers[0].flush())
	}
	err := lines.Parse(r.Job, p.content, chunking, parsers)
	if bad, ok := err.(*lines.Error); ok {
		bad.Line += p.line - 1
	}
	p.stop(err)
	for _, w := range workers {
		total = tally{total.entries + w.entries, max(total.row, w.row), max(total.column, w.column), total.zero || w.zero}
	}
	return total
}

func across(e *reading.Emitter) func([]uint64) error {
	return func(pairs []uint64) error {
		for _, pair := range pairs {
			if err := e.Across(pair>>32, uint64(uint32(pair))); err != nil {
				return err
			}
		}
		return nil
	}
}

// An entryParser is one worker's share of a body.
type entryParser struct {
	body
	tally
	give  func([]uint64) error
	batch []uint64
	held  int
	_     [64]byte // keeps the workers' counts on cache lines of their own
}

// Parse leaves all the lines that it can to scan, and the rest to parseLine.
func (e *entryParser) Parse(text []byte) (count int, err error) {
	for at := 0; at < len(text); {
		var n int
		at, n = e.scan(text, at, e.batch[e.held:])
		if good, err := e.admit(e.batch[e.held : e.held+n]); err != nil {
			return 0, &lines.Error{Line: int64(count + good + 1), Err: err}
		}
		count += n
		if e.held < len(e.batch) && at < len(text) {
			end := at + lines.End(text[at:])
			count++
			if err := e.parseLine(text[at:end]); err != nil {
				return 0, &lines.Error{Line: int64(count), Err: err}
			}
			at = lines.Next(text, end)
		}
		if e.held == len(e.batch) {
			if err := e.flush(); err != nil {
				return 0, err
			}
		}
	}
	return count, e.flush()
}

// scan is reading.ScanPairs, also for lines that start with an edge's letter.
func (e *entryParser) scan(text []byte, at int, pairs []uint64) (next, n int) {
	if !e.lettered || text[at] <= '9' {
		return reading.ScanPairs(text, at, pairs)
	}
	for ; n < len(pairs) && at+2 < len(text) && (text[at] == 'a' || text[at] == 'e') && text[at+1] == ' '; n++ {
		next, taken := reading.ScanPairs(text, at+2, pairs[n:n+1])
		if taken == 0 {
			break
		}
		at = next
	}
	return at, n
}

// admit holds the pairs that follow those held, or says which is out of range.
func (e *entryParser) admit(pairs []uint64) (good int, err error) {
	t := e.tally
	rows := e.rows
	columns := e.columns
	for i, pair := range pairs {
		u, v := pair>>32, uint64(uint32(pair))
		if !rows.has(u) || !columns.has(v) {
			return i, e.check(u, v)
		}
		t.add(u, v)
	}
	e.tally = t
	e.held += len(pairs)
	return len(pairs), nil
}

func (e *entryParser) check(u, v uint64) error {
	switch {
	case !e.rows.has(u):
		return fmt.Errorf("%w%s", e.rows.refuse(u), e.advice)
	case !e.columns.has(v):
		return fmt.Errorf("%w%s", e.columns.refuse(v), e.advice)
	}
	return nil
}

// take holds one entry, for which the batch has room.
func (e *entryParser) take(u, v uint64) error {
	if err := e.check(u, v); err != nil {
		return err
	}
	e.add(u, v)
	e.batch[e.held] = u<<32 | v
	e.held++
	return nil
}

// parseLine defines the lines of a body.
func (e *entryParser) parseLine(line []byte) error {
	word, rest := field(line)
	if len(word) == 0 || comment(word[0]) {
		return nil
	}
	if e.lettered {
		switch letter := word[0] | ' '; {
		case letter == 'c', len(word) == 1 && strings.IndexByte(otherLetters, letter) >= 0:
			return nil
		case len(word) == 1 && strings.IndexByte(edgeLetters, letter) >= 0:
			word, rest = field(rest)
		}
	}
	var ends [2]uint64
	for i := range ends {
		var ok bool
		ends[i], ok = whole(word)
		if len(word) == 0 {
			return errors.New("expected two indices" + e.advice)
		} else if !ok {
			return fmt.Errorf("expected an index, found %s%s", reading.Quote(word), e.advice)
		}
		word, rest = field(rest)
	}
	return e.take(ends[0], ends[1])
}

func (e *entryParser) flush() error {
	pairs := e.batch[:e.held]
	e.held = 0
	if len(pairs) == 0 {
		return nil
	}
	return e.give(pairs)
}

// field returns the first word of line, and what follows. The Network Repository
// has files with commas in place of blanks.
func field(line []byte) (word, rest []byte) {
	apart := func(b byte) bool { return b == ' ' || b < '-' && strings.IndexByte(blanks+",", b) >= 0 }
	start := 0
	for start < len(line) && apart(line[start]) {
		start++
	}
	end := start
	for end < len(line) && !apart(line[end]) {
		end++
	}
	return line[start:end], line[end:]
}
