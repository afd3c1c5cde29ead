package spill

import (
	"encoding/binary"
	"unsafe"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A PackedBucket is the keys of one bucket of a Packed partition: a segment from each writer.
type PackedBucket []*Segment

// A Segment is a stream of keys without their high bytes.
type Segment struct {
	Stream    *Stream
	Stretches []Stretch
}

// A Stretch is consecutive keys of one width.
type Stretch struct {
	Keys  int64
	Width int
}

// Len returns the keys in the bucket.
func (b PackedBucket) Len() (n int64) {
	for _, segment := range b {
		for _, stretch := range segment.Stretches {
			n += stretch.Keys
		}
	}
	return n
}

// Reader returns a reader of the bucket's bytes.
func (b PackedBucket) Reader() *Reader {
	streams := make(Bucket, len(b))
	for i, segment := range b {
		streams[i] = segment.Stream
	}
	return streams.Reader()
}

// Discard frees the bucket's space, and leaves it empty.
func (b PackedBucket) Discard() {
	for _, segment := range b {
		segment.Stream.Discard()
		segment.Stretches = nil
	}
}

// PackedLen returns the keys in all of the buckets, and in the largest.
func PackedLen(buckets []PackedBucket) (total, largest int64) {
	for _, b := range buckets {
		n := b.Len()
		total += n
		largest = max(largest, n)
	}
	return total, largest
}

// BatchKeys is the most keys that a PackedReader gives at once. Several loops over that many
// all run in the first-level cache.
const BatchKeys = 1024

// A PackedReader reads buckets for one goroutine.
type PackedReader struct {
	packed []byte
	keys   []uint64
}

// NewPackedReader returns a reader that takes about the given bytes from a, or less if more
// would not make it faster.
func NewPackedReader(a *job.Arena, bytes int64) *PackedReader {
	size := job.Fit(bytes/2, 1<<10, 128<<10)
	return &PackedReader{packed: job.Make[byte](a, size), keys: job.Make[uint64](a, min(BatchKeys, size/8))}
}

// Each calls visit with the keys of a bucket, always in the same order, in batches that it may
// overwrite. A key's bytes beyond its width are zero. A checksum is known only at the end of a
// segment, so visit must not trust a key to be in range.
func (r *PackedReader) Each(b PackedBucket, visit func(keys []uint64, width int) error) error {
	from := b.Reader()
	for _, segment := range b {
		for _, stretch := range segment.Stretches {
			if err := r.eachOfStretch(from, stretch, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// Consume is Each that then frees the bucket's space.
func (r *PackedReader) Consume(b PackedBucket, visit func(keys []uint64, width int) error) error {
	defer b.Discard()
	return r.Each(b, visit)
}

func (r *PackedReader) eachOfStretch(from *Reader, s Stretch, visit func([]uint64, int) error) error {
	// The last key is loaded as a whole word.
	room := int64((len(r.packed) - 8) / s.Width)
	for left := s.Keys; left > 0; left -= room {
		packed := r.packed[:int(min(left, room))*s.Width]
		if n, err := from.Fill(packed); err != nil {
			return err
		} else if n < len(packed) {
			return job.ErrScratchChanged
		}
		for len(packed) > 0 {
			keys := r.keys[:min(len(r.keys), len(packed)/s.Width)]
			unpack(keys, packed, s.Width)
			packed = packed[len(keys)*s.Width:]
			if err := visit(keys, s.Width); err != nil {
				return err
			}
		}
	}
	return nil
}

// unpack fills keys from packed, which has a spare word of capacity.
func unpack(keys []uint64, packed []byte, width int) {
	at := unsafe.Pointer(unsafe.SliceData(packed[:len(keys)*width+8]))
	mask := ^uint64(0) >> (64 - 8*width)
	for i := range keys {
		keys[i] = binary.LittleEndian.Uint64((*[8]byte)(at)[:]) & mask
		at = unsafe.Add(at, width)
	}
}
