package replica

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A Strategy is how a client holds the lists for a rectangle of triangles.
type Strategy string

// The strategies. The protocol fixes their names.
const (
	// Replicate holds a Copy. All others hold a Part.
	Replicate Strategy = "replicate"
	// Grid holds the pivots' lists, and each cone's list up to its last pivot.
	Grid Strategy = "grid"
	// Surrogate is Grid, but holds the cones of a task only while it runs.
	Surrogate Strategy = "surrogate"
	// Overlap holds the cones' lists, and the lists that they point to.
	Overlap Strategy = "overlap"
)

// Known reports whether s is one of the strategies.
func (s Strategy) Known() bool { return s == Replicate || s == Overlap || s == Surrogate || s == Grid }

const (
	// PartBufferBytes is the buffer that Part and Pieces take.
	PartBufferBytes = 2 * frameBytes
	// wantedBytes is the most of a bitmap that goes with one request.
	wantedBytes = 32 << 10
)

// A Part is what a client holds for a rectangle. It is safe for concurrent use.
type Part struct {
	cache    *Cache
	name     string
	numbered bool
	strategy Strategy
	fetch    Fetch

	own    *piece // whole lists, which serve as pivots and as cones
	before *piece // the pivots' lists that come before those, in Overlap
	after  *piece // the cones' lists that come after those, in Grid
}

// Part fetches what the cache still lacks for a rectangle. For Overlap, the longer
// buf is beyond PartBufferBytes, the fewer times are the cones scanned.
func (c *Cache) Part(ctx context.Context, o store.Outline, r tasks.Rect, strategy Strategy, numbered bool, fetch Fetch, buf []byte) (_ *Part, err error) {
	p := &Part{cache: c, name: o.Digest[:32], numbered: numbered, strategy: strategy, fetch: fetch}
	own := r.Pivots
	if strategy == Overlap {
		own = r.Cones
	}
	if p.own, err = c.piece(ctx, p.name, p.request(own), fetch, buf[:frameBytes]); err != nil {
		return nil, err
	}
	switch before := r.Pivots.Within(tasks.Span{End: own.First}); {
	case strategy == Grid:
		p.after, err = p.laterCones(ctx, r.Cones, buf[:frameBytes])
	case strategy == Overlap && !before.Empty():
		name := fmt.Sprintf("%s-for-%d-%d", p.name, own.First, own.End)
		p.before, err = c.piece(ctx, name, p.request(before), p.fetchWanted(buf[:frameBytes], buf[frameBytes:]), buf[:frameBytes])
	}
	if err != nil {
		p.Close(errors.Is(err, store.ErrDamaged))
		return nil, err
	}
	return p, nil
}

func (p *Part) request(s tasks.Span) Request {
	return Request{From: Cursor{At: s.First}, End: s.End, Numbered: p.numbered}
}

// laterCones fetches those of the cones that follow the part's own lists, if any do.
func (p *Part) laterCones(ctx context.Context, cones tasks.Span, buf []byte) (*piece, error) {
	cones.First = max(cones.First, p.own.span.End)
	if cones.Empty() {
		return nil, nil
	}
	r := p.request(cones)
	r.Pivots = p.own.span
	return p.cache.piece(ctx, p.name, r, p.fetch, buf)
}

// fetchWanted returns a Fetch of just the lists that the part's own point to. It
// finds them for as many vertices at a time as there are bits, and reads them through buf.
func (p *Part) fetchWanted(buf, bits []byte) Fetch {
	var known tasks.Span
	return func(ctx context.Context, r Request, dst []byte) ([]byte, Cursor, error) {
		if r.From.At >= known.End {
			known.First = r.From.At &^ 7
			known.End = min(r.End, known.First+8*int64(len(bits)))
			bits = bits[:(known.End-known.First+7)/8]
			if err := p.markPivots(ctx, bits, known, buf); err != nil {
				return nil, Cursor{}, err
			}
		}
		r.Wanted = bits[(r.From.At-known.First)/8:]
		r.Wanted = r.Wanted[:min(len(r.Wanted), wantedBytes)]
		return p.fetch(ctx, r, dst)
	}
}

// markPivots sets the bits of those vertices of a span that the part's own lists
// hold. A list's first entry is never a pivot.
func (p *Part) markPivots(ctx context.Context, bits []byte, span tasks.Span, buf []byte) error {
	clear(bits)
	records, words := bufio.NewReader(p.own.reader(p.own.span, buf)), make([]uint32, 1<<10)
	for ctx.Err() == nil {
		if _, err := io.ReadFull(records, raw.Bytes(words[:headerWords(p.numbered)+1])); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		for left := int(words[1]) - 1; left > 0; {
			entries := words[:min(left, len(words))]
			if _, err := io.ReadFull(records, raw.Bytes(entries)); err != nil {
				return err
			}
			for _, v := range entries {
				if bit := int64(v) - span.First; bit >= 0 && int64(v) < span.End {
					bits[bit/8] |= 1 << (bit % 8)
				}
			}
			left -= len(entries)
		}
	}
	return context.Cause(ctx)
}

// Pieces returns the records for a task within the part, which are read through
// buf until done is called.
func (p *Part) Pieces(ctx context.Context, task tasks.Rect, buf []byte) (pivots, cones pass.Piece, done func(), err error) {
	after, done := p.after, func() {}
	if p.strategy == Surrogate {
		if after, err = p.laterCones(ctx, task.Cones, buf[:frameBytes]); err != nil {
			return pivots, cones, nil, err
		}
		done = func() { after.close(true) }
	}
	join := func(s tasks.Span, first, second *piece, buf []byte) pass.Piece {
		return pass.Piece{First: s.First, End: s.End, Open: func() (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(first.reader(s, buf), second.reader(s, buf))), nil
		}}
	}
	return join(task.Pivots, p.before, p.own, buf[:frameBytes]), join(task.Cones, p.own, after, buf[frameBytes:PartBufferBytes]), done, nil
}

// Close ends the use of the part. A damaged one is removed, to be fetched anew.
func (p *Part) Close(damaged bool) {
	for _, piece := range []*piece{p.before, p.own, p.after} {
		piece.close(damaged)
	}
}
