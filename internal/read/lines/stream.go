package lines

import "io"

// readAhead is how many chunks a stream has besides those being parsed: one
// being filled, and one that waits.
const readAhead = 2

// A streamDriver reads, and decompresses, on one goroutine while the others parse.
type streamDriver struct {
	*driver
	from   *resumed
	chunks chan chunk
	idle   chan []byte // ordinary buffers
	long   chan []byte // the one buffer for a line that fills an ordinary one
}

// A chunk is whole lines in a buffer that goes back to home after parsing.
type chunk struct {
	entry  *entry
	text   []byte
	buffer []byte
	home   chan []byte
}

func (d *driver) parseStream(from *resumed) error {
	workers := len(d.parsers)
	s := &streamDriver{
		driver: d,
		from:   from,
		chunks: make(chan chunk, workers+readAhead+1), // all buffers fit, so sending never blocks
		idle:   make(chan []byte, workers+readAhead),
		long:   make(chan []byte, 1),
	}
	for range cap(s.idle) {
		s.idle <- buffer(d.arena, d.chunking.Chunk)
	}
	s.long <- d.longBuffer(d.chunking.Limit)
	if err := d.arena.Err(); err != nil {
		return err
	}
	return d.job.Parallel(workers+1, func(w int) error {
		if w == workers {
			defer close(s.chunks)
			s.readErr = s.read()
			return nil
		}
		for c := range s.chunks {
			if err := d.job.Err(); err != nil {
				return err
			}
			lines, err := d.parse(d.parsers[w], c.entry, 0, c.text)
			if err := d.settle(c.entry, lines, err); err != nil {
				return err
			}
			c.home <- c.buffer
		}
		return nil
	})
}

// read cuts the content into chunks, until it ends or there is no point in
// going on. A line that a failed read cuts short is never parsed.
func (s *streamDriver) read() error {
	var carry []byte // the start of a line, left in the last buffer; parsers never write there
	afterCR := false // the last chunk ended in a CR, whose LF may follow
	for {
		home := s.idle
		if len(carry) == s.chunking.Chunk {
			home = s.long
		}
		var buffer []byte
		select {
		case buffer = <-home:
		case <-s.ledger.failed:
			return nil
		case <-s.job.Context().Done():
			return nil
		}
		s.from.skipLF = afterCR
		filled, cut, err := s.fill(buffer, copy(buffer, carry))
		text := buffer[:cut]
		carry = buffer[cut:filled]
		afterCR = cut == filled && cut > 0 && buffer[cut-1] == '\r'
		if len(carry) > s.chunking.Limit {
			if e := s.ledger.begin(); e != nil {
				return s.settle(e, 0, s.tooLong(1, Whole(carry) > 0))
			}
			return nil
		}
		if err == io.EOF && len(carry) > 0 {
			text = append(buffer[:filled], '\n')
		}
		if len(text) == 0 {
			home <- buffer
		} else if e := s.ledger.begin(); e != nil {
			s.chunks <- chunk{entry: e, text: text, buffer: buffer, home: home}
		} else {
			return nil
		}
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// fill adds to the filled bytes of buffer, which hold no whole row, and also
// returns how many are then whole rows. Where reading can block it returns as
// soon as there is a line, so that a bad one is reported without delay. If
// there is one, less than a chunk follows the last.
func (s *streamDriver) fill(buffer []byte, filled int) (_, cut int, err error) {
	eager := s.content.MayBlock() || len(buffer) > s.chunking.Chunk
	for err == nil && filled < len(buffer) && (cut == 0 || !eager) {
		var n int
		n, err = s.from.Read(buffer[filled:min(len(buffer), filled+s.chunking.Chunk)])
		if lines := Whole(buffer[filled : filled+n]); lines > 0 && s.chunking.Rows != nil {
			cut += s.chunking.Rows(buffer[cut : filled+lines])
		} else if lines > 0 {
			cut = filled + lines
		}
		filled += n
	}
	return filled, cut, err
}

// A resumed reader gives what was read ahead, and then the rest.
type resumed struct {
	unread []byte
	from   io.Reader
	skipLF bool // drop the next byte if it is the second half of a CRLF
}

func (r *resumed) Read(p []byte) (n int, err error) {
	if len(r.unread) > 0 {
		n = copy(p, r.unread)
		r.unread = r.unread[n:]
	} else {
		n, err = r.from.Read(p)
	}
	if r.skipLF && n > 0 {
		r.skipLF = false
		if p[0] == '\n' {
			n = copy(p, p[1:n])
		}
	}
	return n, err
}
