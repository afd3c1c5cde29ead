package bfs

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/spill"
)

const (
	// A page is small, because a frontier is in the middle of thousands at once, and
	// reading one costs little more than the call.
	pageWords = 256
	// A slot holds a page and the end of the last list that starts in it, unless
	// that is long.
	slotWords = pageWords + 32
	ways      = 8
	setBytes  = ways*(4*slotWords+8) + 8

	longWords, foundLength = 2048, 256
	walkerBytes            = 4 * (longWords + foundLength)

	// A frontier is in few of the pages at a time. Memory for more than this, or
	// than a quarter of the copy, costs more to touch than it saves.
	ampleCacheBytes = 16 << 20
)

// A set is a part of the cache of the copy's pages. In a level it belongs to one
// worker, so it needs no lock.
type set struct {
	pages  [ways]int64 // plus one
	oldest int64
}

// A walker is one worker's buffers.
type walker struct {
	long  []uint32 // a piece of a list that runs past its slot
	found []uint32
}

// openCache takes the memory for look-ups.
func (c *neighbors) openCache(j *job.Job) error {
	c.walkers = make([]walker, j.Workers(8*walkerBytes))
	for w := range c.walkers {
		c.walkers[w] = walker{long: job.Make[uint32](c.arena, longWords), found: job.Make[uint32](c.arena, foundLength)[:0]}
	}
	// The sets also share out the work when there is nothing to cache.
	bytes := min(j.Free(), max(ampleCacheBytes, c.words.Len()), 8*c.words.Len())
	c.sets = uint64(max(1, bytes/setBytes))
	if c.words.Held == nil {
		c.cache = job.Make[set](c.arena, int(c.sets))
		c.slots = job.Make[[ways][slotWords]uint32](c.arena, int(c.sets))
	}
	return c.arena.Err()
}

func (c *neighbors) setOf(place uint32) uint64 {
	set, _ := bits.Mul64(uint64(place)<<c.shift/pageWords*0x9e3779b97f4a7c15, c.sets)
	return set
}

// head returns words of the copy from a place on.
func (c *neighbors) head(place uint32, set uint64) ([]uint32, error) {
	at := int64(place) << c.shift
	if c.words.Held != nil {
		return c.words.Held[at:], nil
	}
	page, tags := at/pageWords, &c.cache[set]
	for way, held := range &tags.pages {
		if held == page+1 {
			return c.slots[set][way][at%pageWords:], nil
		}
	}
	way := tags.oldest
	tags.pages[way], tags.oldest = page+1, (way+1)%ways
	slot := c.slots[set][way][:]
	return slot[at%pageWords:], c.words.Read(slot, page*pageWords)
}

// lookUp finds the next level top-down, from the copy.
func (s *search) lookUp() error {
	s.found.Store(0)
	queue := s.frontier.queue
	if int64(len(queue)) < s.frontier.size {
		for v := range s.frontier.marked.all() {
			if len(queue) == cap(queue) {
				if err := s.expand(queue); err != nil {
					return err
				}
				queue = queue[:0]
			}
			queue = append(queue, queued{v, s.state[v]})
			s.state[v] = s.depth
		}
		clear(s.frontier.marked)
	}
	err := s.expand(queue)
	s.next.size = s.found.Load()
	s.next.queue = s.next.queue[:min(s.next.size, int64(cap(s.next.queue)))]
	return err
}

func (s *search) expand(queue []queued) error {
	workers := min(len(s.copy.walkers), 1+len(queue)/s.costs.parallel, int(s.copy.sets))
	if workers == 1 {
		return s.expandSets(queue, 0, 0, s.copy.sets)
	}
	return s.job.Parallel(workers, func(w int) error {
		return s.expandSets(queue, w, s.copy.sets*uint64(w)/uint64(workers), s.copy.sets*uint64(w+1)/uint64(workers))
	})
}

// expandSets expands the vertices whose pages belong to the sets from first up to end.
func (s *search) expandSets(queue []queued, worker int, first, end uint64) error {
	c := s.copy
	long, found := c.walkers[worker].long, c.walkers[worker].found
	for _, q := range queue {
		set := c.setOf(q.place)
		if set-first >= end-first {
			continue
		}
		words, err := c.head(q.place, set)
	list:
		for at := int64(q.place) << c.shift; err == nil; {
			for _, word := range words {
				if word == 0 {
					break list
				}
				if int64(word) > int64(len(s.state)) {
					return spill.ErrChanged
				}
				if s.seen.add(word - 1) {
					if found = append(found, word-1); len(found) == cap(found) {
						s.enqueue(found)
						found = found[:0]
					}
				}
			}
			if at += int64(len(words)); at >= c.words.Len() {
				return spill.ErrChanged
			}
			words = long[:min(longWords, c.words.Len()-at)]
			err = c.words.Read(words, at)
		}
		if err != nil {
			return err
		}
	}
	s.enqueue(found)
	return nil
}

// enqueue adds vertices to the next level. Taking many at once lets the processor
// wait for their places together.
func (s *search) enqueue(vertices []uint32) {
	queue := s.next.queue[:cap(s.next.queue)]
	at := s.found.Add(int64(len(vertices))) - int64(len(vertices))
	for _, v := range vertices {
		if at < int64(len(queue)) {
			queue[at] = queued{v, s.state[v]}
			s.state[v] = s.depth + 1
		} else {
			s.next.marked.add(v)
		}
		at++
	}
}
