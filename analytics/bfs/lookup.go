package bfs

import (
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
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

	longWords, placeBatch, neighborBatch = 2048, 64, 512
	walkerBytes                          = 4 * (longWords + placeBatch + neighborBatch)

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
	long      []uint32 // a piece of a list that runs past its slot
	places    []uint32
	neighbors []uint32
	heads     [placeBatch][]uint32 // by place: what cached returned
	touched   uint32               // a sum of loads whose only use is to overlap their cache misses
	_         [64]byte             // keeps workers off each other's cache lines
}

// openCache takes the memory for look-ups.
func (c *neighbors) openCache(j *job.Job) error {
	c.walkers = make([]walker, j.Workers(8*walkerBytes))
	for w := range c.walkers {
		c.walkers[w] = walker{
			long: job.Make[uint32](c.arena, longWords), places: job.Make[uint32](c.arena, placeBatch),
			neighbors: job.Make[uint32](c.arena, neighborBatch)[:0],
		}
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

// cached returns words of the copy from a place on, or nil if they are not in memory.
func (c *neighbors) cached(place uint32) []uint32 {
	at := int64(place) << c.shift
	if c.words.Held != nil {
		return c.words.Held[at:]
	}
	set := c.setOf(place)
	for way, held := range &c.cache[set].pages {
		if held == at/pageWords+1 {
			return c.slots[set][way][at%pageWords:]
		}
	}
	return nil
}

// head is cached, after reading the page if need be.
func (c *neighbors) head(place uint32) ([]uint32, error) {
	if words := c.cached(place); words != nil {
		return words, nil
	}
	at, set := int64(place)<<c.shift, c.setOf(place)
	page, tags := at/pageWords, &c.cache[set]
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

// expandSets expands the vertices whose pages belong to the sets from first up to
// end. Each step takes a batch of them, so that its cache misses overlap.
func (s *search) expandSets(queue []queued, worker int, first, end uint64) error {
	c, w := s.copy, &s.copy.walkers[worker]
	for len(queue) > 0 {
		places := w.places[:0]
		for ; len(queue) > 0 && len(places) < cap(places); queue = queue[1:] {
			if place := queue[0].place; c.setOf(place)-first < end-first {
				places = append(places, place)
			}
		}
		if err := s.gatherAll(w, places); err != nil {
			return err
		}
	}
	return s.claim(w)
}

// gatherAll takes the lists that are in memory first, since reading the others evicts pages.
func (s *search) gatherAll(w *walker, places []uint32) (err error) {
	heads := w.heads[:len(places)]
	for i, place := range places {
		heads[i] = s.copy.cached(place)
	}
	for _, words := range heads {
		if words != nil {
			w.touched += words[0]
		}
	}
	for i, words := range heads {
		if words != nil && err == nil {
			err = s.gather(w, places[i], words)
		}
	}
	for i, words := range heads {
		if words == nil && err == nil {
			if words, err = s.copy.head(places[i]); err == nil {
				err = s.gather(w, places[i], words)
			}
		}
	}
	return err
}

// gather adds the list at a place, which starts with words, to the walker's neighbours.
func (s *search) gather(w *walker, place uint32, words []uint32) (err error) {
	c := s.copy
	for at := int64(place) << c.shift; err == nil; {
		for _, word := range words {
			if word == 0 {
				return nil
			}
			if w.neighbors = append(w.neighbors, word-1); len(w.neighbors) == cap(w.neighbors) {
				if err := s.claim(w); err != nil {
					return err
				}
			}
		}
		at += int64(len(words))
		if at >= c.words.Len() {
			return job.ErrScratchChanged
		}
		words = w.long[:min(longWords, c.words.Len()-at)]
		err = c.words.Read(words, at)
	}
	return err
}

// claim adds to the next level those of the walker's neighbours that are unseen.
func (s *search) claim(w *walker) error {
	vertices, n := w.neighbors, 0
	w.neighbors = vertices[:0]
	for _, v := range vertices {
		if int64(v) >= int64(len(s.state)) {
			return job.ErrScratchChanged
		}
		vertices[n] = v
		n += int(^atomic.LoadUint64(&s.seen[v/64]) >> (v % 64) & 1)
	}
	found := vertices[:0]
	for _, v := range vertices[:n] {
		if s.seen.add(v) {
			found = append(found, v)
		}
	}
	s.enqueue(found)
	return nil
}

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
