package gather

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// SourceBytes is the memory that a Merger takes for each bucket, besides the buffer.
	SourceBytes = 96
	// A longer read is no cheaper, and would push other buffers out of the cache.
	maxReadBytes = 32 << 10
)

// A Merger puts the answers of several buckets back in the order of their questions.
// It is for one goroutine.
//
// A stream's checksum is known only at its end. So a damaged answer can be given before
// the error is, and must be checked if it is to serve as an index.
type Merger[V any] struct {
	// Prepare, if not nil, sees each load of a bucket's answers first, and may change them.
	Prepare func(bucket int, answers []V) error

	readers []*spill.Reader
	buffer  []V    // an equal share for each bucket
	unread  []span // by bucket
	share   int
}

// A span is a part of a Merger's buffer.
type span struct{ next, end uint32 }

// NewMerger returns a merger that consumes a stream of answers for each bucket. The
// buffer must have room for at least one answer from each.
func NewMerger[V any](answers []*spill.Stream, buffer []V) *Merger[V] {
	m := &Merger[V]{
		readers: make([]*spill.Reader, len(answers)),
		buffer:  buffer,
		unread:  make([]span, len(answers)),
		share:   min(len(buffer)/len(answers), max(1, maxReadBytes/raw.Size[V]())),
	}
	for b, stream := range answers {
		m.readers[b] = spill.Bucket{stream}.Consume()
	}
	return m
}

// Take sets values[i] to the next answer of the bucket route[i].
func (m *Merger[V]) Take(values []V, route []uint16) error {
	for {
		n := m.takeBuffered(values, route)
		if n == len(route) {
			return nil
		}
		if err := m.refill(int(route[n])); err != nil {
			return err
		}
		values, route = values[n:], route[n:]
	}
}

// takeBuffered is Take up to the first bucket with no answer in the buffer. It calls
// nothing, so that its variables stay in registers.
func (m *Merger[V]) takeBuffered(values []V, route []uint16) int {
	buffer, unread := m.buffer, m.unread
	values = values[:len(route)]
	for i, bucket := range route {
		if int(bucket) >= len(unread) {
			return i
		}
		s := &unread[bucket]
		if s.next == s.end {
			return i
		}
		values[i] = buffer[s.next]
		s.next++
	}
	return len(route)
}

// Read fills values with the next answers of one bucket. It serves for answers of
// varying length, which are streams of bytes.
func (m *Merger[V]) Read(values []V, bucket uint16) error {
	s := &m.unread[bucket]
	for {
		n := copy(values, m.buffer[s.next:s.end])
		s.next += uint32(n)
		if n == len(values) {
			return nil
		}
		if err := m.refill(int(bucket)); err != nil {
			return err
		}
		values = values[n:]
	}
}

func (m *Merger[V]) refill(bucket int) error {
	// A route can itself come from scratch space.
	if bucket >= len(m.readers) {
		return job.ErrScratchChanged
	}
	start := bucket * m.share
	n, err := m.readers[bucket].Fill(raw.Bytes(m.buffer[start:][:m.share]))
	if err != nil {
		return err
	}
	if n == 0 {
		return job.ErrScratchChanged
	}
	end := start + n/raw.Size[V]()
	m.unread[bucket] = span{next: uint32(start), end: uint32(end)}
	if m.Prepare == nil {
		return nil
	}
	return m.Prepare(bucket, m.buffer[start:end])
}
