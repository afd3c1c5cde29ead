package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A piece is the records of a span of vertices, in a cache. It is safe for concurrent
// reading. Its file has a checked frame of package spill for each block that was fetched,
// whose body is
//
//	label:32  block
type piece struct {
	cache    *Cache
	entry    *entry
	span     tasks.Span
	numbered bool
	file     *vfs.Striped

	marks []mark // the start, and then one for about each BlockBytes
	end   mark   // after the last frame
}

// A label says where a block starts, and where the one after it does.
type label struct{ from, next Cursor }

const (
	labelBytes = 32
	// blockAt is where a block lies in its frame.
	blockAt = spill.CheckedHeader + labelBytes
	// frameBytes holds the frame of any block.
	frameBytes = blockAt + BlockBytes
)

// A mark is a place between two frames.
type mark struct {
	Cursor
	offset int64
}

func (c Cursor) before(d Cursor) bool { return c.At < d.At || c.At == d.At && c.Skip < d.Skip }

// piece fetches what the cache still lacks of the records that r asks for, through buf,
// which holds frameBytes. The cache knows them by r and name, so a fetch that leaves some
// out needs a name of its own.
func (c *Cache) piece(ctx context.Context, name string, r Request, fetch Fetch, buf []byte) (_ *piece, err error) {
	start := mark{Cursor: r.From}
	p := &piece{cache: c, span: tasks.Span{First: r.From.At, End: r.End}, numbered: r.Numbered, marks: []mark{start}, end: start}
	name = fmt.Sprintf("%s-%d-%d-%d-%d-%d", name, r.From.At, r.End, r.Pivots.First, r.Pivots.End, headerWords(r.Numbered))
	p.entry, err = c.fill(ctx, name, func(e *entry) (err error) {
		if p.file, err = c.open(e, "records"); err != nil {
			return err
		}
		if err := p.complete(ctx, e, r, fetch, buf); err != nil {
			return errors.Join(err, p.file.Close())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *piece) complete(ctx context.Context, e *entry, r Request, fetch Fetch, buf []byte) error {
	// What an earlier fetch left is kept, up to the first frame that cannot be trusted.
	for frames := spill.ReadFrames(p.file, 0, math.MaxInt64); p.end.At < r.End; {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		l, block, err := p.nextBlock(frames, p.end, buf)
		if err != nil {
			break
		}
		p.extend(l.next, block)
	}
	for p.end.At < r.End {
		r.From = p.end.Cursor
		block, next, err := fetch(ctx, r, buf[blockAt:])
		if err != nil {
			return err
		}
		if !r.From.before(next) {
			return errStuck
		}
		frame, offset := buf[:blockAt+len(block)], p.end.offset
		copy(frame[spill.CheckedHeader:], raw.Bytes([]label{{r.From, next}}))
		spill.EndChecked(frame)
		p.extend(next, block)
		if err := p.cache.reserve(e, p.end.offset, true); err != nil {
			return err
		}
		if _, err := p.file.WriteAt(frame, offset); err != nil {
			return err
		}
	}
	return nil
}

// extend notes one more frame. Short ones share a mark, which keeps the marks few.
func (p *piece) extend(next Cursor, block []byte) {
	end := mark{next, p.end.offset + blockAt + int64(len(block))}
	if end.offset-p.marks[len(p.marks)-1].offset > frameBytes {
		p.marks = append(p.marks, p.end)
	}
	p.end = end
}

// nextBlock reads the next frame, whose block must start at from.
func (p *piece) nextBlock(frames *spill.FrameReader, from mark, buf []byte) (label, []byte, error) {
	body, err := frames.NextChecked(buf, labelBytes)
	if err != nil && err != spill.ErrFrame {
		return label{}, nil, err
	}
	l := make([]label, 1)
	copy(raw.Bytes(l), body)
	if body == nil || l[0].from != from.Cursor {
		return label{}, nil, fmt.Errorf("%s: %w: the block at byte %d does not match its checksum", p.file.Name(), store.ErrDamaged, from.offset)
	}
	return l[0], body[labelBytes:], nil
}

func (p *piece) close(remove bool) {
	if p != nil {
		_ = p.file.Close() // The frames' checksums stand in for this check.
		p.cache.release(p.entry, remove)
	}
}

// A pieceReader reads the records of some of a piece's vertices.
type pieceReader struct {
	piece     *piece
	span      tasks.Span
	frames    *spill.FrameReader
	at        mark // of the next frame
	buf, rest []byte
}

// reader returns the records of a span, read through buf, which holds frameBytes.
// A nil piece has none.
func (p *piece) reader(span tasks.Span, buf []byte) io.Reader {
	if p == nil || span.Within(p.span).Empty() {
		return io.MultiReader()
	}
	span = span.Within(p.span)
	after := sort.Search(len(p.marks), func(i int) bool { return Cursor{At: span.First}.before(p.marks[i].Cursor) })
	start := p.marks[after-1]
	return &pieceReader{piece: p, span: span, frames: spill.ReadFrames(p.file, start.offset, p.end.offset), at: start, buf: buf}
}

// readAheadBlocks is how many blocks the disk is asked for before they are needed.
const readAheadBlocks = 4

func (r *pieceReader) Read(dst []byte) (int, error) {
	for p := r.piece; len(r.rest) == 0; {
		if r.at.At >= r.span.End {
			return 0, io.EOF
		}
		l, block, err := p.nextBlock(r.frames, r.at, r.buf)
		if err != nil {
			return 0, err
		}
		r.at = mark{l.next, r.at.offset + blockAt + int64(len(block))}
		if l.next.At < r.span.End {
			p.file.Prefetch(r.at.offset, readAheadBlocks*int64(len(block)))
		}
		r.rest = block[p.bytesBefore(r.span.First, l, block):p.bytesBefore(r.span.End, l, block)]
	}
	n := copy(dst, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// bytesBefore returns how much of a block belongs to the vertices before v. A block holds
// either whole records, or a part of one.
func (p *piece) bytesBefore(v int64, l label, block []byte) int {
	switch {
	case l.from.At >= v:
		return 0
	case !(Cursor{At: v}).before(l.next):
		return len(block)
	}
	words, at := raw.Cast[uint32](block), 0
	for at+1 < len(words) && int64(words[at]) < v {
		at += headerWords(p.numbered) + int(words[at+1])
	}
	return min(4*at, len(block))
}
