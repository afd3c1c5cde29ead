package pass

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A format is how lists lie in a stream, routed or a piece. A record is these
// 32-bit words:
//
//	[vertex,] length, [a wide tag's low and high word,] entries...
type format struct{ vertex, wide bool }

// maxHeader is the most words before a record's entries.
const maxHeader = 4

func (f format) lengthAt() int {
	if f.vertex {
		return 1
	}
	return 0
}

func (f format) header() int {
	if f.wide {
		return f.lengthAt() + 3
	}
	return f.lengthAt() + 1
}

// wideTag returns the tag of the record whose entries start at start.
func wideTag(data []uint32, start int) int64 { return int64(data[start-2]) | int64(data[start-1])<<32 }

// A source is one stream of records, which workers take turns to read.
type source struct {
	format
	fill    func([]byte) (int, error) // reads less only at the end
	maxList int64
	broken  error                      // for a record that is too long or cut short
	check   func(words []uint32) error // nil, or sees all records in order

	mu  sync.Mutex
	err error // after which the stream's place is not that of a record
}

// next reads about n words into buf, and on to the end of a record.
func (s *source) next(buf []uint32, n int) (words []uint32, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		words, s.err = s.read(buf, n)
	}
	if s.err == nil && s.check != nil {
		s.err = s.check(words)
	}
	return words, s.err
}

func (s *source) read(buf []uint32, n int) ([]uint32, error) {
	bytes, err := s.fill(raw.Bytes(buf[:n]))
	if err != nil {
		return nil, err
	}
	if bytes%4 != 0 {
		return nil, s.broken
	}
	n = bytes / 4
	end := 0
	header := s.header()
	lengthAt := s.lengthAt()
	for end < n {
		if end+header > n {
			if err := s.complete(buf[n : end+header]); err != nil {
				return nil, err
			}
			n = end + header
		}
		length := buf[end+lengthAt]
		if int64(length) > s.maxList {
			return nil, s.broken
		}
		end += header + int(length)
	}
	return buf[:end], s.complete(buf[n:end])
}

// complete reads words that must be there.
func (s *source) complete(words []uint32) error {
	bytes, err := s.fill(raw.Bytes(words))
	if err == nil && bytes != 4*len(words) {
		return s.broken
	}
	return err
}

// fromSources visits the records of one source, and then helps with the others.
func (r *coneReader) fromSources(sources []*source, first int, visit func(*block) error) error {
	for i := range sources {
		for s := sources[(first+i)%len(sources)]; ; {
			data, err := s.next(r.data, r.plan.block)
			if err != nil {
				return err
			}
			if len(data) == 0 {
				break
			}
			r.plan.job.Advance(int64(len(data)))
			if err := r.eachRecordBlock(data, s.format, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *coneReader) eachRecordBlock(data []uint32, f format, visit func(*block) error) error {
	most := r.plan.lists()
	header := f.header()
	lengthAt := f.lengthAt()
	tag := r.plan.routeFormat()
	starts, ends := r.bounds[:most], r.bounds[most:][:most]
	for at := 0; at < len(data); {
		n := 0
		for ; n < most && at < len(data); n++ {
			if tag.wide {
				r.tags[n] = wideTag(data, at+header)
			} else if tag.vertex {
				r.tags[n] = int64(data[at])
			}
			starts[n] = uint32(at + header)
			at += header + int(data[at+lengthAt])
			ends[n] = uint32(at)
		}
		r.block = block{data: data, starts: starts[:n], ends: ends[:n]}
		if r.tags != nil {
			r.block.tags = r.tags[:n]
		}
		if err := visit(&r.block); err != nil {
			return err
		}
	}
	return nil
}
