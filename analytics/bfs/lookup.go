package bfs

import (
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// A page is small, because a frontier is in the middle of thousands at once, and
	// reading one costs little more than the call.
	pageWords = 256
	// A slot holds a page and the end of the last list that starts in it, unless
	// that is long.
	slotWords = pageWords + 32
	ways      = 8

	// The lengths of a walker's buffers.
	longWords     = 2048
	placeBatch    = 64
	neighborBatch = 512
	// walkersShare divides the free memory into what the walkers take. The rest is for the cache.
	walkersShare = 8

	// A frontier is in few of the pages at a time. Memory for more than this, or
	// than a quarter of the copy, costs more to touch than it saves.
	ampleCacheBytes = 16 << 20
)

// A set is a part of the cache of the copy's pages. In a level it belongs to one
// worker, so it needs no lock.
type set struct {
	pages  [ways]int64 // by way: the number of its page plus one, or zero if it is empty
	oldest int64       // the way to use next
}

// slots are the words of a set's pages, by way.
type slots [ways][slotWords]uint32

// A walker is one worker's buffers.
type walker struct {
	long      []uint32 // a piece of a list that runs past its slot
	places    []uint32
	neighbors []uint32
	heads     [placeBatch][]uint32 // by place: what cached returned
	touched   uint32               // a sum of loads whose only use is to overlap their cache misses
	_         [64]byte             // keeps workers off each other's cache lines
}

func newWalker(a *job.Arena) walker {
	return walker{
		long:      job.Make[uint32](a, longWords),
		places:    job.Make[uint32](a, placeBatch),
		neighbors: job.Make[uint32](a, neighborBatch)[:0],
	}
}

// openCache takes the memory for look-ups.
func (c *neighbors) openCache(j *job.Job) error {
	walkerBytes := job.Measure(func(a *job.Arena) { newWalker(a) })
	c.walkers = make([]walker, j.Workers(walkersShare*walkerBytes))
	for w := range c.walkers {
		c.walkers[w] = newWalker(c.arena)
	}
	setBytes := int64(raw.Size[set]() + raw.Size[slots]())
	// The sets also share out the work when there is nothing to cache.
	copyBytes := 4 * c.words.Len()
	bytes := min(j.Free(), max(ampleCacheBytes, copyBytes/4), 2*copyBytes)
	c.sets = uint64(max(1, bytes/setBytes))
	if c.words.Spilled() {
		c.cache = job.Make[set](c.arena, int(c.sets))
		c.slots = job.Make[slots](c.arena, int(c.sets))
	}
	return c.arena.Err()
}

// setOf hashes the page of a place to a set.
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
	at := int64(place) << c.shift
	page := at / pageWords
	set := c.setOf(place)
	tags := &c.cache[set]
	way := tags.oldest
	tags.pages[way] = page + 1
	tags.oldest = (way + 1) % ways
	slot := c.slots[set][way][:]
	return slot[at%pageWords:], c.words.Read(slot, page*pageWords)
}

// lookUp finds the next level top-down, from the copy, with up to the given workers.
func (s *search) lookUp(workers int) error {
	s.found.Store(0)
	queue := s.frontier.queue
	if int64(len(queue)) < s.frontier.size {
		for v := range s.frontier.marked.all() {
			if len(queue) == cap(queue) {
				if err := s.expand(queue, workers); err != nil {
					return err
				}
				queue = queue[:0]
			}
			queue = append(queue, queued{v, s.state[v]})
			s.state[v] = s.depth
		}
		clear(s.frontier.marked)
	}
	err := s.expand(queue, workers)
	s.next.size = s.found.Load()
	s.next.queue = s.next.queue[:min(s.next.size, int64(cap(s.next.queue)))]
	return err
}

// expand adds the unseen neighbours of some vertices of the frontier to the next level.
func (s *search) expand(queue []queued, workers int) error {
	workers = min(workers, len(s.copy.walkers), int(s.copy.sets))
	if workers == 1 {
		return s.expandSets(queue, 0, 0, s.copy.sets)
	}
	return s.job.Parallel(workers, func(w int) error {
		first := s.copy.sets * uint64(w) / uint64(workers)
		end := s.copy.sets * uint64(w+1) / uint64(workers)
		return s.expandSets(queue, w, first, end)
	})
}

// expandSets expands the vertices whose pages belong to the sets from first up to
// end. Each step takes a batch of them, so that its cache misses overlap.
func (s *search) expandSets(queue []queued, worker int, first, end uint64) error {
	c := s.copy
	w := &c.walkers[worker]
	for len(queue) > 0 {
		places := w.places[:0]
		for ; len(queue) > 0 && len(places) < cap(places); queue = queue[1:] {
			if place := queue[0].place; c.setOf(place)-first < end-first { // first <= set < end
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
func (s *search) gatherAll(w *walker, places []uint32) error {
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
		if words == nil {
			continue
		}
		if err := s.gather(w, places[i], words); err != nil {
			return err
		}
	}
	for i, words := range heads {
		if words != nil {
			continue
		}
		words, err := s.copy.head(places[i])
		if err != nil {
			return err
		}
		if err := s.gather(w, places[i], words); err != nil {
			return err
		}
	}
	return nil
}

// gather adds the list at a place, which starts with words, to the walker's neighbours.
func (s *search) gather(w *walker, place uint32, words []uint32) error {
	c := s.copy
	at := int64(place) << c.shift
	for {
		for _, word := range words {
			if word == 0 {
				return nil
			}
			w.neighbors = append(w.neighbors, word-1)
			if len(w.neighbors) == cap(w.neighbors) {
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
		if err := c.words.Read(words, at); err != nil {
			return err
		}
	}
}

// claim adds to the next level those of the walker's neighbours that are unseen.
func (s *search) claim(w *walker) error {
	vertices := w.neighbors
	n := 0
	w.neighbors = vertices[:0]
	for _, v := range vertices {
		if int64(v) >= int64(len(s.state)) {
			return job.ErrScratchChanged
		}
		vertices[n] = v
		n += int(^atomic.LoadUint64(&s.seen[v/64]) >> (v % 64) & 1) // if v is unseen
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

// enqueue queues vertices in the next level, and marks those for which the queue has no room.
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
