package orient

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/cache"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A laneCounter counts degrees in a table that is in memory.
//
// The ends of edges come at random, so the time goes to cache misses, and an atomic addition
// would wait for each. Instead the table's four bytes for each vertex serve as four lanes of
// one-byte counters. A worker has a lane to itself, and touches only a quarter of the table.
//
// Like an entry of the table, a counter is 0 for no vertex, and otherwise one more than the
// edges. When it is full it starts again, and the position goes to a stream of carries.
type laneCounter struct {
	entries   []uint32
	positions int64
	lanes     []lane
}

type lane struct {
	mu      sync.Mutex
	carries *spill.Stream
	pending []uint32 // carries that are not in the stream yet
	_       [24]byte // Lanes do not share a cache line.
}

const (
	maxLanes = 4
	// Lanes take turns after this many positions, which fill a page of memory.
	laneRun = 4096
	// A carry stands for this many edges.
	carryEdges = 255
)

// counterOf returns which byte of the table counts a position in a lane. The lanes rotate from
// one run to the next, so that each uses all sets of the cache.
func counterOf(position, lane uint32) uint64 {
	return uint64(position&^(laneRun-1))*maxLanes | uint64((position+lane*laneRun)%(maxLanes*laneRun))
}

// newLaneCounter returns a counter in the given entries, which are zero and fill whole runs.
func newLaneCounter(space *spill.Space, entries []uint32, positions int64, workers int) *laneCounter {
	c := &laneCounter{entries: entries, positions: positions, lanes: make([]lane, min(workers, maxLanes))}
	for i := range c.lanes {
		c.lanes[i].carries = space.Stream(i, 0)
	}
	return c
}

// inLane runs count with a worker's lane to itself. Count may add to the pending carries.
func (c *laneCounter) inLane(worker int, count func(number uint32, l *lane) error) error {
	number := c.lock(worker)
	l := &c.lanes[number]
	defer l.mu.Unlock()
	if err := count(uint32(number), l); err != nil || len(l.pending) < spill.BatchKeys {
		return err
	}
	return l.flush()
}

// lock takes the worker's own lane or, if that is busy, any that is idle.
func (c *laneCounter) lock(worker int) int {
	for i := range c.lanes {
		if number := (worker + i) % len(c.lanes); c.lanes[number].mu.TryLock() {
			return number
		}
	}
	c.lanes[worker%len(c.lanes)].mu.Lock()
	return worker % len(c.lanes)
}

func (l *lane) flush() error {
	carries := raw.Bytes(l.pending)
	l.pending = l.pending[:0]
	return l.carries.Append(carries)
}

// addEnds counts one edge at each of up to spill.BatchKeys positions.
func (c *laneCounter) addEnds(worker int, positions []uint32) error {
	return c.inLane(worker, func(number uint32, l *lane) error {
		var buf [spill.BatchKeys]uint64
		places := buf[:len(positions)]
		for i, p := range positions {
			places[i] = counterOf(p, number)
		}
		counters := raw.Bytes(c.entries)
		for start := 0; start < len(places); start += cache.Run {
			cache.Ahead(counters, places, start)
			for i, at := range places[start:min(start+cache.Run, len(places))] {
				if at >= uint64(len(counters)) {
					return job.ErrScratchChanged
				}
				count := withEdges(uint32(counters[at]), 1)
				if count > carryEdges {
					l.pending = append(l.pending, positions[start+i])
					count -= carryEdges
				}
				counters[at] = byte(count)
			}
		}
		return nil
	})
}

// addPage adds entries as the table has them, from the position first on.
func (c *laneCounter) addPage(worker int, first uint32, page []uint32) error {
	return c.inLane(worker, func(number uint32, l *lane) error {
		counters := raw.Bytes(c.entries)
		for i, entry := range page {
			p := first + uint32(i)
			counter := &counters[counterOf(p, number)]
			// Where both are not zero, each holds the 1 that says that the vertex exists.
			count := uint64(entry) + uint64(*counter) - uint64(min(entry, uint32(*counter), 1))
			for ; count > carryEdges; count -= carryEdges {
				l.pending = append(l.pending, p)
				if len(l.pending) < spill.BatchKeys {
					continue
				}
				if err := l.flush(); err != nil {
					return err
				}
			}
			*counter = byte(count)
		}
		return nil
	})
}

// finish turns the counters into the entries of the table.
func (c *laneCounter) finish(j *job.Job, workers int) error {
	const taskPositions = 64 * pagePositions
	err := j.Each(workers, (len(c.entries)+taskPositions-1)/taskPositions, func(_, task int) error {
		sumLanes(c.entries[task*taskPositions : min(len(c.entries), (task+1)*taskPositions)])
		return nil
	})
	// The carries are at most one for every hundred edges, so one worker adds them.
	buf := make([]uint32, spill.BatchKeys)
	for i := 0; i < len(c.lanes) && err == nil; i++ {
		if err = c.lanes[i].flush(); err == nil {
			err = spill.Batches(spill.Bucket{c.lanes[i].carries}.Consume(), buf, c.carry)
		}
	}
	return err
}

// sumLanes replaces the counters of each run of positions by their entries.
func sumLanes(entries []uint32) {
	for ; len(entries) > 0; entries = entries[laneRun:] {
		run := (*[laneRun]uint32)(entries)
		counters := raw.Cast[[maxLanes][laneRun]byte](run[:])[0]
		for i := range run {
			a, b := uint32(counters[0][i]), uint32(counters[1][i])
			c, d := uint32(counters[2][i]), uint32(counters[3][i])
			// This keeps one of the ones that say that the vertex exists.
			run[i] = a + b + c + d - oneIf(a > 0) - oneIf(b > 0) - oneIf(c > 0) - oneIf(d > 0) + oneIf(a|b|c|d > 0)
		}
	}
}

func (c *laneCounter) carry(positions []uint32) error {
	for _, p := range positions {
		if int64(p) >= c.positions {
			return job.ErrScratchChanged
		}
		c.entries[p] += carryEdges
	}
	return nil
}
