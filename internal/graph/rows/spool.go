package rows

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A spool labels rows when a sweep of all ids for each batch would be too dear.
// It sets batches aside in scratch space, and sends each vertex to the bucket for
// its range of numbers. A bucket is answered by sweeps of that range alone. Answers
// keep the order of their questions, so nothing is sorted: the batches are read
// back, and each vertex takes the next answer of its bucket.
//
// It works in rounds of about as many look-ups as the graph has vertices, which
// pays for reading all ids and bounds the scratch space. Its buffers are the batch's.
type spool struct {
	batch   *batch
	space   *spill.Space
	shift   uint // a bucket is 1<<shift vertices wide
	buckets []bucket
	// These are by bucket: places in the batch's labels or places.
	next, ahead []uint32
	block       []int64
	touched     []uint64 // a bit for each chunk of a sweep

	aside *spill.Stream // the vertices and then the values of each batch
	rows  int64         // in it; only the last batch may be short
}

type bucket struct {
	questions, labels, texts *spill.Stream
	nextLabels, nextTexts    *spill.Reader
}

const (
	bucketBytes = 3*spill.StreamBytes + 224
	// Buckets are few enough for a batch to give each a write of a kilobyte. Wider
	// ones would cost more in sweeps than they saved in calls.
	lookupsPerBucket       = 256
	minBuckets, maxBuckets = 16, 2048
)

// newSpool returns a spool for batches of about the given look-ups.
func newSpool(b *batch, lookups int64) *spool {
	last := b.store.Shape().Vertices - 1
	most := job.Fit(lookups/lookupsPerBucket, minBuckets, maxBuckets)
	s := &spool{
		batch: b, space: spill.NewSpace(b.job),
		shift: uint(max(bits.Len64(uint64(lookups)), bits.Len64(uint64(last)/uint64(most)))),
	}
	n := int(last>>s.shift) + 1
	s.buckets = make([]bucket, n)
	s.next = make([]uint32, n)
	s.ahead = make([]uint32, n)
	s.block, s.aside = make([]int64, blockRows*b.width), s.space.Stream(0, 0)
	s.touched = make([]uint64, last/int64(b.chunk)/64+1)
	for i := range s.buckets {
		s.buckets[i] = bucket{questions: s.space.Stream(0, i), labels: s.space.Stream(0, i), texts: s.space.Stream(0, i)}
	}
	b.arena.Reserve(s.bytes())
	return s
}

func (s *spool) bytes() int64 {
	return int64(bucketBytes*len(s.buckets) + 8*len(s.block) + 8*len(s.touched))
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

// group sets next to where each bucket starts if vertices are put in their order.
func (s *spool) group(vertices []uint32) {
	next, shift := s.next, s.shift&63
	clear(next)
	for _, v := range vertices {
		next[uint64(v)>>shift]++
	}
	sum := uint32(0)
	for i, n := range next {
		next[i], sum = sum, sum+n
	}
}

// add sets the batch aside, and ends the round if it is long enough.
func (s *spool) add() error {
	b := s.batch
	rows, vertices := b.rows, b.vertices[:b.rows*b.width]
	b.rows = 0
	if err := checkVertices(b.store, vertices); err != nil {
		return err
	}
	s.group(vertices)
	next := s.next
	grouped := b.places
	shift := s.shift & 63
	for _, v := range vertices {
		at := &next[uint64(v)>>shift]
		grouped[*at] = v
		*at++
	}
	start := uint32(0)
	for i, end := range next {
		if err := s.buckets[i].questions.Append(raw.Bytes(grouped[start:end])); err != nil {
			return err
		}
		start = end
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
	for i := range s.buckets {
		if err := s.answer(&s.buckets[i]); err != nil {
			return err
		}
	}
	b, aside := s.batch, spill.Bucket{s.aside}.Consume()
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
		if checkVertices(b.store, vertices) != nil {
			return job.ErrScratchChanged
		}
		if err := s.replay(vertices); err != nil {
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

// answer turns a bucket's questions into labels and texts, ready to be read.
func (s *spool) answer(k *bucket) error {
	b := s.batch
	err := spill.Batches(spill.Bucket{k.questions}.Consume(), b.vertices, func(vertices []uint32) error {
		return b.eachSweep(vertices, 1, func(_ int, labels []int64) error {
			if err := k.labels.Append(raw.Bytes(labels)); err != nil || len(b.texts.Bytes) == 0 {
				return err
			}
			return s.writeTexts(k.texts, labels)
		})
	})
	k.nextLabels, k.nextTexts = spill.Bucket{k.labels}.Consume(), spill.Bucket{k.texts}.Consume()
	return err
}

func (s *spool) writeTexts(to *spill.Stream, labels []int64) error {
	buf := raw.Bytes(s.batch.places)[:0]
	for i, label := range labels {
		if i%blockRows == 0 {
			s.batch.warm(labels[i:min(i+blockRows, len(labels))])
		}
		text := s.batch.texts.Get(label)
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
func (s *spool) replay(vertices []uint32) error {
	b := s.batch
	s.group(vertices)
	end := uint32(len(vertices))
	for i := len(s.buckets) - 1; i >= 0; i-- {
		if err := fill(s.buckets[i].nextLabels, raw.Bytes(b.labels[s.next[i]:end])); err != nil {
			return err
		}
		end = s.next[i]
	}
	next := s.next
	labels := b.labels
	shift := s.shift & 63
	for done, ready := 0, 0; done < len(vertices); {
		if done == ready {
			n, err := s.readTexts(vertices[done:])
			if err != nil {
				return err
			}
			ready += n
		}
		block := s.block[:min(len(s.block), ready-done)]
		for i, v := range vertices[done:][:len(block)] {
			at := &next[uint64(v)>>shift]
			block[i] = labels[*at]
			*at++
		}
		if err := b.emitBlocks(done/b.width, block); err != nil {
			return err
		}
		done += len(block)
	}
	return nil
}

// readTexts reads the texts of as many of the next rows as fit, at least one, and
// returns the number of their vertices.
func (s *spool) readTexts(vertices []uint32) (n int, err error) {
	b := s.batch
	room := len(b.texts.Bytes)
	if room == 0 {
		return len(vertices), nil
	}
	copy(s.ahead, s.next)
	for ; n < len(vertices) && room >= b.width*feed.MaxIDBytes; n += b.width {
		for _, v := range vertices[n:][:b.width] {
			at := &s.ahead[uint64(v)>>s.shift]
			size := store.TextRef(b.labels[*at]).Len()
			if size > feed.MaxIDBytes {
				return 0, job.ErrScratchChanged
			}
			room, *at = room-size, *at+1
		}
	}
	start := int64(0)
	for i, k := range s.buckets {
		end := layOut(b.labels[s.next[i]:s.ahead[i]], start)
		if err := fill(k.nextTexts, b.texts.Bytes[start:end]); err != nil {
			return 0, err
		}
		start = end
	}
	return n, nil
}
