package search

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// With more memory than this, a partition is written no faster.
const amplePartitionBytes = 8 << 20

// writeEdges sorts the edges into their places, and the supernodes by vertex. It
// calls release once it is done with nodes and places.
func (t *truss) writeEdges(w *store.Writer, nodes, places []uint32, release func()) error {
	j, edges := t.job, int64(t.edges)
	space := spill.NewSpace(j)
	defer space.Close()
	bytes := min(j.Free()/5, amplePartitionBytes)
	partition := func(highs int64) (*spill.Partition[uint64], error) {
		return spill.NewPartition[uint64](space, spill.CutArcs(highs, spill.FanOut(bytes, 2*edges, spill.CachedKeys),
			func(high int64) float64 { return float64(high) / float64(highs) }), 1, bytes)
	}
	ends, err := partition(edges) // place<<32 | vertex, so the lower end comes first
	if err != nil {
		return err
	}
	defer ends.Free()
	members, err := partition(t.vertices) // vertex<<32 | supernode
	if err != nil {
		return err
	}
	defer members.Free()
	a := j.Arena("placing the edges")
	defer a.Free()
	buffer := job.Make[uint64](a, 2*edgeBatch)
	if err := a.Err(); err != nil {
		return err
	}
	err = t.each("place", func(first int, us, vs, _ []uint32) error {
		nodes, keys := nodes[first:][:len(us)], buffer[:0]
		for i, n := range nodes {
			place := uint64(places[n]) << 32
			places[n]++
			keys = append(keys, place|uint64(vs[i]), place|uint64(us[i]))
		}
		if err := ends.Add(0, keys); err != nil {
			return err
		}
		keys = keys[:0]
		for i, n := range nodes {
			keys = append(keys, uint64(vs[i])<<32|uint64(n))
			if i == 0 || us[i] != us[i-1] || n != nodes[i-1] {
				keys = append(keys, uint64(us[i])<<32|uint64(n))
			}
		}
		return members.Add(0, keys)
	})
	for _, p := range []*spill.Partition[uint64]{ends, members} {
		if err == nil {
			err = p.Seal()
		}
	}
	if err != nil {
		return err
	}
	a.Free()
	release()
	if err := t.values.Close(); err != nil {
		return err
	}
	j.Phase("index", "keys", ends.Total()+members.Total())
	if err := t.writeEnds(w, ends); err != nil {
		return err
	}
	return t.writeMembers(w, members)
}

func (t *truss) writeEnds(w *store.Writer, ends *spill.Partition[uint64]) error {
	j, a := t.job, t.job.Arena("the ids")
	defer a.Free()
	ids, namer := job.Make[int64](a, int(t.vertices)), store.NewNamer(t.store, j, a)
	if err := a.Err(); err != nil {
		return err
	}
	if err := namer.Read(ids, 0); err != nil {
		return err
	}
	return spill.Drain(ends, j.Threads, j.Free(), func(_ int, run spill.Run) error {
		at := run.Offset
		return run.Sorted(func(keys []uint64) error {
			labels := raw.Cast[int64](keys)
			for i, key := range keys {
				if int64(uint32(key)) >= t.vertices {
					return job.ErrScratchChanged
				}
				labels[i] = ids[uint32(key)]
			}
			at += int64(len(keys))
			j.Advance(int64(len(keys)))
			return store.Write(w, edgesFile, labels, at-int64(len(keys)))
		})
	})
}

// writeMembers has one worker, since a vertex's start depends on the repeats
// that were dropped before it.
func (t *truss) writeMembers(w *store.Writer, keys *spill.Partition[uint64]) error {
	j, a := t.job, t.job.Arena("the members")
	defer a.Free()
	starts, members := newAppender[int64](a, w, startsFile), newAppender[uint32](a, w, membersFile)
	if err := a.Err(); err != nil {
		return err
	}
	var last uint64
	var start, most int64
	err := spill.Drain(keys, 1, j.Free(), func(_ int, run spill.Run) error {
		return run.Sorted(func(keys []uint64) error {
			for _, key := range keys {
				if key == last && members.count > 0 {
					continue
				}
				if int64(key>>32) >= t.vertices {
					return job.ErrScratchChanged
				}
				for starts.count <= int64(key>>32) {
					start = members.count
					starts.add(start)
				}
				members.add(uint32(key))
				last, most = key, max(most, members.count-start)
			}
			j.Advance(int64(len(keys)))
			return members.err
		})
	})
	starts.add(members.count)
	w.SetValue(mostMembers, most)
	if err == nil {
		err = starts.flush()
	}
	if err == nil {
		err = members.flush()
	}
	return err
}

// An appender writes an array of the index from its start, and keeps the first error.
type appender[T any] struct {
	writer *store.Writer
	file   store.File
	buffer []T
	count  int64
	err    error
}

func newAppender[T any](a *job.Arena, w *store.Writer, f store.File) *appender[T] {
	return &appender[T]{writer: w, file: f, buffer: job.Make[T](a, 4*store.BlockBytes/raw.Size[T]())[:0]}
}

func (a *appender[T]) add(x T) {
	if len(a.buffer) == cap(a.buffer) {
		_ = a.flush() // the next flush returns it again
	}
	a.buffer, a.count = append(a.buffer, x), a.count+1
}

func (a *appender[T]) flush() error {
	if a.err == nil {
		a.err = store.Write(a.writer, a.file, a.buffer, a.count-int64(len(a.buffer)))
	}
	a.buffer = a.buffer[:0]
	return a.err
}
