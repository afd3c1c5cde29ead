package bfs

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

const (
	// With more for each worker, sorting is no faster.
	ampleSortBytes = 16 << 20
	batchLength    = 1024
	// bufferShare divides a worker's memory into the words that it writes at once, which
	// leaves seven eighths for sorting.
	bufferShare = 32
)

// fillCopy sorts the arcs from open to unseen vertices into their places.
func (s *search) fillCopy(arcs, places int64) error {
	space := spill.NewSpace(s.job)
	defer space.Close()
	keys, err := s.partitionArcs(space, adjacency.Keys{Vertices: places, Count: arcs})
	if err != nil {
		return err
	}
	return s.writeArcs(keys)
}

// partitionArcs returns a sealed partition with a key for each arc of the copy: the place
// of its list, and then its word.
func (s *search) partitionArcs(space *spill.Space, expected adjacency.Keys) (*spill.Partition[uint64], error) {
	j, workers := s.job, s.scan.Workers()
	a := j.Arena("sorting the edges")
	defer a.Free()
	batches := job.Make[[batchLength]uint64](a, workers)
	if err := a.Err(); err != nil {
		return nil, err
	}
	keys, err := adjacency.NewPartition[uint64](space, expected, workers, min(j.Free()/int64(workers), ampleSortBytes))
	if err != nil {
		return nil, err
	}
	defer keys.Free()
	j.Phase("copy", "edges", s.store.Shape().Edges)
	err = s.scan.RunWhere(s.anyOpen, func(w int, lists store.Batch) (err error) {
		// Places are looked up for a whole batch, so that their cache misses overlap.
		batch := batches[w][:0]
		flush := func() {
			for i, arc := range batch {
				batch[i] = uint64(s.state[arc>>32])<<32 | uint64(uint32(arc)+1)
			}
			if err == nil {
				err = keys.Add(w, batch)
			}
			batch = batch[:0]
		}
		s.eachOpenEdge(lists, func(u, v uint32) {
			if !s.seen.has(v) {
				batch = append(batch, uint64(u)<<32|uint64(v))
			}
			if !s.seen.has(u) {
				batch = append(batch, uint64(v)<<32|uint64(u))
			}
			if len(batch) > batchLength-2 {
				flush()
			}
		})
		flush()
		return err
	})
	if err != nil {
		return nil, err
	}
	return keys, keys.Seal()
}

// writeArcs consumes the partition, and writes its lists into the copy.
func (s *search) writeArcs(keys *spill.Partition[uint64]) error {
	j, workers := s.job, s.scan.Workers()
	a := j.Arena("sorting the edges")
	defer a.Free()
	length := job.Fit(j.Free()/bufferShare/int64(workers), batchLength, spill.CachedKeys)
	buffers := make([][]uint32, workers)
	for w := range buffers {
		buffers[w] = job.Make[uint32](a, length)
	}
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("sort", "arcs", keys.Total())
	return spill.Drain(keys, workers, min(j.Free(), int64(workers)*ampleSortBytes), func(w int, run spill.Run) error {
		defer j.Advance(run.Len())
		return s.sortRun(run, buffers[w])
	})
}

// sortRun writes the lists of a run through a buffer of zeros, and leaves it so.
func (s *search) sortRun(run spill.Run, buffer []uint32) error {
	c := s.copy
	var start int64 // where the buffer goes in the copy
	var used int64  // its length so far
	var at int64    // where the next word goes in the copy
	flush := func() error {
		if start+used >= c.words.Len() {
			return s.store.WrongDegrees()
		}
		defer clear(buffer[:used])
		return c.words.Write(buffer[:used], start)
	}
	const noPlace = math.MaxUint64
	place := uint64(noPlace)
	err := run.Sorted(func(keys []uint64) error {
		for _, key := range keys {
			if key>>32 != place {
				place = key >> 32
				at = int64(place) << c.shift
			}
			if used == 0 || uint64(at-start) >= uint64(len(buffer)) {
				if err := flush(); err != nil {
					return err
				}
				start = at
			}
			buffer[at-start] = uint32(key)
			at++
			used = at - start
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}
