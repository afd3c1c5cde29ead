// Package dict numbers the distinct ids of a graph from 0, in id order, however
// many there are and however little memory.
//
// Each token becomes a key whose bytes sort as the ids do, and is spooled. If
// the distinct keys fit one small hash table, they are numbered there. If not,
// a sample of them cuts the key space into parts, and the spool is split:
//
//	spool ─split→ keys of part 0 ─table→ positions within part 0 ─┐
//	         │    keys of part 1 ─table→ positions within part 1 ─┼─gather→ edges
//	         └──→ route: the part of each token ──────────────────┘
//
// Every stream keeps the order of its tokens, so the route is enough to put the
// two ends of an edge together again, and only distinct keys are ever sorted. A
// part that overflows its table is split and gathered in the same way.
package dict

import (
	"bytes"
	"io"
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// maxIDs is the most distinct ids, since a position has 32 bits.
const maxIDs = math.MaxUint32

// A Dictionary takes pairs of ids and gives back pairs of positions. The order
// of calls is Add, Resolve, then Replay and IDs, and Close.
type Dictionary struct {
	job   *job.Job
	space *spill.Space
	// blockBytes is the largest block in any stream of keys.
	blockBytes int

	spooling *job.Arena
	spools   []spool

	kind   ident.Kind
	padded []byte
	count  atomic.Int64
	top    fanout
}

// New returns an empty dictionary for the given number of writers. It takes
// their buffers, a sixteenth of the budget at most, until Resolve or Close.
func New(j *job.Job, space *spill.Space, writers int) *Dictionary {
	d := &Dictionary{
		job:        j,
		space:      space,
		blockBytes: job.Fit(j.Memory/32, minBlockBytes, maxBlockBytes),
		spooling:   j.Arena("reading ids"),
		spools:     make([]spool, writers),
	}
	each := j.Memory / 16 / int64(max(writers, 1))
	block := job.Fit(each/4, minBlockBytes, d.blockBytes)
	for i := range d.spools {
		s := &d.spools[i]
		s.buf = job.Make[byte](d.spooling, block)
		if each >= int64(block)+spill.PackerBytes(block) {
			s.packer = spill.NewPacker(d.spooling, block)
		}
	}
	return d
}

// Empty reports whether nothing was added. No Add may be running.
func (d *Dictionary) Empty() bool {
	for i := range d.spools {
		if len(d.spools[i].segments) > 0 {
			return false
		}
	}
	return true
}

// Len returns the number of distinct ids.
func (d *Dictionary) Len() int64 { return d.count.Load() }

// Kind returns what the ids are.
func (d *Dictionary) Kind() ident.Kind { return d.kind }

// ZeroPadded returns the least number with a leading zero if such numbers are
// the only reason that the ids are text, and otherwise nil.
func (d *Dictionary) ZeroPadded() []byte { return d.padded }

// classify sets the kind from what all writers saw.
func (d *Dictionary) classify() {
	var negative, huge, text bool
	for i := range d.spools {
		s := &d.spools[i]
		negative = negative || s.negative
		huge = huge || s.huge
		text = text || s.text
		if s.padded != nil && (d.padded == nil || bytes.Compare(s.padded, d.padded) < 0) {
			d.padded = s.padded
		}
	}
	switch {
	case text:
		d.kind, d.padded = ident.Text, nil
	case d.padded != nil:
		d.kind = ident.Text
	case huge && negative:
		d.kind = ident.Wide
	case huge:
		d.kind = ident.Unsigned
	}
}

// Close frees the dictionary's memory and scratch space. After a failed
// Resolve, some space may stay in use until the Space is closed.
func (d *Dictionary) Close() {
	d.spooling.Free()
	for i := range d.spools {
		for _, seg := range d.spools[i].segments {
			seg.stream.Discard()
		}
	}
	d.top.discard()
}

// A Cursor gives the ids in the order of their positions.
type Cursor struct {
	kind    ident.Kind
	in      *spill.BlockReader
	records []byte
	decimal [maxDecimalBytes]byte
	err     error
}

// IDs returns a cursor at position 0, with its buffer from a. Several may be in
// use at once.
func (d *Dictionary) IDs(a *job.Arena) *Cursor {
	c := &Cursor{kind: d.kind, in: spill.NewBlockReader(a, d.idBlockBytes())}
	c.in.Reset(d.top.ids.Reader())
	c.err = a.Err()
	return c
}

func (d *Dictionary) idBlockBytes() int { return max(minBlockBytes, d.blockBytes/4) }

// Next returns the next id, or io.EOF. The id is in inline if its kind is
// Inline, and otherwise in text, which is valid until the next call.
func (c *Cursor) Next() (inline int64, text []byte, err error) {
	if len(c.records) == 0 {
		if c.err == nil {
			c.records, c.err = c.in.Next()
		}
		if c.err == nil && c.records == nil {
			c.err = io.EOF
		}
		if c.err != nil {
			return 0, nil, c.err
		}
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
