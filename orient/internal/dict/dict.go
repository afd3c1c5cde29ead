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
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// maxIDs is the most distinct ids, since a position has 32 bits.
const maxIDs = math.MaxUint32

// A Dictionary takes pairs of ids and gives back pairs of positions. The order
// of calls is Add, Resolve, then Replay and TakeIDs, and Close.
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

// TakeIDs returns the ids, after Resolve. They are the caller's from then on, and outlast Close.
func (d *Dictionary) TakeIDs() *IDs {
	ids := &IDs{Kind: d.kind, BlockBytes: d.idBlockBytes()}
	for part, keys := range d.top.ids {
		ids.Parts = append(ids.Parts, Part{First: ids.Count, Keys: keys})
		ids.Count += d.top.sizes[part]
	}
	d.top.ids = nil
	return ids
}

func (d *Dictionary) idBlockBytes() int { return max(minBlockBytes, d.blockBytes/4) }
