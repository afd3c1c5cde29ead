package pass

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A recordFormat says how lists lie in a stream of routed slices, or in a piece. A record
// is these 32-bit words:
//
//	[vertex,] length, [a wide tag's low and high word,] entries...
type recordFormat struct {
	vertex bool // a record starts with the number of its vertex
	wide   bool // a record has a tag of 64 bits
}

// maxHeader is the most words before a record's entries.
const maxHeader = 4

// lengthAt returns which word of a record is its length.
func (f recordFormat) lengthAt() int {
	if f.vertex {
		return 1
	}
	return 0
}

// header returns the number of words before a record's entries.
func (f recordFormat) header() int {
	if f.wide {
		return f.lengthAt() + 3
	}
	return f.lengthAt() + 1
}

// wideTag returns the tag of the record whose entries start at start.
func wideTag(data []uint32, start int) int64 { return int64(data[start-2]) | int64(data[start-1])<<32 }

// A recordStream is a stream of records, which workers take turns to read.
type recordStream struct {
	format  recordFormat
	fill    func([]byte) (int, error) // reads less only at the end
	maxList int64
	broken  error                      // for a record that is too long or cut short
	check   func(words []uint32) error // nil, or sees all records in order

	mu  sync.Mutex
	err error // the first error, after which the next word need not start a record
}

// next reads about n words into buf, and on to the end of a record.
func (s *recordStream) next(buf []uint32, n int) (words []uint32, err error) {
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

func (s *recordStream) read(buf []uint32, n int) ([]uint32, error) {
	bytes, err := s.fill(raw.Bytes(buf[:n]))
	if err != nil {
		return nil, err
	}
	if bytes%4 != 0 {
		return nil, s.broken
	}
	n = bytes / 4
	end := 0
	header := s.format.header()
	lengthAt := s.format.lengthAt()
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
func (s *recordStream) complete(words []uint32) error {
	bytes, err := s.fill(raw.Bytes(words))
	if err == nil && bytes != 4*len(words) {
		return s.broken
	}
	return err
}

// fromStreams visits the records of the stream first, and then helps with the others.
func (r *coneReader) fromStreams(streams []*recordStream, first int, visit func(*block) error) error {
	for i := range streams {
		for s := streams[(first+i)%len(streams)]; ; {
			data, err := s.next(r.data, r.layout.block)
			if err != nil {
				return err
			}
			if len(data) == 0 {
				break
			}
			r.job.Advance(int64(len(data)))
			if err := r.eachRecordBlock(data, s.format, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachRecordBlock visits whole records as blocks, and takes the tags that the goal needs
// from their headers.
func (r *coneReader) eachRecordBlock(data []uint32, f recordFormat, visit func(*block) error) error {
	most := r.layout.blockLists()
	header := f.header()
	lengthAt := f.lengthAt()
	tag := r.layout.routeFormat()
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
