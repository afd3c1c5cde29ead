package spill

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Packed partition keeps only the low bytes of each key. A bucket's number often implies
// the others, and bytes are what a slow disk charges for. The number of bytes kept is the
// key's width.
//
// Memory sets the number of writers, and threads do not. If there are more workers than
// writers, they share. So many threads make neither shorter writes nor fewer buckets.
type Packed struct {
	Buckets []PackedBucket

	space   *Space
	arena   *job.Arena
	writers []lockedWriter
}

type lockedWriter struct {
	mu     sync.Mutex
	writer *PackedWriter
	_      [48]byte // Writers do not share a cache line.
}

const (
	// cachedBucketKeys is the size to aim for in a bucket: small enough to be worked on in the
	// processor's own cache, and large enough that there are few buckets to write to at once.
	cachedBucketKeys = 256 << 10

	// A writer's slot for a bucket should hold goodSlotBytes. Below that a write costs more
	// in its call than in its bytes.
	goodSlotBytes = 16 << 10
	// segmentBytes is about what a writer takes for each bucket, besides its slot.
	segmentBytes = StreamBytes + 96
)

// PackedFanOut returns into how many buckets, a power of two, to cut count keys if the
// writers have the given bytes in all. The count is 0 if it is not known.
func PackedFanOut(bytes, count int64) int {
	// Two writers are enough for several workers, who do more than write.
	const writers, most = 2, 4096
	// Small budgets take short writes, because splitting every bucket again would cost more.
	least := job.Fit(bytes/2048, 2, 64)
	if count == 0 {
		return job.Fit(bytes/writers/(goodSlotBytes+segmentBytes), least, 512)
	}
	fit := job.Fit(bytes/writers/(goodSlotBytes/2+segmentBytes), least, most)
	return job.Fit(2*count/min(cachedBucketKeys, max(1, bytes/32)), 2, fit)
}

// packedWriters returns how many writers to make if they have the given bytes for each bucket. A
// second writer is worth short writes, and further ones only long writes.
func packedWriters(bytes int64) int64 {
	if bytes < 2*(goodSlotBytes/2+segmentBytes) {
		return 1
	}
	return max(2, bytes/(2*goodSlotBytes+slotGapBytes+segmentBytes))
}

// NewPacked returns an empty partition for the given number of workers. Its writers take up
// to the given bytes from the budget in all, until Seal or Free.
func NewPacked(s *Space, buckets, workers int, bytes int64) (*Packed, error) {
	n := int64(buckets)
	p := &Packed{Buckets: make([]PackedBucket, n), space: s, arena: s.job.Arena("partitioning the graph")}
	p.writers = make([]lockedWriter, min(int64(workers), packedWriters(bytes/n)))
	each := min(max(bytes/int64(len(p.writers))-n*segmentBytes, n*slotGapBytes), n*(maxSlotBytes+slotGapBytes))
	for w := range p.writers {
		p.arena.Reserve(n * segmentBytes)
		buf := job.Make[byte](p.arena, int(each))
		if err := p.arena.Err(); err != nil {
			p.Free()
			return nil, err
		}
		p.writers[w].writer = NewPackedWriter(s, w, p.Buckets, buf)
	}
	return p, nil
}

// After makes the buckets start with the keys of an earlier run, which may be nil, and returns
// them. It comes before any Add.
func (p *Packed) After(earlier []PackedBucket) []PackedBucket {
	for i, b := range earlier {
		b = slices.DeleteFunc(b, func(s *Segment) bool { return s.Stream.Len() == 0 })
		p.Buckets[i] = append(b, p.Buckets[i]...)
	}
	return p.Buckets
}

// Add puts the low width bytes of keys[i] in buckets[i]. Any goroutine may call it. The
// width may change between calls, but only a few times.
func (p *Packed) Add(worker, width int, buckets []uint16, keys []uint64) error {
	w := p.lock(worker)
	defer w.mu.Unlock()
	return w.writer.Add(width, buckets, keys)
}

// AddLists puts list i in buckets[i], as keys of 4 bytes: heads[i], the list's length, and its
// entries, which end at ends[i]. Any goroutine may call it.
func (p *Packed) AddLists(worker int, buckets []uint16, heads, ends, entries []uint32) error {
	locked := p.lock(worker)
	defer locked.mu.Unlock()
	w := locked.writer
	w.setWidth(4)
	const shortListBytes = 32
	all, start := raw.Bytes(entries), uint32(0)
	for i, end := range ends {
		list, slot := all[4*start:4*end], &w.slots[buckets[i]]
		head := uint64(end-start)<<32 | uint64(heads[i])
		start = end
		if next := slot.next + 8; next+uint32(len(list)) <= slot.end {
			binary.LittleEndian.PutUint64(w.buf[slot.next:], head)
			slot.next = next + uint32(len(list))
			// A copy of a fixed length needs neither a call nor a branch that could be mispredicted.
			if len(list) <= shortListBytes && next+shortListBytes <= slot.end && cap(list) >= shortListBytes {
				*(*[shortListBytes]byte)(w.buf[next:]) = [shortListBytes]byte(list[:shortListBytes])
			} else {
				copy(w.buf[next:], list)
			}
		} else if err := w.addAcrossWrites(int(buckets[i]), head, list); err != nil {
			return err
		}
	}
	return nil
}

