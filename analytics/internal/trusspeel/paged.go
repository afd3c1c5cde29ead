package trusspeel

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
)

// pagedSupports leaves the counts in their array on disk. Decrements wait in a
// log, and are applied in the order of the edges: all in a row if they are many,
// and to a few pages if they are few.
type pagedSupports struct {
	job    *job.Job
	counts *array.Array[uint32]
	level  uint32

	shift  int      // a block is 1<<shift edges
	lowest []uint32 // by block: the lowest count of an edge that is left
	due    dueSet   // of blocks
	buffer []uint32
	reach  int64 // the most counts that are wanted of one read

	mu         sync.Mutex
	log, spare []uint32
	counters   *radix.Counters
}

const (
	// taken marks the count of an edge that take has returned. It would take 2³²
	// edges for a count to reach it.
	taken = 1 << 31
	// The log is sorted by pages of 1<<pageShift counts.
	pageShift = 7
	// Reading across this many counts costs about as much as another call.
	pageGap = 2048
	// Each of these divides the free memory into elements of 4 bytes. So the index of
	// the blocks takes up to an eighth and the buffer a sixteenth, and the log and its
	// spare get most of the rest, because a longer log shares more reads.
	indexShare, pageBufferShare, logShare = 32, 64, 10
)

func newPagedSupports(j *job.Job, a *job.Arena, counts *array.Array[uint32], counters *radix.Counters) (supports, error) {
	s := &pagedSupports{job: j, counts: counts, counters: counters, shift: 10}
	for counts.Len()>>s.shift > j.Free()/indexShare {
		s.shift++
	}
	blocks := (counts.Len()-1)>>s.shift + 1
	s.lowest = job.Make[uint32](a, int(blocks))
	s.due = newDueSet(a, blocks)
	s.reach = int64(max(1<<s.shift, job.Fit(j.Free()/pageBufferShare, 1024, 32<<10)))
	s.buffer = job.Make[uint32](a, int(s.reach+array.MaxWidening/bytesOf[uint32](1)))
	n := int(max(256, min(j.Free()/logShare, 8*counts.Len())))
	s.log = job.Make[uint32](a, n)[:0]
	s.spare = job.Make[uint32](a, n)
	if err := a.Err(); err != nil {
		return nil, err
	}
	for b := range s.lowest {
		s.lowest[b] = math.MaxUint32
	}
	return s, array.Each(j, counts, func(first int64, part []uint32) error {
		for i, n := range part {
			b := (first + int64(i)) >> s.shift
			if n > 0 {
				s.lowest[b] = min(s.lowest[b], n)
			}
		}
		return nil
	})
}

func (s *pagedSupports) finish() error {
	return array.Update(s.job, s.counts, func(_ int64, part []uint32) error {
		for i := range part {
			part[i] &^= taken
		}
		return nil
	})
}

func (s *pagedSupports) advance(least uint32) (uint32, error) {
	s.level = max(least, slices.Min(s.lowest))
	for b, n := range s.lowest {
		if n <= s.level {
			s.due.add(uint32(b))
		}
	}
	return s.level, nil
}

func (s *pagedSupports) take(dst []uint32) (_ []uint32, err error) {
	dst = dst[:0:len(dst)]
	var next [1]uint32
	for len(dst) < cap(dst) && err == nil {
		switch {
		case len(s.due.take(next[:])) > 0:
			dst, err = s.takeBlock(dst, next[0])
		case len(dst) > 0 || len(s.log) == 0:
			return dst, nil
		default:
			err = s.apply()
		}
	}
	return dst, err
}

// load reads the counts from start up to end into the buffer, with some more on either
// side that make them cheaper to write back. It returns those, and the first one's edge.
func (s *pagedSupports) load(start, end int64) (counts []uint32, first int64, err error) {
	first, end = s.counts.Widen(start, end)
	counts = s.buffer[:end-first]
	return counts, first, s.counts.Read(counts, first)
}

// takeBlock moves the due edges of block b to dst, as many as fit.
func (s *pagedSupports) takeBlock(dst []uint32, b uint32) ([]uint32, error) {
	start := int64(b) << s.shift
	end := min(start+1<<s.shift, s.counts.Len())
	counts, first, err := s.load(start, end)
	if err != nil {
		return nil, err
	}
	block := counts[start-first : end-first]
	before := len(dst)
	lowest := uint32(math.MaxUint32)
	for i, n := range block {
		// The counts are compared less one. That of an edge in no triangle then wraps
		// round to the highest, so it is never due.
		if n-1 < s.level && len(dst) < cap(dst) {
			dst = append(dst, uint32(start)+uint32(i))
			block[i] |= taken
		} else {
			lowest = min(lowest, n-1)
		}
	}
	s.lowest[b] = min(lowest, taken) + 1
	if lowest < s.level {
		s.due.add(b)
	}
	if len(dst) == before {
		return dst, nil
	}
	// Only the counts from the first to the last edge that was taken have changed.
	start, end = s.counts.Widen(int64(dst[before]), int64(dst[len(dst)-1])+1)
	return dst, s.counts.Write(counts[start-first:end-first], start)
}

func (s *pagedSupports) lower(_ int, edges []uint32) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		n := min(len(edges), cap(s.log)-len(s.log))
		s.log = append(s.log, edges[:n]...)
		edges = edges[n:]
		if len(edges) == 0 {
			return nil
		}
		if err := s.apply(); err != nil {
			return err
		}
	}
}

func (*pagedSupports) flush(int) error { return nil }

// apply empties the log.
func (s *pagedSupports) apply() error {
	log := radix.SortBits(s.log, s.spare, s.counters, pageShift, bits.Len64(uint64(s.counts.Len())>>pageShift))
	s.log = s.log[:0]
	page := func(e uint32) int64 { return int64(e) >> pageShift << pageShift }
	for len(log) > 0 {
		// One read serves the next n decrements, which are near each other.
		start := page(log[0])
		n := 1
		for n < len(log) && int64(log[n])-start < s.reach && int64(log[n])-int64(log[n-1]) < pageGap {
			n++
		}
		counts, first, err := s.load(start, min(page(log[n-1])+1<<pageShift, s.counts.Len()))
		if err != nil {
			return err
		}
		for _, e := range log[:n] {
			if count := &counts[int64(e)-first]; *count > s.level && *count < taken {
				*count--
				b := e >> s.shift
				s.lowest[b] = min(s.lowest[b], *count)
				if *count == s.level {
					s.due.add(b)
				}
			}
		}
		if err := s.counts.Write(counts, first); err != nil {
			return err
		}
		log = log[n:]
	}
	return nil
}
