package spill

import (
	"errors"
	"fmt"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/cache"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// Writers share lanes that would otherwise be smaller than goodLaneBytes.
	minLaneBytes, goodLaneBytes, maxLaneBytes = 16 << 10, 512 << 10, 16 << 20
	// The sums of a bucket this size stay in the processor's own cache.
	cachedSumBytes = 512 << 10
	// Records are folded into the sums once they take this many times their space.
	// That bounds the scratch space, and the sums still cost less I/O than the records.
	foldRatio = 2
	// packBatch is how many records are made at once.
	packBatch = 256
)

// A Key is a whole number that a Tally can sum, or index by.
type Key interface{ uint32 | uint64 }

// placeBits say which digit of an amount a record holds.
const placeBits = 3

// A Tally sums increments to the elements of an array. If the array is too large
// for that, it partitions them as records, and sums one bucket at a time. Sums wrap around
// as a T does.
//
//	record    key  digit  place:3
//
// The digit and its place take countBits together. An amount that is too large for one
// digit takes a record for each.
type Tally[T Key] struct {
	job  *job.Job
	keep int64
	sums *array.Array[T]
	own  [][]T // by writer, after Separate: its own sums, of which the first are those of the array

	// The rest is for sums that are not in memory.
	arena     *job.Arena
	records   *Partition[uint64]
	lanes     []tallyLane
	countBits uint
	pending   atomic.Int64 // records since the last fold
	limit     int64        // of pending
	blank     bool         // sums was never written
	err       error        // of a fold, guarded by all lanes
}

// A tallyLane is one writer of the partition. Its memory also serves for folding.
type tallyLane struct {
	mu    sync.Mutex
	slab  []uint64
	batch [packBatch]uint64
}

// NewTally returns a tally of n zeros, for the given number of writers. It holds
// up to the given bytes until Finish or Close, or 20 KiB if that is more, besides the
// buffers of a spilled array. It sums in
// memory if the array fits in them. The finished array is in memory if it takes no
// more than keep bytes.
func NewTally[T Key](j *job.Job, n int64, writers int, bytes, keep int64) (*Tally[T], error) {
	sums, err := array.New[T](j, n, max(bytes, minLaneBytes))
	if err != nil {
		return nil, err
	}
	t := &Tally[T]{job: j, keep: keep, sums: sums, arena: j.Arena("summing counts")}
	if sums.Spilled() {
		if err := t.partition(writers, bytes, uint(63-bits.Len64(uint64(n)))); err != nil {
			return nil, errors.Join(err, t.Close())
		}
	}
	return t, nil
}

// Separate gives each writer sums of its own, if that takes no more than the given bytes in all. An
// atomic addition costs several plain ones, so this pays when there are many more amounts than sums.
// It must come before the first Add, and no two goroutines may then be the same writer.
func (t *Tally[T]) Separate(writers int, bytes int64) error {
	// With more writers, clearing and joining their sums would outweigh the gain.
	const maxWriters = 4
	n := t.sums.Len()
	if t.sums.Spilled() || writers > maxWriters || int64(writers)*n*int64(raw.Size[T]()) > bytes {
		return nil
	}
	t.own = [][]T{t.sums.Held}
	for range writers - 1 {
		t.own = append(t.own, job.Make[T](t.arena, int(n)))
	}
	return t.arena.Err()
}

func (t *Tally[T]) partition(writers int, bytes int64, countBits uint) error {
	n, size := t.sums.Len(), int64(raw.Size[T]())
	t.lanes = make([]tallyLane, max(1, min(int64(writers), bytes/goodLaneBytes)))
	t.countBits = countBits
	t.limit = foldRatio * n * size / 8
	t.blank = true

	each := min(max(bytes/int64(len(t.lanes))-8*packBatch, minLaneBytes), maxLaneBytes)
	cut := t.cut(0, n-1, min(each/2, cachedSumBytes)/size, each)
	streams := int64(cut.Buckets()) * StreamBytes
	t.records = &Partition[uint64]{Cut: cut, space: NewSpace(t.job)}
	for i := range t.lanes {
		t.arena.Reserve(streams + 8*packBatch)
		t.lanes[i].slab = job.Make[uint64](t.arena, int(each-streams)/8)
		if t.arena.Err() == nil {
			t.records.addWriter(i, t.lanes[i].slab)
		}
	}
	return t.arena.Err()
}

