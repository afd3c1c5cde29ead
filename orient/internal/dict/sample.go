package dict

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

const (
	// With 16 keys for each part, few parts come out twice the size intended.
	maxSampleKeys  = 16 * maxParts
	maxSampleBytes = 2 << 20
	// With fewer keys for each part, a better sample is worth a pass over all tokens.
	leastKeysPerPart = 8
)

// A sample holds the distinct keys whose hash is at most some limit. Each key
// has the same chance of being in it, however often it occurs and wherever.
type sample struct {
	*table
	limit uint64
	// thinned says that the sample was offered only one in thinning distinct keys.
	thinned bool
}

// newSample returns an empty sample. It leaves the first quarter of the
// worker's memory alone, for the splitters.
func (w *worker) newSample(h hasher) *sample {
	mem := w.mem[len(w.mem)/4&^7:]
	return &sample{table: newTable(h, mem[:min(len(mem), maxSampleBytes)], 0), limit: math.MaxUint64}
}

func (s *sample) addRecords(records []byte) error {
	for len(records) > 0 {
		var key []byte
		var hash uint64
		if key, records = spill.CutRecord(records); len(key) <= shortKey {
			a, b := words(key)
			hash = s.hashWords(a, b, len(key))
		} else {
			hash = s.hash(key)
		}
		if hash <= s.limit {
			s.offer(key, hash)
		}
	}
	return nil
}

func (s *sample) offer(key []byte, hash uint64) {
	for hash <= s.limit {
		if s.n < maxSampleKeys {
			if _, ok := s.add(key, hash); ok {
				return
			}
		}
		s.lower(s.limit - s.limit/4)
	}
}

// lower drops the keys above a new limit.
func (s *sample) lower(limit uint64) {
	used, n := 0, 0
	for offset, key := range s.entries {
		if s.hash(key) <= limit {
			used += copy(s.mem[used:], s.mem[offset:][:entryHeader+len(key)])
			n++
		}
	}
	s.limit = limit
	s.used = used
	s.n = n
	s.rehash(len(s.slots))
}

// merge adds a sample of other tokens that has the same hasher.
func (s *sample) merge(other *sample) {
	s.lower(min(s.limit, other.limit))
	for _, key := range other.entries {
		s.offer(key, s.hash(key))
	}
}

// cost returns the memory that the sampled keys take in a table.
func (s *sample) cost() int { return s.used + s.n*(keyCost-entryHeader) }

// scale estimates, from a figure of the sample, that of all distinct keys.
func (s *sample) scale(n int) int64 {
	if s.thinned {
		n *= thinning
	}
	return int64(min(1<<60, float64(n)*(math.MaxUint64/float64(s.limit))))
}

// splitters returns ascending keys that cut the sample into at most so many
// parts of equal cost, and at least two. It ends the sample's use. The keys are
// copied to the start of mem, of which they take size bytes.
func (s *sample) splitters(parts int, mem []byte, counters *radix.Counters) (keys [][]byte, size int) {
	items, _ := s.sort(counters)
	step, cost := s.cost()/parts, 0
	for i := 1; i < len(items) && len(keys) < parts-1; i++ {
		before, key := s.key(offsetOf(items[i-1])), s.key(offsetOf(items[i]))
		cost += len(before) + keyCost
		if cost < step*(len(keys)+1) && (len(keys) > 0 || i < len(items)-1) {
			continue
		}
		key = key[:commonPrefix(before, key)+1]
		if size+len(key) > len(mem) {
			break
		}
		keys = append(keys, mem[size:][:copy(mem[size:], key)])
		size += len(key)
	}
	return keys, (size + 7) &^ 7
}
