package spill

import (
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Scatter collects keys by bucket, and passes each bucket's on in bulk. It is for one
// goroutine. Here and in a Partition, a key may be any record of package radix.
type Scatter[T any] struct {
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
func NewScatter[T any](cut *Cut, buf []T, flush func(bucket int, keys []T) error) *Scatter[T] {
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
		for i := range batch {
			buckets[i] = table[(radix.Key(&batch[i])-low)>>shift]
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
func fillSlots[T any](buf []T, slots []slot, buckets []uint16, keys []T) int {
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