// cut divides the records of the keys from first to last into buckets of up to
// width keys, or wider if a writer with the given bytes cannot serve as many.
func (t *Tally[T]) cut(first, last, width, bytes int64) *Cut {
	most := job.Fit(bytes/(pageBytes+slotGapBytes+StreamBytes), 8, 4096)
	shift := max(uint(bits.Len64(uint64(width))-1), cellShift(uint64(last-first), most))
	return CutEvery(uint64(first)<<t.countBits, uint64(last+1)<<t.countBits-1, shift+t.countBits)
}

// Add is AddAmounts for counts.
func (t *Tally[T]) Add(writer int, keys []uint64, counts []uint32) error {
	return AddAmounts(t, writer, keys, counts)
}

// AddAmounts adds amounts[i] to element keys[i], or nothing if a key is out of range.
// Goroutines that are different writers seldom wait for each other.
func AddAmounts[T, K, A Key](t *Tally[T], writer int, keys []K, amounts []A) error {
	if len(keys) != len(amounts) {
		return fmt.Errorf("%d keys came with %d counts", len(keys), len(amounts))
	}
	var greatest K
	for _, key := range keys {
		greatest = max(greatest, key)
	}
	if len(keys) > 0 && uint64(greatest) >= uint64(t.sums.Len()) {
		return fmt.Errorf("a count for element %d is outside the %d that there are", greatest, t.sums.Len())
	}
	if t.records == nil {
		addInMemory(t, writer, keys, amounts)
		return nil
	}
	if err := record(t, writer%len(t.lanes), keys, amounts); err != nil {
		return err
	}
	if t.pending.Add(int64(len(keys))) > t.limit {
		return t.fold(t.limit)
	}
	return nil
}

func addInMemory[T, K, A Key](t *Tally[T], writer int, keys []K, amounts []A) {
	sums := t.sums.Held
	if t.own != nil {
		sums = t.own[writer]
	}
	for start := 0; start < len(keys); start += cache.Run {
		cache.Ahead(sums, keys, start)
		end := min(start+cache.Run, len(keys))
		if t.own == nil {
			addAtomically(sums, keys[start:end], amounts[start:end])
			continue
		}
		for i, key := range keys[start:end] {
			sums[key] += T(amounts[start+i])
		}
	}
}

func addAtomically[T, K, A Key](sums []T, keys []K, amounts []A) {
	switch sums := any(sums).(type) {
	case []uint32:
		for i, key := range keys {
			atomic.AddUint32(&sums[key], uint32(amounts[i]))
		}
	case []uint64:
		for i, key := range keys {
			atomic.AddUint64(&sums[key], uint64(amounts[i]))
		}
	}
}

func record[T, K, A Key](t *Tally[T], lane int, keys []K, amounts []A) error {
	l := &t.lanes[lane]
	l.mu.Lock()
	defer l.mu.Unlock()
	if t.err != nil {
		return t.err
	}
	countBits, digitBits := t.countBits&63, (t.countBits-placeBits)&63
	n := 0
	for i, key := range keys {
		for left, place := uint64(amounts[i]), uint64(0); left > 0; left, place = left>>digitBits, place+1 {
			digit := left & (1<<digitBits - 1)
			l.batch[n] = uint64(key)<<countBits | digit<<placeBits | place
			n++
			if n == packBatch {
				if err := t.records.Add(lane, l.batch[:]); err != nil {
					return err
				}
				n = 0
			}
		}
	}
	return t.records.Add(lane, l.batch[:n])
}

