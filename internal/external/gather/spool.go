package gather

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// BucketBytes is the memory that a Spool and its Merger take for each bucket, besides
// their buffers.
const BucketBytes = 2*spill.StreamBytes + SourceBytes + 32

// A Spool keeps questions and their answers in scratch space. A question is a key, and
// a bucket is a range of keys.
//
// One goroutine calls Begin, Ask and Flush. Then someone consumes each stream of
// Questions, and appends the answers to its partner in Answers, in the same order. Last,
// a Merger of Answers follows the Route of the same keys. The spool is then empty, and
// may begin again.
type Spool struct {
	Questions, Answers []*spill.Stream // by bucket

	first, end int64 // the keys
	shift      uint  // a bucket is 1<<shift keys wide
	cut        *spill.Cut
	scatter    *spill.Scatter[uint32]
}

// NewSpool returns a worker's spool for the keys from first up to end. A bucket is width
// keys wide, a power of two, or wider if there would be more than fanOut buckets.
func NewSpool(space *spill.Space, worker int, first, end int64, width, fanOut int) *Spool {
	s := &Spool{first: first, end: end, shift: bucketShift(end-first, width, fanOut)}
	s.cut = spill.CutEvery(uint64(first), uint64(end-1), s.shift)
	for b := range s.cut.Buckets() {
		s.Questions = append(s.Questions, space.Stream(worker, b))
		s.Answers = append(s.Answers, space.Stream(worker, b))
	}
	return s
}

// Buckets returns how many buckets NewSpool makes for so many keys.
func Buckets(keys int64, width, fanOut int) int {
	return int((keys-1)>>bucketShift(keys, width, fanOut)) + 1
}

func bucketShift(keys int64, width, fanOut int) uint {
	return uint(max(bits.Len(uint(width-1)), bits.Len64(uint64(keys-1)/uint64(fanOut))))
}

// Range returns the keys of a bucket, from first up to end.
func (s *Spool) Range(bucket int) (first, end int64) {
	first = s.first + int64(bucket)<<s.shift
	return first, min(s.end, first+1<<s.shift)
}

// Begin lends the spool a buffer until Flush, with room for at least a key a bucket.
func (s *Spool) Begin(buffer []uint32) {
	s.scatter = spill.NewScatter(s.cut, buffer, func(bucket int, keys []uint32) error {
		return s.Questions[bucket].Append(raw.Bytes(keys))
	})
}

// Ask adds questions, which must be among the spool's keys.
func (s *Spool) Ask(keys []uint32) error { return s.scatter.Add(keys) }

// Flush completes the streams of questions.
func (s *Spool) Flush() error { return s.scatter.Flush() }

// Route sets route[i] to the bucket of keys[i], which may have come from scratch space.
func (s *Spool) Route(route []uint16, keys []uint32) error {
	first, count := uint32(s.first), uint64(s.end-s.first)
	shift := s.shift & 63
	route = route[:len(keys)]
	for i, key := range keys {
		offset := uint64(key - first)
		if offset >= count {
			return job.ErrScratchChanged
		}
		route[i] = uint16(offset >> shift)
	}
	return nil
}
