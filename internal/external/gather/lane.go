package gather

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// MinBytes is enough for a lane, with values of up to 8 bytes and some millions of keys.
	// More keys take a few kilobytes more.
	MinBytes = 32 << 10

	// The lanes' buffers get up to this part of a gather's memory. The rest holds values, which
	// spares their keys the trip through scratch space.
	laneShare                  = 2
	minLaneBytes, maxLaneBytes = 16 << 10, 256 << 20
	// A bucket gets at least this much of a buffer. Shorter writes would cost more in
	// calls than a second split of the buckets does.
	minBucketBytes = 2 << 10
	maxFanOut      = 1024
	// A bucket's questions and answers pass through this part of the buffer.
	transferShare = 4
	// A longer transfer is no cheaper.
	maxTransferKeys = 16 << 10

	// batchKeys is how many keys are routed at once. A place among them fits a byte.
	batchKeys = 256
	pageBytes = 4 << 10
)

// usefulLaneBytes returns a buffer with which values of the given bytes need no second
// split. Both the number of buckets and their width grow with the buffer.
func usefulLaneBytes(valueBytes int64) int64 {
	// Rounding down to powers of two can cost each a half, and the transfers a quarter.
	const slack = 8
	root := int64(math.Sqrt(float64(valueBytes) * slack * minBucketBytes))
	return min(max(root, valueBytes/maxFanOut*slack/2), maxLaneBytes)
}

// A lane is the spool and the memory of one goroutine of a Gather.
type lane[V any] struct {
	number int
	values *array.Array[V]
	space  *spill.Space
	spool  *Spool
	merger *Merger[V]
	fanOut int

	// The buffer serves in turn the spool, the answering of buckets, and the merger.
	buffer []byte
	// These are its parts while buckets are answered.
	questions []uint32
	answers   []V
	table     []byte
	width     int // the values that table can hold, a power of two

	// These are for one batch.
	keys   []uint32
	places []uint8
	route  []uint16
	taken  []V
}

// newLane returns a lane with a buffer of about the given bytes, and no spool yet.
func newLane[V any](a *job.Arena, values *array.Array[V], number int, bytes int64) *lane[V] {
	size := int64(raw.Size[V]())
	bytes &^= pageBytes - 1
	transfer := int64(job.Fit(bytes/transferShare/(4+size), 8, maxTransferKeys))
	l := &lane[V]{
		number: number,
		values: values,
		fanOut: job.Fit(bytes/minBucketBytes, 2, maxFanOut),
		width:  job.Fit((bytes-transfer*(4+size))/size, 1, maxLaneBytes),
		buffer: job.Make[byte](a, int(bytes)),
		keys:   job.Make[uint32](a, batchKeys),
		places: job.Make[uint8](a, batchKeys),
		route:  job.Make[uint16](a, batchKeys),
		taken:  job.Make[V](a, batchKeys),
	}
	// Each level of splitting has one spool at a time.
	for keys := values.Len(); keys > int64(l.width); keys = 1 << bucketShift(keys, l.width, l.fanOut) {
		a.Reserve(min(int64(l.fanOut), keys/int64(l.width)+1) * BucketBytes)
	}
	if a.Err() == nil {
		l.questions = raw.Cast[uint32](l.buffer[:4*transfer])
		l.answers = raw.Cast[V](l.buffer[4*transfer:][:size*transfer])
		l.table = l.buffer[(4+size)*transfer:]
	}
	return l
}

func (l *lane[V]) newSpool(first, end int64) *Spool {
	return NewSpool(l.space, l.number, first, end, l.width, l.fanOut)
}

// notHeld returns the keys of a batch from held on, and notes their places in the batch.
func (l *lane[V]) notHeld(batch []uint32, held int) []uint32 {
	keys, places := (*[batchKeys]uint32)(l.keys), (*[batchKeys]uint8)(l.places)
	n := uint64(0)
	for i, key := range batch {
		keys[uint8(n)] = key
		places[uint8(n)] = uint8(i)
		n += (uint64(held-1) - uint64(key)) >> 63 // if key >= held, which no branch could predict
	}
	return keys[:n]
}

// take returns the answers to a batch of the keys that a spool was asked.
func (l *lane[V]) take(spool *Spool, merger *Merger[V], keys []uint32) ([]V, error) {
	route, answers := l.route[:len(keys)], l.taken[:len(keys)]
	if err := spool.Route(route, keys); err != nil {
		return nil, err
	}
	return answers, merger.Take(answers, route)
}

// answer answers one bucket of spools that are cut alike.
func (l *lane[V]) answer(spools []*Spool, bucket int) error {
	var questions spill.Bucket
	for _, s := range spools {
		questions = append(questions, s.Questions[bucket])
	}
	if questions.Len() == 0 {
		return nil
	}
	first, end := spools[0].Range(bucket)
	var lookUp lookUp[V]
	var err error
	if end-first <= int64(l.width) {
		lookUp, err = l.load(first, end)
	} else {
		lookUp, err = l.split(first, end, questions)
	}
	if err != nil {
		return err
	}
	for i, s := range spools {
		err := spill.Batches(questions[i:i+1].Consume(), l.questions, func(keys []uint32) error {
			answers := l.answers[:len(keys)]
			if err := lookUp(answers, keys); err != nil {
				return err
			}
			return s.Answers[bucket].Append(raw.Bytes(answers))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A lookUp answers the next questions of a bucket. They come from scratch space, so it
// checks that they belong there.
type lookUp[V any] func(answers []V, keys []uint32) error

// load brings the values from first up to end into the table.
func (l *lane[V]) load(first, end int64) (lookUp[V], error) {
	table := raw.Cast[V](l.table)[:end-first]
	lookUp := func(answers []V, keys []uint32) error {
		for i, key := range keys {
			offset := int(key - uint32(first))
			if uint(offset) >= uint(len(table)) {
				return job.ErrScratchChanged
			}
			answers[i] = table[offset]
		}
		return nil
	}
	return lookUp, l.values.Read(table, first)
}

// split serves a bucket whose values do not fit the table. It asks the same questions
// of a spool with narrower buckets, and answers those.
func (l *lane[V]) split(first, end int64, questions spill.Bucket) (lookUp[V], error) {
	inner := l.newSpool(first, end)
	inner.Begin(raw.Cast[uint32](l.table))
	err := spill.Batches(questions.Reader(), l.questions, func(keys []uint32) error {
		for _, key := range keys {
			if int64(key) < first || int64(key) >= end {
				return job.ErrScratchChanged
			}
		}
		return inner.Ask(keys)
	})
	if err != nil {
		return nil, err
	}
	if err := inner.Flush(); err != nil {
		return nil, err
	}
	for bucket := range inner.Questions {
		if err := l.answer([]*Spool{inner}, bucket); err != nil {
			return nil, err
		}
	}
	merger := NewMerger(inner.Answers, raw.Cast[V](l.table))
	return func(answers []V, keys []uint32) error {
		for done := 0; done < len(keys); done += batchKeys {
			taken, err := l.take(inner, merger, keys[done:min(len(keys), done+batchKeys)])
			if err != nil {
				return err
			}
			copy(answers[done:], taken)
		}
		return nil
	}, nil
}
