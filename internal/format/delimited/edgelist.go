package delimited

import (
	"cmp"
	"errors"

	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/format/reading"
	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/lines"
)

// maxBatch edges make the call of a sink negligible, and stay in the
// first-level cache.
const maxBatch = 4096

var errOneID = errors.New("expected two ids, found one")

func readEdgeList(r *reading.Reading, c *input.Content) error {
	return parseEdgeList(r.Job, c, lines.NewPlan(c, r.Memory, len(r.Sinks)), r.Sinks)
}

func parseEdgeList(j *job.Job, c *input.Content, plan lines.Plan, sinks []feed.Sink) error {
	arena := j.Arena("reading")
	defer arena.Free()
	parsers := make([]lines.Parser, plan.Workers)
	for w := range parsers {
		parsers[w] = &edgeParser{sink: sinks[w], batch: job.Make[uint64](arena, min(maxBatch, plan.Spare/8))}
	}
	if err := arena.Err(); err != nil {
		return err
	}
	return lines.Parse(j, c, plan, parsers)
}

// An edgeParser reads lines that start with two ids, set apart by blanks.
type edgeParser struct {
	sink  feed.Sink
	batch []uint64
	held  int // edges in batch
}

// Parse leaves all the lines that it can to ScanPairs, and the rest to parseLine.
func (p *edgeParser) Parse(text []byte) (count int, err error) {
	for at := 0; at < len(text); {
		var n int
		at, n = reading.ScanPairs(text, at, p.batch[p.held:])
		p.held, count = p.held+n, count+n
		if p.held < len(p.batch) && at < len(text) {
			end := at + lines.End(text[at:])
			count++
			if err := p.parseLine(text[at:end], count); err != nil {
				return 0, err
			}
			at = lines.Next(text, end)
		}
		if p.held == len(p.batch) {
			if err := p.flush(); err != nil {
				return 0, err
			}
		}
	}
	return count, p.flush()
}

// parseLine defines the format. There is room in the batch for one edge.
func (p *edgeParser) parseLine(line []byte, number int) error {
	u, rest := field(line)
	if ignored(u) {
		return nil
	}
	v, _ := field(rest)
	if ignored(v) {
		return &lines.Error{Line: int64(number), Err: errOneID}
	}
	if a, ok := smallID(u); ok {
		if b, ok := smallID(v); ok {
			p.batch[p.held] = a<<32 | b
			p.held++
			return nil
		}
	}
	if err := cmp.Or(checkID(u), checkID(v)); err != nil {
		return &lines.Error{Line: int64(number), Err: err}
	}
	return p.sink.Edge(u, v)
}

func (p *edgeParser) flush() error {
	edges := p.batch[:p.held]
	if p.held = 0; len(edges) == 0 {
		return nil
	}
	return p.sink.Pairs(edges)
}

// field returns the first run of bytes in line that are not blanks, and what follows.
func field(line []byte) (token, rest []byte) {
	start := 0
	for start < len(line) && blank(line[start]) {
		start++
	}
	end := start
	for end < len(line) && !blank(line[end]) {
		end++
	}
	return line[start:end], line[end:]
}

// ignored reports whether a field is missing or starts a comment.
func ignored(token []byte) bool { return len(token) == 0 || token[0] == '#' || token[0] == '%' }

// blank reports whether b is a space or a tab. A table saves a branch that is
// hard to predict.
func blank(b byte) bool { return blanks[b] }

var blanks = [256]bool{' ': true, '\t': true}
