package dict

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// A run is a stream with one record for each of some tokens.
type run struct {
	stream *spill.Stream
	tokens int64
}

// A form is how a segment holds its tokens.
type form int

const (
	asWritten  form = iota // as records
	asKeys                 // as records; only the distinct keys of a resident table are held so
	asSigned               // as packed words
	asUnsigned             // as packed words
)

// kind returns how words of this form are printed.
func (f form) kind() ident.Kind {
	if f == asSigned {
		return ident.Signed
	}
	return ident.Unsigned
}

// A segment is a stretch of one writer's tokens. Segments let all threads share
// the work, however few writers there were.
type segment struct {
	run
	form  form
	words spill.PackedBucket // describes the stream, if that holds words
	slots *spill.Stream      // for the form asKeys: each key's slot in the resident table
}

// convertedTokens is how many tokens a scanner converts at once.
const convertedTokens = 128

// A scanner reads segments of any form for one goroutine, and converts their tokens on the way.
type scanner struct {
	kind   ident.Kind
	blocks *spill.BlockReader
	packed *spill.PackedReader
	keys   []byte
	words  []uint64
}

func (d *Dictionary) newScanner(a *job.Arena) *scanner {
	return &scanner{
		kind:   d.kind,
		blocks: spill.NewBlockReader(a, d.blockBytes),
		packed: spill.NewPackedReader(a, int64(d.blockBytes)),
		keys:   job.Make[byte](a, convertedTokens*(1+maxDecimalBytes)+spill.RecordSlack),
		words:  job.Make[uint64](a, convertedTokens),
	}
}

// eachBlock calls visit with the records of each block.
func (s *scanner) eachBlock(from *spill.Reader, visit func(records []byte) error) error {
	s.blocks.Reset(from)
	for {
		records, err := s.blocks.Next()
		if records == nil {
			return err
		}
		if err := visit(records); err != nil {
			return err
		}
	}
}

// eachKey calls visit with the keys of a segment's tokens, as records.
func (s *scanner) eachKey(seg *segment, visit func(records []byte) error) error {
	if seg.words != nil {
		return s.packed.Each(seg.words, func(words []uint64, _ int) error {
			for len(words) > 0 {
				n := min(len(words), convertedTokens)
				if err := visit(s.keysOfWords(words[:n], seg.form)); err != nil {
					return err
				}
				words = words[n:]
			}
			return nil
		})
	}
	from := spill.Bucket{seg.stream}.Reader()
	if seg.form == asKeys || s.kind == ident.Text {
		return s.eachBlock(from, visit)
	}
	return s.eachBlock(from, func(records []byte) error {
		for len(records) > 0 {
			keys := s.keys[:0]
			for n := 0; n < convertedTokens && len(records) > 0; n++ {
				var token []byte
				token, records = spill.CutRecord(records)
				magnitude, negative, _ := ident.ParseInt(token)
				keys = appendIntegerRecord(keys, magnitude, negative)
			}
			if err := visit(keys); err != nil {
				return err
			}
		}
		return nil
	})
}

// keysOfWords returns the keys of some integers, as records.
func (s *scanner) keysOfWords(words []uint64, f form) []byte {
	keys := s.keys[:0]
	if s.kind != ident.Text {
		for _, word := range words {
			keys = appendWordRecord(keys, word, f == asSigned)
		}
		return keys
	}
	kind := f.kind()
	for _, word := range words {
		at := len(keys)
		keys = ident.AppendInline(keys[:at+1], kind, int64(word))
		keys[at] = byte(len(keys) - at - 1)
	}
	return keys
}

// eachWord calls visit with the bit patterns of a segment's tokens, whose kind must be inline.
func (s *scanner) eachWord(seg *segment, visit func(words []uint64) error) error {
	if seg.words != nil {
		return s.packed.Each(seg.words, func(words []uint64, _ int) error { return visit(words) })
	}
	return s.eachBlock(spill.Bucket{seg.stream}.Reader(), func(records []byte) error {
		for len(records) > 0 {
			words := s.words[:0]
			for len(words) < cap(words) && len(records) > 0 {
				var token []byte
				token, records = spill.CutRecord(records)
				words = append(words, uint64(ident.InlineBits(token)))
			}
			if err := visit(words); err != nil {
				return err
			}
		}
		return nil
	})
}
