package dict

import (
	"io"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// IDs are the distinct ids of a graph, in order. They are a plain value that refers only to
// scratch space, so they outlast their dictionary and can be saved.
type IDs struct {
	Kind       ident.Kind
	Count      int64
	BlockBytes int    // of the largest block in any part
	Parts      []Part // by ascending First
}

// A Part holds the keys of consecutive positions, as records in blocks.
type Part struct {
	First int64
	Keys  *spill.Stream
}

// Discard frees the ids' scratch space.
func (ids *IDs) Discard() {
	for _, p := range ids.Parts {
		p.Keys.Discard()
	}
}

// A Cursor gives the ids in the order of their positions.
type Cursor struct {
	kind    ident.Kind
	in      *spill.BlockReader
	records []byte
	decimal [maxDecimalBytes]byte
	err     error
}

// Cursor returns a cursor at the given position, with its buffer from a. Several may be in use
// at once. It reads at most one part to get there.
func (ids *IDs) Cursor(a *job.Arena, position int64) *Cursor {
	c := &Cursor{kind: ids.Kind, in: spill.NewBlockReader(a, ids.BlockBytes), err: a.Err()}
	later := sort.Search(len(ids.Parts), func(i int) bool { return ids.Parts[i].First > position })
	parts := ids.Parts[max(later-1, 0):]
	keys := make(spill.Bucket, len(parts))
	for i, p := range parts {
		keys[i] = p.Keys
	}
	c.in.Reset(keys.Reader())
	if len(parts) > 0 {
		for at := parts[0].First; at < position && c.load(); at++ {
			_, c.records = spill.CutRecord(c.records)
		}
	}
	return c
}

// load reports whether there is a next record. If not, c.err says why.
func (c *Cursor) load() bool {
	if len(c.records) == 0 && c.err == nil {
		c.records, c.err = c.in.Next()
		if c.err == nil && c.records == nil {
			c.err = io.EOF
		}
	}
	return c.err == nil
}

// Next returns the next id, or io.EOF. The id is in inline if its kind is
// Inline, and otherwise in text, which is valid until the next call.
func (c *Cursor) Next() (inline int64, text []byte, err error) {
	if len(c.records) == 0 && !c.load() {
		return 0, nil, c.err
	}
	text, c.records = spill.CutRecord(c.records)
	switch c.kind {
	case ident.Text:
		return 0, text, nil
	case ident.Wide:
		return 0, appendDecimal(c.decimal[:0], text), nil
	}
	return keyBits(text), nil, nil
}
