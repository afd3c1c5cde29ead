package spill

import (
	"hash/crc32"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// StreamBytes is about how much memory a short Stream takes, for callers that
// keep thousands.
const StreamBytes = 96

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A Stream is a sequence of bytes in scratch space. One goroutine appends to
// it, and then any number read it from its start. It buffers nothing.
type Stream struct {
	space   *Space
	extents []extent
	size    int64
	tail    uint32 // bytes in the last extent
	sum     uint32
	worker  int32
	turn    int32
}

// Stream returns an empty stream for the given worker to write. Streams with
// different turns start on different disks.
func (s *Space) Stream(worker, turn int) *Stream {
	return &Stream{space: s, worker: int32(worker), turn: int32(worker + turn)}
}

// Len returns the bytes appended.
func (st *Stream) Len() int64 { return st.size }

// Append adds p to the stream.
func (st *Stream) Append(p []byte) error {
	s := st.space
	st.sum = crc32.Update(st.sum, castagnoli, p)
	for len(p) > 0 {
		if n := len(st.extents); n == 0 || st.tail == st.extents[n-1].size {
			e, err := s.take(int(st.worker), int(st.turn)+n)
			if err != nil {
				return err
			}
			st.extents, st.tail = append(st.extents, e), 0
		}
		e := &st.extents[len(st.extents)-1]
		f := &s.files[e.file]
		n := min(len(p), int(e.size-st.tail))
		if err := s.job.WriteAt(f.f, p[:n], e.off+int64(st.tail)); err != nil {
			return s.explain(f, err)
		}
		p = p[n:]
		st.size = st.size + int64(n)
		st.tail = st.tail + uint32(n)
		if st.tail > e.dirty {
			s.hold(f, int64(st.tail-e.dirty))
			e.dirty = st.tail
		}
	}
	return nil
}

// Discard frees the stream's space, and leaves it empty.
func (st *Stream) Discard() {
	for _, e := range st.extents {
		if e.size > 0 {
			st.space.release(e)
		}
	}
	st.extents = nil
	st.size = 0
	st.tail = 0
	st.sum = 0
}

// used returns how many bytes of extent i belong to the stream.
func (st *Stream) used(i int) int64 {
	if i == len(st.extents)-1 {
		return int64(st.tail)
	}
	return int64(st.extents[i].size)
}

func (st *Stream) prefetch(i int) {
	if i < len(st.extents) {
		e := st.extents[i]
		st.space.files[e.file].f.Prefetch(e.off, st.used(i))
	}
}

// A Bucket is several streams that are read as one, typically one from each
// worker.
type Bucket []*Stream

// Len returns the bytes in the bucket.
func (b Bucket) Len() (n int64) {
	for _, st := range b {
		n += st.size
	}
	return n
}

// Discard frees the bucket's space.
func (b Bucket) Discard() {
	for _, st := range b {
		st.Discard()
	}
}

// readAhead is how many extents of a stream the disk is asked for before they
// are needed.
const readAhead = 4

// Prefetch asks the disk for the start of the bucket, which no other goroutine
// may be consuming.
func (b Bucket) Prefetch() {
	for _, st := range b {
		for i := range readAhead {
			st.prefetch(i)
		}
	}
}

// A Reader reads a bucket from its start.
type Reader struct {
	rest    Bucket
	consume bool
	started bool
	extent  int
	at      int64 // within the extent
	sum     uint32
}

// Reader returns a reader that leaves the bucket as it is.
func (b Bucket) Reader() *Reader { return &Reader{rest: b} }

// Consume returns the bucket's last reader, which frees space as it goes.
func (b Bucket) Consume() *Reader { return &Reader{rest: b, consume: true} }

// Fill reads until p is full or the bucket ends, and returns the bytes read.
func (r *Reader) Fill(p []byte) (int, error) {
	if !r.started {
		r.started = true
		r.rest.Prefetch()
	}
	total := 0
	for len(r.rest) > 0 && total < len(p) {
		st := r.rest[0]
		if st.size == 0 {
			r.rest = r.rest[1:]
			continue
		}
		s := st.space
		e := &st.extents[r.extent]
		used := st.used(r.extent)
		f := &s.files[e.file]
		piece := p[total:][:min(int64(len(p)-total), used-r.at)]
		if err := s.job.ReadAt(f.f, piece, e.off+r.at); err != nil {
			return total, s.explain(f, err)
		}
		r.sum = crc32.Update(r.sum, castagnoli, piece)
		total += len(piece)
		r.at += int64(len(piece))
		if r.at < used {
			break
		}
		st.prefetch(r.extent + readAhead)
		if r.consume {
			s.release(*e)
			e.size = 0
		}
		r.extent, r.at = r.extent+1, 0
		if r.extent < len(st.extents) {
			continue
		}
		if r.sum != st.sum {
			return total, s.explain(f, job.ErrScratchChanged)
		}
		if r.consume {
			st.Discard()
		}
		r.rest = r.rest[1:]
		r.extent = 0
		r.sum = 0
	}
	return total, nil
}

// Batches reads the rest of r through buf, and calls visit with each load.
func Batches[T any](r *Reader, buf []T, visit func([]T) error) error {
	for {
		n, err := r.Fill(raw.Bytes(buf))
		if n == 0 || err != nil {
			return err
		}
		if err := visit(buf[:n/raw.Size[T]()]); err != nil {
			return err
		}
	}
}