// fold adds the records to the sums if there are more than limit. Writers wait.
func (t *Tally[T]) fold(limit int64) error {
	for i := range t.lanes {
		t.lanes[i].mu.Lock()
		defer t.lanes[i].mu.Unlock()
	}
	if t.err != nil || t.pending.Load() <= limit {
		return t.err
	}
	t.err = t.job.Parallel(len(t.lanes), func(lane int) error { return t.records.writers[lane].Flush() })
	if t.err == nil {
		t.err = t.job.Each(len(t.lanes), len(t.records.Buckets), func(lane, b int) error { return t.sum(lane, t.records, b) })
	}
	t.pending.Store(0)
	t.blank = false
	return t.err
}

// sum adds the records of a bucket to the sums, and leaves it empty.
func (t *Tally[T]) sum(lane int, p *Partition[uint64], b int) error {
	if p.Len(b) == 0 {
		return nil
	}
	slab := t.lanes[lane].slab
	buf := slab[:min(len(slab)/4, maxSlotBytes/8)]
	rest, from := slab[len(buf):], p.Buckets[b].Consume()
	low, high := p.Cut.Range(b)
	first := int64(low >> t.countBits)
	last := int64(high >> t.countBits)
	sums := raw.Cast[T](rest)
	if last-first >= int64(len(sums)) {
		parts := &Partition[uint64]{Cut: t.cut(first, last, int64(len(sums)), 8*int64(len(rest))), space: p.space}
		parts.addWriter(lane, rest)
		err := Batches(from, buf, func(records []uint64) error {
			for _, r := range records {
				if r < low || r > high {
					return job.ErrScratchChanged
				}
			}
			return parts.Add(0, records)
		})
		if err == nil {
			err = parts.writers[0].Flush()
		}
		for i := 0; i < len(parts.Buckets) && err == nil; i++ {
			err = t.sum(lane, parts, i)
		}
		return err
	}
	sums = sums[:last-first+1]
	if t.blank {
		clear(sums)
	} else if err := t.sums.Read(sums, first); err != nil {
		return err
	}
	if err := Batches(from, buf, func(records []uint64) error { return addRecords(sums, records, low, t.countBits) }); err != nil {
		return err
	}
	return t.sums.Write(sums, first)
}

func addRecords[T Key](sums []T, records []uint64, low uint64, countBits uint) error {
	countBits &= 63
	for _, r := range records {
		// A stream's checksum is known only at its end.
		i := (r - low) >> countBits
		if i >= uint64(len(sums)) {
			return job.ErrScratchChanged
		}
		digit, place := r&(1<<countBits-1)>>placeBits, r&(1<<placeBits-1)
		sums[i] += T(digit << (place * uint64(countBits-placeBits)))
	}
	return nil
}

// Finish returns the sums, which the caller closes, and closes the tally. No Add
// may run meanwhile or follow.
func (t *Tally[T]) Finish() (_ *array.Array[T], err error) {
	if t.records != nil {
		err = t.fold(0)
	}
	for w := 1; w < len(t.own); w++ {
		for i, sum := range t.own[w] {
			t.own[0][i] += sum
		}
	}
	sums := t.sums
	t.sums = nil
	if err = errors.Join(err, t.Close()); err != nil {
		return nil, errors.Join(err, sums.Close())
	}
	size, held := sums.Len()*int64(raw.Size[T]()), !sums.Spilled()
	// The buffers of spilled sums are freed by the move, and until then fit in what Free holds back.
	room := t.job.Free() + sums.BufferBytes()
	if held && size <= max(t.keep, 0) || !held && size > min(t.keep, room) {
		return sums, nil
	}
	return array.Move(t.job, sums, sums.Len(), t.keep)
}

// Close frees the tally's memory and scratch space. It may be called again, and
// after Finish.
func (t *Tally[T]) Close() (err error) {
	t.arena.Free()
	if t.records != nil {
		err = t.records.space.Close()
	}
	return errors.Join(err, t.sums.Close())
}
