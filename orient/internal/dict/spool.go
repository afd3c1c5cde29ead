package dict

import (
	"bytes"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// A run is a stream with one record for each of some tokens.
type run struct {
	stream *spill.Stream
	tokens int64
}

// A segment is a stretch of one writer's pairs. Segments let all threads share
// the work, however few writers there were.
type segment struct {
	run
	integers bool // it holds the keys of integers, not tokens as written
}

// A segment holds at least minSegmentTokens, and grows with its spool so that
// there are never many.
const (
	minSegmentTokens    = 1 << 15
	segmentsPerDoubling = 32
)

// A spool is the state of one writer. It writes integer keys for as long as the
// tokens could be printed back from them, and from then on tokens as written.
type spool struct {
	out       spill.BlockWriter
	buf       []byte
	packer    *spill.Packer
	segments  []segment
	room      int64 // tokens that the last segment still takes
	asWritten bool
	keys      [2]integerBuffer

	tokens, bytes        int64
	longest              int
	negative, huge, text bool
	padded               []byte

	_ [64]byte // keeps writers off each other's cache lines
}

// Add spools a pair of tokens, of 1 to feed.MaxIDBytes bytes each. Each writer
// is for one goroutine at a time.
func (d *Dictionary) Add(writer int, u, v []byte) error {
	s := &d.spools[writer]
	if longest := max(len(u), len(v)); longest > s.longest || min(len(u), len(v)) == 0 {
		if longest > feed.MaxIDBytes || min(len(u), len(v)) == 0 {
			return fmt.Errorf("an id must have 1 to %d bytes", feed.MaxIDBytes)
		}
		s.longest = longest
	}
	if !s.text {
		keyU, keyV := s.inspect(u, &s.keys[0]), s.inspect(v, &s.keys[1])
		if keyU != nil && keyV != nil {
			u, v = keyU, keyV
		} else if !s.asWritten {
			if err := s.endSegment(); err != nil {
				return err
			}
			s.asWritten = true
		}
	}
	if s.room == 0 {
		if err := d.startSegment(writer); err != nil {
			return err
		}
	}
	s.room -= 2
	s.bytes += int64(len(u) + len(v))
	if err := s.out.Put(u); err != nil {
		return err
	}
	return s.out.Put(v)
}

// AllText makes the Kind Text, whatever the tokens are. It is called like Add.
func (d *Dictionary) AllText(writer int) error {
	s := &d.spools[writer]
	s.text, s.asWritten = true, true
	return s.endSegment()
}

// inspect notes what a token says about the kind. It returns the token's
// integer key if that is what the spool should write.
func (s *spool) inspect(tok []byte, buf *integerBuffer) []byte {
	magnitude, negative, ok := ident.ParseInt(tok)
	if !ok {
		if !zeroPadded(tok) {
			s.text = true
		} else if s.padded == nil || bytes.Compare(tok, s.padded) < 0 {
			s.padded = append(s.padded[:0], tok...)
		}
		return nil
	}
	s.negative = s.negative || negative
	s.huge = s.huge || !negative && magnitude > math.MaxInt64
	if s.asWritten || tok[0] < '0' && !negative || bytes.IndexByte(tok, '.') >= 0 {
		return nil
	}
	return buf.key(magnitude, negative)
}

// zeroPadded reports whether tok is an integer but for its leading zeros.
func zeroPadded(tok []byte) bool {
	negative := tok[0] == '-'
	if negative || tok[0] == '+' {
		tok = tok[1:]
	}
	digits := tok
	for len(digits) > 1 && digits[0] == '0' && digits[1]-'0' <= 9 {
		digits = digits[1:]
	}
	magnitude, _, ok := ident.ParseInt(digits)
	return ok && len(digits) < len(tok) && (!negative || magnitude <= 1<<63)
}

func (d *Dictionary) startSegment(writer int) error {
	s := &d.spools[writer]
	if err := d.spooling.Err(); err != nil {
		return err
	}
	if err := s.endSegment(); err != nil {
		return err
	}
	s.room = max(minSegmentTokens, s.tokens/segmentsPerDoubling&^1)
	s.tokens += s.room
	st := d.space.Stream(writer, len(s.segments))
	s.segments = append(s.segments, segment{run{st, s.room}, !s.asWritten})
	s.out = spill.NewBlockWriter(st, s.buf, s.packer)
	return nil
}

func (s *spool) endSegment() error {
	if s.room > 0 {
		s.segments[len(s.segments)-1].tokens -= s.room
		s.tokens, s.room = s.tokens-s.room, 0
	}
	return s.out.Flush()
}

// rewrite turns a segment of integer keys into text, or the reverse.
func (w *worker) rewrite(seg *segment) error {
	st := w.d.space.Stream(w.id, 0)
	out := spill.NewBlockWriter(st, w.mem[:w.d.blockBytes], w.packer)
	var integer integerBuffer
	var decimal [maxDecimalBytes]byte
	err := w.scan(spill.Bucket{seg.stream}.Consume(), func(records []byte) error {
		for len(records) > 0 {
			var key []byte
			key, records = spill.CutRecord(records)
			if seg.integers {
				key = appendDecimal(decimal[:0], key)
			} else {
				magnitude, negative, _ := ident.ParseInt(key)
				key = integer.key(magnitude, negative)
			}
			if err := out.Put(key); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	seg.stream, seg.integers = st, !seg.integers
	return out.Flush()
}
