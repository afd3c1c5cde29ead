package spill

import (
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Key is a record that is its own sort key.
type Key interface{ uint32 | uint64 }

// A Cut divides a range of keys into buckets of consecutive keys. The range is
// made of cells of equal width, and a bucket is a run of cells.
type Cut struct {
	low, high uint64 // the least and the greatest key
	shift     uint   // a cell is 1<<shift keys wide
	bucket    []uint16
	firstCell []uint32 // by bucket
}

// maxCells keeps a cut's table within the first-level cache.
const maxCells = 1 << 13

// CutEvery cuts the keys from low to high into buckets 1<<shift wide, of which
// there may be up to 65,536.
func CutEvery(low, high uint64, shift uint) *Cut {
	c := &Cut{low: low, high: high, shift: shift}
	for i := range (high-low)>>shift + 1 {
		c.bucket, c.firstCell = append(c.bucket, uint16(i)), append(c.firstCell, uint32(i))
	}
	return c
}

// CutEvenly cuts the keys from low to high into at most n buckets of one width.
func CutEvenly(low, high uint64, n int) *Cut {
	return CutEvery(low, high, cellShift(high-low, n))
}

// cellShift returns the narrowest cells of which at most n cover span+1 keys.
func cellShift(span uint64, n int) uint {
	return uint(min(63, max(0, bits.Len64(span)-(bits.Len(uint(n))-1))))
}

// CutArcs cuts the arcs u<<32|v with u below vertices into at most n buckets,
// without dividing the arcs of one u. The buckets are of equal size if share(u)
// is the share of the arcs that start below u; a poor guess only costs time.
func CutArcs(vertices int64, n int, share func(u int64) float64) *Cut {
	last := uint64(max(vertices, 1) - 1)
	shift := cellShift(last, min(maxCells, 32*n))
	c := &Cut{high: last<<32 | (1<<32 - 1), shift: 32 + shift}
	previous := -1
	for cell := range last>>shift + 1 {
		if b := min(n-1, int(share(int64(cell<<shift))*float64(n))); b > previous {
			previous, c.firstCell = b, append(c.firstCell, uint32(cell))
		}
		c.bucket = append(c.bucket, uint16(len(c.firstCell)-1))
	}
	return c
}

// CutFreely makes n buckets that may each hold any key. The writer picks a key's
// bucket, with AddTo.
func CutFreely(n int) *Cut { return &Cut{high: math.MaxUint64, firstCell: make([]uint32, n)} }

// Buckets returns the number of buckets.
func (c *Cut) Buckets() int { return len(c.firstCell) }

// Range returns the least and the greatest key of bucket b.
func (c *Cut) Range(b int) (low, high uint64) {
	low, high = c.low+uint64(c.firstCell[b])<<c.shift, c.high
	if b+1 < len(c.firstCell) && c.bucket != nil {
		high = c.low + uint64(c.firstCell[b+1])<<c.shift - 1
	}
	return low, high
}

// A Scatter collects keys by bucket, and passes each bucket's on in bulk. It is
// for one goroutine.
type Scatter[T Key] struct {
	cut   *Cut
	buf   []T
	slots []slot
	size  uint32 // keys in a slot
	flush func(bucket int, keys []T) error
}

type slot struct{ next, end uint32 }

const (
	// Slots are a cache line apart, so that they do not all compete for the same
	// cache sets.
	slotGapBytes = 64
	// Longer writes than this are no cheaper.
	maxSlotBytes = 64 << 10
	pageBytes    = 4 << 10
)

// NewScatter returns a scatter that works in buf.
func NewScatter[T Key](cut *Cut, buf []T, flush func(bucket int, keys []T) error) *Scatter[T] {
	stride := min(len(buf)/cut.Buckets(), (maxSlotBytes+slotGapBytes)/raw.Size[T]())
	size := stride
	if bytes := stride*raw.Size[T]() - slotGapBytes; bytes >= pageBytes {
		// Whole pages are written without being read first.
		size = bytes &^ (pageBytes - 1) / raw.Size[T]()
		stride = size + slotGapBytes/raw.Size[T]()
	}
	s := &Scatter[T]{cut: cut, buf: buf, slots: make([]slot, cut.Buckets()), size: uint32(size), flush: flush}
	for b := range s.slots {
		s.slots[b] = slot{uint32(b * stride), uint32(b*stride + size)}
	}
	return s
}

// Add takes keys, which must lie within the cut.
func (s *Scatter[T]) Add(keys []T) error {
	low := s.cut.low
	shift := s.cut.shift & 63
	table := s.cut.bucket
	var buckets [256]uint16
	for len(keys) > 0 {
		batch := keys[:min(len(keys), len(buckets))]
		for i, key := range batch {
			buckets[i] = table[(uint64(key)-low)>>shift]
		}
		if err := s.AddTo(buckets[:], batch); err != nil {
			return err
		}
		keys = keys[len(batch):]
	}
	return nil
}

// AddTo puts keys[i] in buckets[i].
func (s *Scatter[T]) AddTo(buckets []uint16, keys []T) error {
	for {
		i := fillSlots(s.buf, s.slots, buckets, keys)
		if i == len(keys) {
			return nil
		}
		if err := s.empty(int(buckets[i])); err != nil {
			return err
		}
		buckets, keys = buckets[i:], keys[i:]
	}
}

// fillSlots takes keys up to the first whose slot is full. It calls nothing, so
// that its variables stay in registers.
func fillSlots[T Key](buf []T, slots []slot, buckets []uint16, keys []T) int {
	buckets = buckets[:len(keys)]
	for i, key := range keys {
		slot := &slots[buckets[i]]
		next := slot.next
		if next == slot.end {
			return i
		}
		buf[next], slot.next = key, next+1
	}
	return len(keys)
}

func (s *Scatter[T]) empty(b int) error {
	slot := &s.slots[b]
	keys := s.buf[slot.end-s.size : slot.next]
	slot.next = slot.end - s.size
	if len(keys) == 0 {
		return nil
	}
	return s.flush(b, keys)
}

// Flush passes on all keys that are still held.
func (s *Scatter[T]) Flush() error {
	for b := range s.slots {
		if err := s.empty(b); err != nil {
			return err
		}
	}
	return nil
}

// A Partition is a set of keys in scratch space, divided into buckets.
type Partition[T Key] struct {
	Cut     *Cut
	Buckets []Bucket

	space   *Space
	writers []*Scatter[T]
	arena   *job.Arena
}

// FanOut returns into how many buckets a writer with the given bytes should cut
// count keys (0 if unknown) for each bucket to hold about perBucket.
func FanOut(bytes, count, perBucket int64) int {
	const (
		overhead = slotGapBytes + StreamBytes
		// Below this a write costs more in its call than in its bytes.
		goodSlotBytes = 16 << 10
		// With more, the slots' ends no longer stay in the cache.
		goodBuckets = 1024
	)
	n := job.Fit(bytes/(goodSlotBytes+overhead), job.Fit(bytes/1024, 2, 64), goodBuckets)
	if count == 0 {
		return min(n, goodBuckets/2)
	}
	// Even short writes to more buckets cost less than splitting each one again.
	loadable := min(bytes/loadBytesPerKey, maxLoadKeys*3/4)
	if more := job.Fit(2*count/max(loadable, 1), n, 4*goodBuckets); bytes/int64(more) >= pageBytes+overhead {
		n = more
	}
	return job.Fit(2*count/perBucket, 2, n)
}

// NewPartition returns an empty partition whose writers each take up to the
// given bytes from the budget, until Seal or Free.
func NewPartition[T Key](s *Space, cut *Cut, writers int, bytes int64) (*Partition[T], error) {
	p := &Partition[T]{Cut: cut, space: s, arena: s.job.Arena("partitioning the graph")}
	n := int64(cut.Buckets())
	bytes = min(max(bytes-n*StreamBytes, 64*n), n*(maxSlotBytes+slotGapBytes))
	for w := range writers {
		p.arena.Reserve(n * StreamBytes)
		if buf := job.Make[T](p.arena, int(bytes)/raw.Size[T]()); buf != nil {
			p.addWriter(w, buf)
		}
	}
	if err := p.arena.Err(); err != nil {
		p.Free()
		return nil, err
	}
	return p, nil
}

func (p *Partition[T]) addWriter(worker int, buf []T) {
	if p.Buckets == nil {
		p.Buckets = make([]Bucket, p.Cut.Buckets())
	}
	streams := make([]*Stream, len(p.Buckets))
	for b := range streams {
		streams[b] = p.space.Stream(worker, b)
		p.Buckets[b] = append(p.Buckets[b], streams[b])
	}
	p.writers = append(p.writers, NewScatter(p.Cut, buf, func(b int, keys []T) error {
		return streams[b].Append(raw.Bytes(keys))
	}))
}

// Add takes keys from one of the writers, each of which is one goroutine.
func (p *Partition[T]) Add(writer int, keys []T) error { return p.writers[writer].Add(keys) }

// AddTo is Add for a cut from CutFreely.
func (p *Partition[T]) AddTo(writer int, buckets []uint16, keys []T) error {
	return p.writers[writer].AddTo(buckets, keys)
}

// Seal ends the writing, after which the buckets are complete.
func (p *Partition[T]) Seal() error {
	defer p.Free()
	return p.space.job.Parallel(len(p.writers), func(w int) error { return p.writers[w].Flush() })
}

// Free gives the writers' memory back. It may be called again.
func (p *Partition[T]) Free() {
	p.writers = nil
	p.arena.Free()
}

// Discard frees the partition's memory and scratch space.
func (p *Partition[T]) Discard() {
	p.Free()
	for _, b := range p.Buckets {
		b.Discard()
	}
}

// Len returns the keys in bucket b.
func (p *Partition[T]) Len(b int) int64 { return p.Buckets[b].Len() / int64(raw.Size[T]()) }

// Total returns the keys in all buckets.
func (p *Partition[T]) Total() (n int64) {
	for b := range p.Buckets {
		n += p.Len(b)
	}
	return n
}
