package lines

import "sync"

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
}

func (d *driver) parseFile(from, to int64) error {
	f := &fileDriver{driver: d, from: from, to: to}
	f.long = d.buffer(int(min(int64(d.plan.Limit), to-from)) + 1)
	buffers := make([][]byte, len(d.parsers))
	for w := range buffers {
		buffers[w] = d.buffer(1 + d.plan.Chunk + min(overlap, d.plan.Chunk-1))
	}
	if err := d.arena.Err(); err != nil {
		return err
	}
	return d.job.Parallel(len(d.parsers), func(w int) error {
		for e := d.ledger.begin(); e != nil; e = d.ledger.begin() {
			start := from + e.chunk*int64(d.plan.Chunk)
			if start >= to {
				return d.settle(e, 0, nil)
			}
			stop := min(start+int64(d.plan.Chunk), to)
			lines, err := f.parseRange(d.parsers[w], buffers[w], start, stop)
			if err := d.settle(e, lines, err); err != nil {
				return err
			}
			d.content.Advance(start, stop)
		}
		return nil
	})
}

// parseRange parses the lines that start from start on and before stop.
func (f *fileDriver) parseRange(p Parser, buffer []byte, start, stop int64) (int, error) {
	// The byte before the range tells whether a line starts right at it.
	base := max(start-1, f.from)
	text := buffer[:min(int64(len(buffer)), f.to-base)]
	if err := f.content.FillAt(text, base); err != nil {
		return 0, err
	}
	first, last := 0, int(stop-1-base)
	if start > f.from {
		end := End(text[:last])
		if end == last {
			return 0, nil
		}
		if first = Next(text, end); first > last {
			return 0, nil
		}
	}
	if end := last + End(text[last:]); end < len(text) {
		return p.Parse(text[first : end+1])
	}
	if base+int64(len(text)) == f.to {
		return p.Parse(append(text[first:], '\n'))
	}

	cut := first + whole(text[first:last])
	lines, err := p.Parse(text[first:cut])
	if err != nil {
		return 0, err
	}
	err = f.parseLong(p, base+int64(cut))
	if bad, ok := err.(*Error); ok {
		bad.Line += int64(lines)
	}
	return lines + 1, err
}

// parseLong parses the one line at off.
func (f *fileDriver) parseLong(p Parser, off int64) error {
	f.longMu.Lock()
	defer f.longMu.Unlock()
	room := int(min(int64(len(f.long)), f.to-off))
	end := 0
	for filled := 0; end == filled && filled < room; {
		more := f.long[filled:min(room, 2*filled+minChunk)]
		if err := f.content.FillAt(more, off+int64(filled)); err != nil {
			return err
		}
		end, filled = filled+End(more), filled+len(more)
	}
	if end > f.plan.Limit {
		return f.tooLong(1)
	}
	_, err := p.Parse(append(f.long[:end], '\n'))
	return err
}
