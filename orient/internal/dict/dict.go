// Package dict numbers the distinct ids of a graph from 0, in id order, however
// many there are and however little memory.
//
// The tokens are spooled first: integers as packed words, and others as written. Meanwhile a
// sketch estimates how many are distinct. Each token has a key, whose bytes sort as the ids do.
//
// If the distinct keys fit in memory, at about 12 bytes each and the text of any that are over
// 8 bytes long, all workers look the tokens up in one resident table. That leaves a slot number
// for each token, and only one token for each key goes on to be numbered:
//
//	spool ─resident table→ the slot of each token ────────────────────────┬─look up→ edges
//	             └───────→ each key once ─number→ the position of each slot ┘
//
// Otherwise all tokens are numbered. To number tokens, a sample of their distinct keys cuts the
// key space into parts that fit a processor's cache, and the tokens are split:
//
//	tokens ─split→ keys of part 0 ─table→ positions within part 0 ─┐
//	          │    keys of part 1 ─table→ positions within part 1 ─┼─gather→ positions
//	          └──→ route: the part of each token ──────────────────┘
//
// Every stream keeps the order of its tokens, so the route is enough to put the
// two ends of an edge together again, and only distinct keys are ever sorted. A
// part that overflows its table is split and gathered in the same way. A few keys
// are not split at all.
package dict

import (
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

	hasher   hasher // for the sketches
	spooling *job.Arena
	spools   []spool
	segments []*segment // the tokens to number, once Resolve has begun
	thinned  []*segment // the tokens of a few distinct keys, from then on

	kind    ident.Kind
	padded  []byte
	count   atomic.Int64
	reduced reduction
	top     fanout
}

// New returns an empty dictionary for the given number of writers. It takes
// their buffers, a sixteenth of the budget at most, until Resolve or Close.
func New(j *job.Job, space *spill.Space, writers int) *Dictionary {
	d := &Dictionary{
		job:        j,
		space:      space,
		blockBytes: job.Fit(j.Memory/32, minBlockBytes, maxBlockBytes),
		hasher:     newHasher(),
		spooling:   j.Arena("reading ids"),
		spools:     make([]spool, writers),
	}
	for w := range d.spools {
		d.spools[w].init(d, w, j.Memory/16/int64(writers))
	}
	return d
}

// ZeroPadded returns the least number with a leading zero if such numbers are
// the only reason that the ids are text, and otherwise nil.
func (d *Dictionary) ZeroPadded() []byte { return d.padded }

// Close frees the dictionary's memory and scratch space. After a failed
// Resolve, some space may stay in use until the Space is closed.
func (d *Dictionary) Close() {
	d.spooling.Free()
	d.collectSegments()
	d.discardSegments()
	for _, seg := range d.thinned {
		seg.stream.Discard()
	}
	d.reduced.tokens.Discard()
	d.top.discard()
}

// collectSegments takes the segments from the spools.
func (d *Dictionary) collectSegments() {
	for w := range d.spools {
		s := &d.spools[w]
		d.segments = append(d.segments, s.segments...)
		if s.thinned != nil {
			d.thinned = append(d.thinned, s.thinned)
		}
		s.segments = nil
		s.thinned = nil
	}
}

func (d *Dictionary) discardSegments() {
	for _, seg := range d.segments {
		seg.stream.Discard()
		if seg.slots != nil {
			seg.slots.Discard()
		}
	}
	d.segments = nil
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
