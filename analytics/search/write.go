package search

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// With more memory than this, a partition is written no faster.
const amplePartitionBytes = 8 << 20

// Each of two partitions takes a fifth of the free memory, which leaves the scan enough.
const partitionShare = 5

// appendBytes is the buffer of an array that is written from its start.
const appendBytes = 4 * store.BlockBytes

// writeEdges sorts the edges into their places, and the supernodes by vertex. It
// calls release once it is done with nodes and places.
func (t *truss) writeEdges(w *store.Writer, nodes, places []uint32, release func()) error {
	j, edges := t.job, int64(t.edges)
	space := spill.NewSpace(j)
	defer space.Close()
	bytes := min(j.Free()/partitionShare, amplePartitionBytes)
	partition := func(highs int64) (*spill.Partition[uint64], error) {
		return adjacency.NewPartition[uint64](space, adjacency.Keys{Vertices: highs, Count: 2 * edges}, 1, bytes)
	}
	ends, err := partition(edges) // place<<32 | vertex, so the lower end comes first
	if err != nil {
		return err
	}
	defer ends.Free()
	members, err := partition(t.bound.vertices) // vertex<<32 | supernode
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
	ids := job.Make[int64](a, int(t.bound.vertices))
	namer := store.NewNamer(t.store, j, a)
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
				if int64(uint32(key)) >= t.bound.vertices {
					return job.ErrScratchChanged
				}
				labels[i] = ids[uint32(key)]
			}
			first := at
			at += int64(len(keys))
			j.Advance(int64(len(keys)))
			return store.Write(w, edgesFile, labels, first)
		})
	})
}

// writeMembers has one worker, since a vertex's start depends on the repeats
// that were dropped before it.
func (t *truss) writeMembers(w *store.Writer, keys *spill.Partition[uint64]) error {
	j, a := t.job, t.job.Arena("the members")
	defer a.Free()
	starts := store.NewAppender[int64](w, a, startsFile, appendBytes)
	members := store.NewAppender[uint32](w, a, membersFile, appendBytes)
	if err := a.Err(); err != nil {
		return err
	}
	var last uint64
	var start, most int64
	err := spill.Drain(keys, 1, j.Free(), func(_ int, run spill.Run) error {
		return run.Sorted(func(keys []uint64) error {
			for _, key := range keys {
				if key == last && members.Len() > 0 {
					continue
				}
				if int64(key>>32) >= t.bound.vertices {
					return job.ErrScratchChanged
				}
				for starts.Len() <= int64(key>>32) {
					start = members.Len()
					starts.Add(start)
				}
				members.Add(uint32(key))
				last = key
				most = max(most, members.Len()-start)
			}
			j.Advance(int64(len(keys)))
			return members.Err()
		})
	})
	starts.Add(members.Len())
	w.SetValue(mostMembers, most)
	if err != nil {
		return err
	}
	return cmp.Or(starts.Flush(), members.Flush())
}