// addAcrossWrites adds a list that does not fit in what is left of its slot.
func (w *PackedWriter) addAcrossWrites(b int, head uint64, list []byte) error {
	slot := &w.slots[b]
	for _, rest := range [][]byte{binary.LittleEndian.AppendUint64(nil, head), list} {
		for len(rest) > 0 {
			if slot.next >= slot.end {
				if err := w.write(b, w.size); err != nil {
					return err
				}
			}
			n := copy(w.buf[slot.next:slot.end], rest)
			slot.next += uint32(n)
			rest = rest[n:]
		}
	}
	return nil
}

// lock takes the worker's own writer or, if that is busy, any that is idle.
func (p *Packed) lock(worker int) *lockedWriter {
	for i := range p.writers {
		if w := &p.writers[(worker+i)%len(p.writers)]; w.mu.TryLock() {
			return w
		}
	}
	w := &p.writers[worker%len(p.writers)]
	w.mu.Lock()
	return w
}

// Flush completes the buckets with all keys so far. No Add may run meanwhile.
func (p *Packed) Flush() error {
	return p.space.job.Parallel(len(p.writers), func(w int) error { return p.writers[w].writer.Flush() })
}

// Seal ends the writing, after which the buckets are complete.
func (p *Packed) Seal() error {
	defer p.Free()
	return p.Flush()
}

// Free gives the writers' memory back. It may be called again.
func (p *Packed) Free() {
	p.writers = nil
	p.arena.Free()
}

// Width returns the bytes that hold a number of bits.
func Width(bits uint) int { return int(max(1, (bits+7)/8)) }

// BitsFor returns the bits that hold every number below n.
func BitsFor(n int64) uint { return uint(bits.Len64(uint64(max(n, 1) - 1))) }

// A PackedWriter collects keys in a slot for each bucket, and appends a slot to its bucket
// when it is full. It is for one goroutine.
type PackedWriter struct {
	buf      []byte
	slots    []slot
	size     uint32     // the bytes of a full slot
	segments []*Segment // by bucket
	width    int
}

// NewPackedWriter returns a writer that adds a segment to each of the buckets, and works
// in buf, which has slotGapBytes for each at least.
func NewPackedWriter(s *Space, worker int, buckets []PackedBucket, buf []byte) *PackedWriter {
	stride := min(len(buf)/len(buckets), maxSlotBytes+slotGapBytes)
	// A key is stored as a whole word, and the last may pass the end of its slot.
	size := stride - 8
	if stride >= pageBytes+slotGapBytes {
		// Whole pages are written without being read first.
		size = (stride - slotGapBytes) &^ (pageBytes - 1)
		stride = size + slotGapBytes
	}
	w := &PackedWriter{buf: buf, size: uint32(size), slots: make([]slot, len(buckets)), segments: make([]*Segment, len(buckets))}
	for b := range buckets {
		w.slots[b] = slot{next: uint32(b * stride), end: uint32(b*stride + size)}
		w.segments[b] = &Segment{Stream: s.Stream(worker, b)}
		buckets[b] = append(buckets[b], w.segments[b])
	}
	return w
}

// Add puts the low width bytes of keys[i] in buckets[i].
func (w *PackedWriter) Add(width int, buckets []uint16, keys []uint64) error {
	w.setWidth(width)
	for {
		i := fillPacked(w.buf, w.slots, buckets, keys, uint32(width))
		if i == len(keys) {
			return nil
		}
		if err := w.write(int(buckets[i]), w.size); err != nil {
			return err
		}
		buckets, keys = buckets[i:], keys[i:]
	}
}

func (w *PackedWriter) setWidth(width int) {
	if width != w.width {
		w.endStretches()
		w.width = width
	}
}

// held returns the bytes in the slot of a bucket.
func (w *PackedWriter) held(b int) []byte { return w.buf[w.slots[b].end-w.size : w.slots[b].next] }

// write appends the first n bytes of a slot to its bucket, and moves the rest to the front.
func (w *PackedWriter) write(b int, n uint32) error {
	held := w.held(b)
	if err := w.segments[b].Stream.Append(held[:n]); err != nil {
		return err
	}
	copy(held, held[n:])
	w.slots[b].next -= n
	return nil
}

// endStretches records that the keys so far have the present width.
func (w *PackedWriter) endStretches() {
	for b, segment := range w.segments {
		bytes := segment.Stream.Len() + int64(len(w.held(b)))
		for _, earlier := range segment.Stretches {
			bytes -= earlier.Keys * int64(earlier.Width)
		}
		if bytes == 0 {
			continue
		}
		if last := len(segment.Stretches) - 1; last < 0 || segment.Stretches[last].Width != w.width {
			segment.Stretches = append(slices.Clip(segment.Stretches), Stretch{Width: w.width})
		}
		segment.Stretches[len(segment.Stretches)-1].Keys += bytes / int64(w.width)
	}
}

// Flush completes the buckets with all keys so far.
func (w *PackedWriter) Flush() error {
	w.endStretches()
	for b := range w.slots {
		if err := w.write(b, uint32(len(w.held(b)))); err != nil {
			return err
		}
	}
	return nil
}
