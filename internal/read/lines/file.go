package lines

import (
	"io"
	"sync"
)

// overlap is how far a worker reads past its chunk, in the hope of finding the
// end of its last line without another read.
const overlap = 512

// A fileDriver lets each worker read its own chunks of a plain file. A chunk
// is the lines that start within one range of bytes.
type fileDriver struct {
	*driver
	from, to int64

	longMu sync.Mutex
	long   []byte // shared, for a line that runs past the overlap
	relay  relay
}

func (d *driver) parseFile(from, to int64) error {
	f := &fileDriver{driver: d, from: from, to: to}
	f.long = d.longBuffer(int(min(int64(d.chunking.Limit), to-from)))
	buffers := make([][]byte, len(d.parsers))
	for w := range buffers {
		buffers[w] = buffer(d.arena, 1+d.chunking.Chunk+min(overlap, d.chunking.Chunk-1))
	}
	if err := d.arena.Err(); err != nil {
		return err
	}
	f.relay.turn.L = &f.relay.mu
	if err := f.parseChunks(buffers); err != nil || !f.relay.broken || d.ledger.bad {
		return err
	}
	d.arena.Free()
	d.content.Advance(f.relay.rest-(f.relay.rest-from)%int64(d.chunking.Chunk), f.relay.rest)
	return d.parseStream(&resumed{from: &fileReader{d, f.relay.rest, to}})
}

func (f *fileDriver) parseChunks(buffers [][]byte) error {
	d := f.driver
	return d.job.Parallel(len(d.parsers), func(w int) error {
		for e := d.ledger.begin(); e != nil; e = d.ledger.begin() {
			start := f.from + e.chunk*int64(d.chunking.Chunk)
			if start >= f.to {
				return d.settle(e, 0, nil)
			}
			stop := min(start+int64(d.chunking.Chunk), f.to)
			text, off, long, err := f.readRange(buffers[w], start, stop)
			if d.chunking.Rows != nil && !f.relay.pass(e.chunk, off, err != nil || !long && d.chunking.Rows(text) == len(text)) {
				return d.settle(e, 0, nil)
			}
			if err != nil {
				return err
			}
			lines, err := d.parse(d.parsers[w], e, 0, text)
			if err == nil && long {
				err = f.parseLong(d.parsers[w], e, lines, off+int64(len(text)))
				if bad, ok := err.(*Error); ok {
					bad.Line += int64(lines)
				}
				lines++
			}
			if err := d.settle(e, lines, err); err != nil {
				return err
			}
			d.content.Advance(start, stop)
		}
		return nil
	})
}

// readRange returns the lines that start from start on and before stop, and their
// offset. If the last is long, it is left out.
func (f *fileDriver) readRange(buffer []byte, start, stop int64) (_ []byte, off int64, long bool, _ error) {
	// The byte before the range tells whether a line starts right at it.
	base := max(start-1, f.from)
	text := buffer[:min(int64(len(buffer)), f.to-base)]
	if err := f.content.FillAt(text, base); err != nil {
		return nil, 0, false, err
	}
	first, last := 0, int(stop-1-base)
	if start > f.from {
		end := End(text[:last])
		if end == last {
			return text[:0], 0, false, nil
		}
		if first = Next(text, end); first > last {
			return text[:0], 0, false, nil
		}
	}
	off = base + int64(first)
	if end := last + End(text[last:]); end < len(text) {
		return text[first : end+1], off, false, nil
	}
	if base+int64(len(text)) == f.to {
		return append(text[first:], '\n'), off, false, nil
	}
	return text[first : first+Whole(text[first:last])], off, true, nil
}

// parseLong parses the one line at off.
func (f *fileDriver) parseLong(p Parser, e *entry, before int, off int64) error {
	f.longMu.Lock()
	defer f.longMu.Unlock()
	room := int(min(int64(len(f.long)), f.to-off))
	end := 0
	for filled := 0; end == filled && filled < room; {
		more := f.long[filled:min(room, 2*filled+minChunk)]
		if err := f.content.FillAt(more, off+int64(filled)); err != nil {
			return err
		}
		end = filled + End(more)
		filled += len(more)
	}
	if end > f.chunking.Limit {
		return f.tooLong(1, false)
	}
	_, err := f.parse(p, e, before, append(f.long[:end], '\n'))
	return err
}

// A relay lets a chunk be parsed once all chunks up to it are known to be whole
// rows, since edges cannot be taken back. From the first that is not, the file is
// cut in sequence, as a stream is.
type relay struct {
	mu     sync.Mutex
	turn   sync.Cond
	next   int64 // the chunk whose turn it is
	broken bool
	rest   int64 // where the chunk that broke it starts
}

// pass waits for the chunks before this one to be read, and reports whether to parse it.
func (r *relay) pass(chunk, off int64, whole bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.next != chunk && !r.broken {
		r.turn.Wait()
	}
	if !r.broken && !whole {
		r.broken = true
		r.rest = off
	}
	r.next++
	r.turn.Broadcast()
	return !r.broken
}

// A fileReader reads the rest of a plain file in sequence.
type fileReader struct {
	*driver
	at, to int64
}

func (r *fileReader) Read(p []byte) (int, error) {
	if r.at == r.to {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), r.to-r.at)]
	if err := r.content.FillAt(p, r.at); err != nil {
		return 0, err
	}
	end := r.at + int64(len(p))
	r.content.Advance(r.at, end)
	r.at = end
	return len(p), nil
}
