package edgefilter

import (
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// rescue marks one random edge of each vertex that has edges and none chosen. Each edge
// has a priority, and is rescued if none at one of its ends has a higher one.
func (m *Marks) rescue(c Coin) error {
	highest, err := m.newWords()
	if err != nil {
		return err
	}
	defer highest.Close()
	if err := m.findHighest(c, highest); err != nil {
		return err
	}
	return m.join("rescue", highest, func(e rows.Joined[uint64]) error {
		marks := marksOf(e.Edges)
		if err := m.Read(marks, e.First); err != nil {
			return err
		}
		before := marked(marks)
		for i, mark := range marks {
			p := c.priority(e.First+int64(i), mark)
			if (p == e.OfU[i] || p == e.OfV[i]) && mark == 0 {
				marks[i] = rescued
			}
		}
		m.kept.Add(marked(marks) - before)
		return m.Write(marks, e.First)
	})
}

// priority returns a random even number for an edge, or if the edge is chosen the greatest
// number of all, which is odd.
func (c Coin) priority(edge int64, mark Mark) uint64 {
	random := ^(hashes.Mix(c.salt+uint64(edge)*hashes.Golden) | 1)
	return random | math.MaxUint64*uint64(mark&chosen)
}

// A bid is a vertex, and the priority of one of its edges.
type bid = radix.Record[uint64]

const bidBatch = 256

// An auction finds the highest bid of each vertex. It settles those of the first vertices,
// which have the most edges, in memory. Any others are sorted in scratch space.
type auction struct {
	held    []uint64
	others  *spill.Partition[bid]
	pending [][]bid // by worker: the next of the others
}

// findHighest sets each vertex's word to the highest priority among its edges.
func (m *Marks) findHighest(c Coin, highest *array.Array[uint64]) error {
	j, shape := m.job, m.store.Shape()
	a := j.Arena("rescuing vertices")
	defer a.Free()
	space := spill.NewSpace(j)
	defer space.Close()
	scan := planScan(j, m.store, j.Threads)
	au := &auction{held: highest.Held}
	if highest.Spilled() {
		for range scan.opts.Workers {
			au.pending = append(au.pending, job.Make[bid](a, bidBatch)[:0])
		}
		// Each held vertex saves many bids, so the partition gets the smaller part.
		const partitionShare = 4
		spare := max(0, j.Free()-scan.bytes-roundingBytes)
		au.held = job.Make[uint64](a, int(min(shape.Vertices-1, (spare-spare/partitionShare)/8)))
		if err := a.Err(); err != nil {
			return err
		}
		bytes := spare / partitionShare / int64(scan.opts.Workers)
		cut := spill.CutEvenly(uint64(len(au.held)), uint64(shape.Vertices-1), spill.FanOut(bytes, shape.Edges, spill.CachedKeys))
		var err error
		if au.others, err = spill.NewPartition[bid](space, cut, scan.opts.Workers, bytes); err != nil {
			return err
		}
		defer au.others.Free()
	}
	err := scan.run("rescue", func(e store.Edges) error {
		marks := marksOf(e)
		if err := m.Read(marks, e.First); err != nil {
			return err
		}
		return au.addEdges(e, marks, c)
	})
	if err != nil || au.others == nil {
		return err
	}
	if err := au.seal(); err != nil {
		return err
	}
	if err := highest.Write(au.held, 0); err != nil {
		return err
	}
	a.Free()
	return settle(j, au.others, highest)
}

// addEdges makes the bids of some edges. Those of one list make a single bid for its vertex.
func (au *auction) addEdges(e store.Edges, marks []Mark, c Coin) error {
	var ofList uint64
	for i, mark := range marks {
		p := c.priority(e.First+int64(i), mark)
		if v := e.V[i]; int64(v) < int64(len(au.held)) {
			raise(&au.held[v], p)
		} else if err := au.putOff(e.Worker, v, p); err != nil {
			return err
		}
		ofList = max(ofList, p)
		u := e.U[i]
		if i+1 < len(e.U) && e.U[i+1] == u {
			continue
		}
		if int64(u) < int64(len(au.held)) {
			raise(&au.held[u], ofList)
		} else if err := au.putOff(e.Worker, u, ofList); err != nil {
			return err
		}
		ofList = 0
	}
	return nil
}

// raise brings a word up to x.
func raise(word *uint64, x uint64) {
	for {
		old := atomic.LoadUint64(word)
		if old >= x || atomic.CompareAndSwapUint64(word, old, x) {
			return
		}
	}
}

// putOff adds a bid to the others.
func (au *auction) putOff(worker int, v uint32, priority uint64) error {
	bids := append(au.pending[worker], bid{Key: uint64(v), Payload: priority})
	if len(bids) < cap(bids) {
		au.pending[worker] = bids
		return nil
	}
	au.pending[worker] = bids[:0]
	return au.others.Add(worker, bids)
}

func (au *auction) seal() error {
	for worker, bids := range au.pending {
		if err := au.others.Add(worker, bids); err != nil {
			return err
		}
	}
	return au.others.Seal()
}

// settle writes the highest bid of each vertex of a sealed partition.
func settle(j *job.Job, bids *spill.Partition[bid], highest *array.Array[uint64]) error {
	const stretchWords = 1 << 10
	a := j.Arena("rescuing vertices")
	defer a.Free()
	workers := j.Workers(workerBytes)
	buffers := job.Make[uint64](a, workers*stretchWords)
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("sort", "edges", bids.Total())
	return spill.Drain(bids, workers, j.Free(), func(worker int, run spill.RunOf[bid]) error {
		// These are the words of the vertices from first on.
		words, first := buffers[worker*stretchWords:][:0], run.Low
		err := run.Sorted(func(sorted []bid) error {
			for _, b := range sorted {
				if b.Key-first >= uint64(len(words)) {
					if b.Key < first || b.Key > run.High {
						return job.ErrScratchChanged
					}
					if err := highest.Write(words, int64(first)); err != nil {
						return err
					}
					first = b.Key
					words = words[:min(stretchWords, run.High-first+1)]
					clear(words)
				}
				words[b.Key-first] = max(words[b.Key-first], b.Payload)
			}
			j.Advance(int64(len(sorted)))
			return nil
		})
		if err != nil {
			return err
		}
		return highest.Write(words, int64(first))
	})
}
