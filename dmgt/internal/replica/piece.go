package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A piece is the records of a span of vertices, in a cache: a file of the blocks
// as they came, and a file of their frames. It is safe for concurrent reading.
type piece struct {
	cache    *Cache
	entry    *entry
	span     tasks.Span
	numbered bool
	data     *striped
	frames   []frame // the first is empty, and marks the start
}

// A frame describes a block.
type frame struct {
	next      Cursor // where the block after it starts
	end       int64  // in the file
	sum, self uint32 // of the block, and of the frame so far
}

func (f frame) checksum() uint32 {
	bytes := raw.Bytes([]frame{f})
	return spill.Checksum(0, bytes[:len(bytes)-4])
}

// follows reports whether the frame is intact, and can be the one after last.
func (f frame) follows(last frame) bool {
	return f.self == f.checksum() && last.next.before(f.next) && last.end <= f.end && f.end <= last.end+BlockBytes
}

func (c Cursor) before(d Cursor) bool { return c.At < d.At || c.At == d.At && c.Skip < d.Skip }

// piece fetches what the cache still lacks of the records that r asks for. The
// cache knows them by r and name, so a fetch that leaves some out needs a name of its own.
func (c *Cache) piece(ctx context.Context, name string, r Request, fetch Fetch, buf []byte) (_ *piece, err error) {
	p := &piece{cache: c, span: tasks.Span{First: r.From.At, End: r.End}, numbered: r.Numbered, frames: []frame{{next: r.From}}}
	name = fmt.Sprintf("%s-%d-%d-%d-%d-%d", name, r.From.At, r.End, r.Pivots.First, r.Pivots.End, headerWords(r.Numbered))
	p.entry, err = c.fill(ctx, name, func(e *entry) (err error) {
		if p.data, err = c.open(e, "records"); err != nil {
			return err
		}
		index, err := c.open(e, "frames")
		if err == nil {
			err = errors.Join(p.complete(ctx, e, index, r, fetch, buf), index.Close())
		}
		if err != nil {
			return errors.Join(err, p.data.Close())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *piece) complete(ctx context.Context, e *entry, index *striped, r Request, fetch Fetch, buf []byte) error {
	size := int64(raw.Size[frame]())
	written, err := p.data.length()
	if err != nil {
		return err
	}
	// What an earlier fetch left is kept, up to the first frame that cannot be trusted.
	stored := make([]frame, 1)
	for {
		_, err := index.ReadAt(raw.Bytes(stored), size*int64(len(p.frames)-1))
		if err != nil || !stored[0].follows(p.frames[len(p.frames)-1]) || stored[0].end > written {
			break
		}
		p.frames = append(p.frames, stored[0])
	}
	for last := p.frames[len(p.frames)-1]; last.next.At < r.End; p.frames = append(p.frames, last) {
		r.From = last.next
		block, next, err := fetch(ctx, r, buf)
		if err != nil {
			return err
		}
		if !last.next.before(next) {
			return errStuck
		}
		at := last.end
		end, sum := at+int64(len(block)), uint32(0)
		// Short blocks of whole records share a frame, which keeps the frames few.
		if n := len(p.frames); n > 1 && p.frames[n-2].next.Skip+last.next.Skip+next.Skip == 0 && end-p.frames[n-2].end <= BlockBytes {
			p.frames, sum = p.frames[:n-1], last.sum
		}
		last = frame{next: next, end: end, sum: spill.Checksum(sum, block)}
		last.self = last.checksum()
		if err := p.cache.reserve(e, last.end+size*int64(len(p.frames)), true); err != nil {
			return err
		}
		if _, err := p.data.WriteAt(block, at); err != nil {
			return err
		}
		if _, err := index.WriteAt(raw.Bytes([]frame{last}), size*int64(len(p.frames)-1)); err != nil {
			return err
		}
	}
	return nil
}

func (p *piece) close(remove bool) {
	if p != nil {
		_ = p.data.Close() // the frames' checksums stand in for this check
		p.cache.release(p.entry, remove)
	}
}

// block reads the block of frame i into buf.
func (p *piece) block(buf []byte, i int) ([]byte, error) {
	start := p.frames[i-1].end
	buf = buf[:p.frames[i].end-start]
	if _, err := p.data.ReadAt(buf, start); err != nil && err != io.EOF {
		return nil, err
	} else if err != nil || spill.Checksum(0, buf) != p.frames[i].sum {
		return nil, fmt.Errorf("%s: %w: the block at byte %d does not match its checksum", p.data.Name(), store.ErrDamaged, start)
	}
	return buf, nil
}

// offset returns where the records of the vertices from v on start.
func (p *piece) offset(buf []byte, v int64) (int64, error) {
	i := sort.Search(len(p.frames), func(i int) bool { return !p.frames[i].next.before(Cursor{At: v}) })
	switch {
	case i == 0:
		return 0, nil
	case i == len(p.frames):
		return p.frames[i-1].end, nil
	case p.frames[i].next == Cursor{At: v}:
		return p.frames[i].end, nil
	}
	block, err := p.block(buf, i)
	words, at := raw.Cast[uint32](block), 0
	for at+1 < len(words) && int64(words[at]) < v {
		at += headerWords(p.numbered) + int(words[at+1])
	}
	return p.frames[i-1].end + 4*int64(at), err
}

// A pieceReader reads the records of some of a piece's vertices.
type pieceReader struct {
	piece     *piece
	span      tasks.Span
	buf, rest []byte
	at, end   int64
	placed    bool
}

// reader returns the records of a span, read through buf, which holds BlockBytes.
// A nil piece has none.
func (p *piece) reader(span tasks.Span, buf []byte) io.Reader {
	return &pieceReader{piece: p, span: span, buf: buf, placed: p == nil || span.Within(p.span).Empty()}
}

func (r *pieceReader) Read(dst []byte) (n int, err error) {
	p := r.piece
	if !r.placed {
		if r.at, err = p.offset(r.buf, r.span.First); err != nil {
			return 0, err
		}
		if r.end, err = p.offset(r.buf, r.span.End); err != nil {
			return 0, err
		}
		r.end, r.placed = min(r.end, p.frames[len(p.frames)-1].end), true
	}
	if r.at >= r.end {
		return 0, io.EOF
	}
	if len(r.rest) == 0 {
		i := sort.Search(len(p.frames), func(i int) bool { return p.frames[i].end > r.at })
		p.data.Prefetch(p.frames[i].end, min(4*BlockBytes, r.end-p.frames[i].end))
		block, err := p.block(r.buf, i)
		if err != nil {
			return 0, err
		}
		r.rest = block[r.at-p.frames[i-1].end : min(r.end, p.frames[i].end)-p.frames[i-1].end]
	}
	n = copy(dst, r.rest)
	r.rest, r.at = r.rest[n:], r.at+int64(n)
	return n, nil
}
