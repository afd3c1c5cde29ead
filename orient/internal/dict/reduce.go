package dict

import (
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// With fewer tokens for each distinct key, a resident table saves less than it costs.
	minRepeats = 3
	// The workers' buffers take up to this part of the free memory, and the table the rest.
	reducerShare = 8
	// A table has two slots for each key if there is room, and must have this many for two keys.
	// That allows for the error of the estimate.
	leastSlotsPerTwoKeys = 3
	minResidentSlots     = 1 << 10
	// The heap may be this many times its estimate, which is poor if short keys repeat the most.
	heapMargin = 4
)

// A reduction is the tokens as slots of a resident table that is gone.
type reduction struct {
	slots  int64        // in the table; 0 if there was none
	tokens spill.Bucket // for each segment: the slot of each token, in 4 bytes
}

// A reducer is one goroutine's memory for working on a resident table.
type reducer struct {
	*scanner
	prober prober
	slots  []uint32
	block  []byte
}

func (d *Dictionary) newReducer(a *job.Arena) *reducer {
	a.Reserve(int64(raw.Size[reducer]()))
	return &reducer{scanner: d.newScanner(a), slots: job.Make[uint32](a, d.blockBytes/4), block: job.Make[byte](a, d.blockBytes)}
}

// A residentPlan is the size of a resident table. It has no slots if none should be used.
type residentPlan struct {
	workers          int
	slots, heapBytes int64
}

func (r *resolver) planResident() residentPlan {
	c, free := &r.census, r.job.Free()
	each := job.Measure(func(a *job.Arena) { r.newReducer(a) })
	workers := max(1, min(int64(min(r.job.Threads, len(r.segments))), free/reducerShare/each))
	room := free - max(each, free/reducerShare)
	// Replay needs 4 bytes for each slot, and must leave over half of the budget to its caller.
	mostSlots := min((free-r.job.Memory*9/16)/4, math.MaxUint32-1)

	heap := r.longKeyBytes()
	heap += heap / 8
	wanted := heapMargin * heap
	if r.kind == ident.Text || r.kind == ident.Wide {
		// An integer that fits a word may have a long key.
		wanted += min(c.integers, 2*r.distinct) * (lengthBytes + maxDecimalBytes)
	}
	if r.kind.Inline() {
		heap = 0
		wanted = 0
	}
	slots := min(2*r.distinct+minResidentSlots, mostSlots, (room-heap)/8)
	if r.tokens < minRepeats*r.distinct || slots < max(minResidentSlots, r.distinct*leastSlotsPerTwoKeys/2) {
		return residentPlan{}
	}
	if wanted > 0 {
		// Workers that meet the same new key at once each copy it.
		wanted += 4 * workers * int64(c.longest)
	}
	return residentPlan{workers: int(workers), slots: slots, heapBytes: min(wanted, room-8*slots, 1<<heapOffsetBits)}
}

// longKeyBytes estimates the bytes of the distinct keys that do not fit a word.
func (r *resolver) longKeyBytes() int64 {
	c := &r.census
	return c.long.estimate() * (lengthBytes + c.longBytes/max(1, c.longTokens) + 1)
}

