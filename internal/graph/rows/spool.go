package rows

import (
	"encoding/binary"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/gather"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A spool labels rows when reading all ids for each batch would be too dear. It sets
// batches aside in scratch space, and gathers their ids: each vertex is a question, whose
// answer is an inline id, or a text after two bytes for its length.
//
// It works in rounds of about as many look-ups as the graph has vertices, which
// pays for reading all ids and bounds the scratch space. Its buffers are the batch's.
type spool struct {
	batch   *batch
	space   *spill.Space
	ids     *gather.Spool
	touched []uint64 // a bit for each chunk of a sweep

	// These are for one block of rows.
	route  []uint16
	labels []int64

	aside *spill.Stream // the vertices and then the values of each batch
	rows  int64         // in it; only the last batch may be short
}

const (
	// Buckets are few enough for each to get a few kilobytes of the buffers. Wider
	// ones would cost more in sweeps than they saved in calls.
	lookupsPerBucket       = 256
	minBuckets, maxBuckets = 16, 2048

	lengthBytes = 2
)

// newSpool returns a spool for batches of about the given look-ups.
func newSpool(a *job.Arena, b *batch, lookups int64) *spool {
	vertices := b.store.Shape().Vertices
	width := 1 << min(30, bits.Len64(uint64(lookups)))
	fanOut := job.Fit(lookups/lookupsPerBucket, minBuckets, maxBuckets)
	a.Reserve(int64(gather.Buckets(vertices, width, fanOut)) * gather.BucketBytes)
	s := &spool{
		batch:   b,
		touched: job.Make[uint64](a, int((vertices-1)/int64(b.chunk)/64+1)),
		route:   job.Make[uint16](a, blockRows*b.width),
		labels:  job.Make[int64](a, blockRows*b.width),
	}
	if a.Err() != nil {
		return nil
	}
	s.space = spill.NewSpace(b.job)
	s.ids = gather.NewSpool(s.space, 0, 0, vertices, width, fanOut)
	s.aside = s.space.Stream(0, 0)
	return s
}

// pays reports whether the batch's vertices are too scattered for a sweep, which
// reads only the chunks that they touch.
func (s *spool) pays() bool {
	b, touched := s.batch, s.touched
	shift := bits.TrailingZeros(uint(b.chunk)) & 31
	clear(touched)
	for _, v := range b.vertices {
		if chunk := v >> shift; int(chunk/64) < len(touched) && touched[chunk/64]>>(chunk%64)&1 == 0 {
			touched[chunk/64] |= 1 << (chunk % 64)
		}
	}
	chunks := int64(0)
	for _, word := range touched {
		chunks += int64(bits.OnesCount64(word))
	}
	return chunks<<shift > sweptPerLookup*int64(len(b.vertices))
}

// add sets the batch aside, and ends the round if it is long enough.
func (s *spool) add() error {
	b := s.batch
	rows, vertices := b.rows, b.vertices[:b.rows*b.width]
	b.rows = 0
	if err := b.store.CheckVertices(store.Adj, vertices...); err != nil {
		return err
	}
	if s.rows == 0 {
		s.ids.Begin(raw.Cast[uint32](b.work))
	}
	if err := s.ids.Ask(vertices); err != nil {
		return err
	}
	if err := s.aside.Append(raw.Bytes(vertices)); err != nil {
		return err
	}
	if err := s.aside.Append(b.values[:rows*b.valueBytes]); err != nil {
		return err
	}
	s.rows += int64(rows)
	if s.rows*int64(b.width) < b.store.Shape().Vertices {
		return nil
	}
	return s.drain()
}

// drain ends a round: it emits all rows that were set aside.
func (s *spool) drain() error {
	if s.rows == 0 {
		return nil
	}
	if err := s.ids.Flush(); err != nil {
		return err
	}
	for bucket, questions := range s.ids.Questions {
		if err := s.answer(questions, s.ids.Answers[bucket]); err != nil {
			return err
		}
	}
	b, aside := s.batch, spill.Bucket{s.aside}.Consume()
	take := s.newTaker()
	for s.rows > 0 {
		rows := int(min(s.rows, int64(b.size)))
		s.rows -= int64(rows)
		vertices := b.vertices[:rows*b.width]
		if err := fill(aside, raw.Bytes(vertices)); err != nil {
			return err
		}
		if err := fill(aside, b.values[:rows*b.valueBytes]); err != nil {
			return err
		}
		if err := s.replay(vertices, take); err != nil {
			return err
		}
	}
	return nil
}

func fill(r *spill.Reader, p []byte) error {
	if n, err := r.Fill(p); err != nil || n == len(p) {
		return err
	}
	return job.ErrScratchChanged
}

// answer answers one bucket, by sweeps of its range of the ids.
func (s *spool) answer(questions, answers *spill.Stream) error {
	b := s.batch
	return spill.Batches(spill.Bucket{questions}.Consume(), b.vertices, func(vertices []uint32) error {
		return b.eachSweep(vertices, 1, func(_ int, labels []int64) error {
			if len(b.texts.Bytes) == 0 {
				return answers.Append(raw.Bytes(labels))
			}
			return s.writeTexts(answers, labels)
		})
	})
}

// writeTexts appends the texts of labels, each after its length.
func (s *spool) writeTexts(to *spill.Stream, labels []int64) error {
	buf := raw.Bytes(s.batch.places)[:0]
	for i, label := range labels {
		if i%blockRows == 0 {
			s.batch.warm(labels[i:min(i+blockRows, len(labels))])
		}
		text := s.batch.texts.Get(label)
		if len(buf)+lengthBytes > cap(buf) {
			if err := to.Append(buf); err != nil {
				return err
			}
			buf = buf[:0]
		}
		buf = binary.LittleEndian.AppendUint16(buf, uint16(len(text)))
		for len(buf)+len(text) > cap(buf) {
			n := copy(buf[len(buf):cap(buf)], text)
			if err := to.Append(buf[:cap(buf)]); err != nil {
				return err
			}
			buf, text = buf[:0], text[n:]
		}
		buf = append(buf, text...)
	}
	return to.Append(buf)
}

// replay emits a batch that was read back.
func (s *spool) replay(vertices []uint32, take taker) error {
	for done := 0; done < len(vertices); {
		route := s.route[:min(len(s.route), len(vertices)-done)]
		if err := s.ids.Route(route, vertices[done:][:len(route)]); err != nil {
			return err
		}
		for len(route) > 0 {
			labels, err := take(route)
			if err != nil {
				return err
			}
			if err := s.batch.emitBlocks(done/s.batch.width, labels); err != nil {
				return err
			}
			done += len(labels)
			route = route[len(labels):]
		}
	}
	return nil
}

// A taker returns the labels of one or more whole rows from the start of a route.
type taker func(route []uint16) ([]int64, error)

// newTaker returns a taker of the round's answers.
func (s *spool) newTaker() taker {
	b := s.batch
	if len(b.texts.Bytes) == 0 {
		merger := gather.NewMerger(s.ids.Answers, raw.Cast[int64](b.work))
		return func(route []uint16) ([]int64, error) { return s.labels[:len(route)], merger.Take(s.labels, route) }
	}
	// The texts of a block of rows stay at the end of the work space, and the merger gets the rest.
	each, spare := textRoom(b.store.Shape())
	room := int(min(int64(len(b.texts.Bytes)), (min(blockRows, int64(b.size)/4)*each+spare)*int64(b.width)))
	merger := gather.NewMerger(s.ids.Answers, b.work[:len(b.work)-room])
	return func(route []uint16) ([]int64, error) { return s.takeTexts(merger, route, len(b.texts.Bytes)-room) }
}

// takeTexts puts the texts of as many rows as surely fit in the batch's texts, from
// the given byte on, and returns their labels.
func (s *spool) takeTexts(merger *gather.Merger[byte], route []uint16, at int) ([]int64, error) {
	texts, width := s.batch.texts.Bytes, s.batch.width
	labels := s.labels[:0]
	for ; len(route) > 0 && at+width*feed.MaxIDBytes <= len(texts); route = route[width:] {
		for _, bucket := range route[:width] {
			if err := merger.Read(texts[at:at+lengthBytes], bucket); err != nil {
				return nil, err
			}
			length := int(binary.LittleEndian.Uint16(texts[at:]))
			if length > feed.MaxIDBytes {
				return nil, job.ErrScratchChanged
			}
			if err := merger.Read(texts[at:at+length], bucket); err != nil {
				return nil, err
			}
			labels = append(labels, int64(store.NewTextRef(int64(at), length)))
			at += length
		}
	}
	return labels, nil
}