// reduce replaces the segments by ones that have each key once, if all keys fit a resident
// table. Otherwise it changes nothing.
func (r *resolver) reduce() error {
	p := r.planResident()
	if p.slots == 0 {
		return nil
	}
	a := r.job.Arena("numbering ids")
	defer a.Free()
	t := newResident(a, p.slots, p.heapBytes)
	reducers := make([]*reducer, p.workers)
	for w := range reducers {
		reducers[w] = r.newReducer(a)
		reducers[w].prober.table = t
	}
	if err := a.Err(); err != nil {
		return err
	}

	// A page that is read before it is written starts as the shared page of zeros, and Linux
	// then gives it a small page in place of a huge one. That makes every probe twice as slow.
	err := r.job.Parallel(p.workers, func(w int) error {
		clear(t.slots[int64(w)*p.slots/int64(p.workers) : int64(w+1)*p.slots/int64(p.workers)])
		return nil
	})
	if err != nil {
		return err
	}

	tokens := make(spill.Bucket, len(r.segments))
	var full atomic.Bool
	err = r.job.Each(p.workers, len(r.segments), func(w, i int) error {
		tokens[i] = r.space.Stream(w, i)
		if full.Load() {
			return nil
		}
		err := reducers[w].findSlots(r.segments[i], tokens[i])
		r.job.Advance(r.segments[i].tokens * 3 / 8)
		if err == errFull { // An error would stop the whole job.
			full.Store(true)
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	if full.Load() {
		tokens.Discard()
		return nil
	}
	r.reduced = reduction{slots: int64(len(t.slots)), tokens: tokens}
	r.discardSegments()

	length := max(2*minSegmentTokens, len(t.slots)/(partsPerWorker*p.workers))
	keys := make([]*segment, (len(t.slots)+length-1)/length)
	for i := range keys {
		keys[i] = &segment{run: run{stream: r.space.Stream(i, 0)}, form: asKeys, slots: r.space.Stream(i, 1)}
	}
	r.segments = keys
	return r.job.Each(p.workers, len(keys), func(w, i int) error {
		return reducers[w].writeKeys(keys[i], i*length, min((i+1)*length, len(t.slots)))
	})
}

// findSlots adds a segment's tokens to the table, and appends their slots to out.
func (w *reducer) findSlots(seg *segment, out *spill.Stream) (err error) {
	w.slots = w.slots[:0]
	if w.kind.Inline() {
		err = w.eachWord(seg, func(words []uint64) error {
			for len(words) > 0 {
				slots, err := w.prober.findIntegers(words[:min(len(words), probeBatch)])
				if err != nil {
					return err
				}
				if err := w.write(out, slots); err != nil {
					return err
				}
				words = words[len(slots):]
			}
			return nil
		})
	} else {
		err = w.eachKey(seg, func(records []byte) error {
			for len(records) > 0 {
				slots, rest, err := w.prober.findKeys(records)
				if err != nil {
					return err
				}
				if err := w.write(out, slots); err != nil {
					return err
				}
				records = rest
			}
			return nil
		})
	}
	if err != nil {
		return err
	}
	return out.Append(raw.Bytes(w.slots))
}

// write adds up to probeBatch slots to those that wait for out. It writes only whole buffers.
func (w *reducer) write(out *spill.Stream, slots []uint32) error {
	n := min(len(slots), cap(w.slots)-len(w.slots))
	w.slots = append(w.slots, slots[:n]...)
	if len(w.slots) < cap(w.slots) {
		return nil
	}
	err := out.Append(raw.Bytes(w.slots))
	w.slots = append(w.slots[:0], slots[n:]...)
	return err
}

// writeKeys fills a segment with the keys in the slots from first up to end.
func (w *reducer) writeKeys(seg *segment, first, end int) error {
	t := w.prober.table
	out := spill.NewBlockWriter(seg.stream, w.block, nil)
	w.slots = w.slots[:0]
	for ; first < end; first += probeBatch {
		used := &w.prober.slots
		n := 0
		for i, word := range t.slots[first:min(first+probeBatch, end)] {
			used[uint8(n)] = uint32(first + i)
			n += int((word | -word) >> 63) // if word != 0, which no branch could predict
		}
		for _, slot := range used[:n] {
			if key := w.key(slot); !out.TryShort(key) {
				if err := out.Put(key); err != nil {
					return err
				}
			}
		}
		seg.tokens += int64(n)
		if err := w.write(seg.slots, used[:n]); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return seg.slots.Append(raw.Bytes(w.slots))
}

// key returns the key in a slot, which is valid until the next call.
func (w *reducer) key(slot uint32) []byte {
	t := w.prober.table
	word := t.slots[slot]
	if !w.kind.Inline() {
		return t.textKey(word, w.keys)
	}
	if slot == t.zeroSlot() {
		word = 0
	}
	return appendWordRecord(w.keys[:0], word, w.kind == ident.Signed)[1:]
}
