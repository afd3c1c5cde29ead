package centrality

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// sumUnit is what a triangle adds to a vertex's sum if it counts in full. Sums are
// in thirds, so that they are integers.
const sumUnit = 3

// weights says how often a vertex's triangles count for a neighbour, by whether the
// edge between them is in a triangle.
var weights = [2]uint64{sumUnit, 1}

// A graph is a store and the number of triangles on each of its edges.
type graph struct {
	job     *job.Job
	store   *store.Store
	counts  *array.Array[uint32]
	reserve int64 // the memory that must stay free of arrays
}

// scanBytes returns the least memory for the scans: a store.Scan, and the smallest
// worker, tally and partitions.
func scanBytes(s store.Shape) int64 { return store.ScanBytes(s) + 96<<10 }

// spare returns the memory that there is to share out.
func (g *graph) spare() int64 { return max(0, g.job.Free()-g.reserve) }

// sums returns each vertex's centrality times sumUnit times the graph's triangles.
// It closes the counts.
func (g *graph) sums() (*array.Array[uint64], error) {
	doubled, err := g.doubledTriangles()
	if err != nil {
		return nil, err
	}
	defer doubled.Close()
	// Arrays that are in memory take only what they need of their share.
	share := g.spare() / 3
	if doubled.Held != nil {
		share = g.spare() / 8 * 7
	}
	tally, err := spill.NewTally[uint64](g.job, doubled.Len(), g.job.Threads, share, share)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	if err := g.exchange(doubled, tally); err != nil {
		return nil, err
	}
	if err := g.counts.Close(); err != nil {
		return nil, err
	}
	return tally.Finish()
}

// doubledTriangles returns twice the triangles at each vertex, which is the sum of
// the counts of its edges.
func (g *graph) doubledTriangles() (*array.Array[uint64], error) {
	shape, spare := g.store.Shape(), g.spare()
	tally, err := spill.NewTally[uint64](g.job, shape.Vertices, g.job.Threads, spare/4*3, spare/4*3)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	s, err := g.newScan(tally, nil)
	if err != nil {
		return nil, err
	}
	defer s.arena.Free()
	g.job.Phase("vertices", "edges", shape.Edges)
	err = s.eachList(func(w *worker, u uint32, list, counts []uint32) {
		sum := uint64(0)
		for i, count := range counts {
			sum += uint64(count)
			w.add(list[i], uint64(count))
		}
		w.add(u, sum)
	}, nil)
	if err != nil {
		return nil, err
	}
	s.arena.Free()
	return tally.Finish()
}

// exchange adds to each vertex's sum its own triangles and those of its neighbours.
//
// A scan meets each edge u > v in the order of u, whose triangles it reads along.
// Those of v are in memory for the first vertices, which have the most edges. Any
// other edge is put off, and sorted by v.
func (g *graph) exchange(doubled *array.Array[uint64], tally *spill.Tally[uint64]) error {
	j, shape := g.job, g.store.Shape()
	s, err := g.newScan(tally, doubled)
	if err != nil {
		return err
	}
	defer s.arena.Free()
	a := j.Arena("summing triangles")
	defer a.Free()
	space := spill.NewSpace(j)
	defer space.Close()
	held := doubled.Held
	var later [len(weights)]*spill.Partition[uint64]
	if int64(len(held)) < shape.Vertices {
		held = job.Make[uint64](a, int(min(shape.Vertices, g.spare()/2/8)))
		if a.Err() != nil {
			return a.Err()
		}
		if err := doubled.Read(held, 0); err != nil {
			return err
		}
		bytes := (g.spare() + 32<<10) / int64(len(later)*len(s.workers))
		cut := spill.CutArcs(shape.Vertices, spill.FanOut(bytes, shape.Edges, spill.CachedKeys), func(v int64) float64 {
			// Edges thin out with the degrees.
			return math.Sqrt(float64(max(0, v-int64(len(held)))) / float64(max(1, shape.Vertices-int64(len(held)))))
		})
		for i := range later {
			if later[i], err = spill.NewPartition[uint64](space, cut, len(s.workers), bytes); err != nil {
				return err
			}
			defer later[i].Free()
		}
	}
	j.Phase("neighbours", "edges", shape.Edges)
	err = s.eachList(func(w *worker, u uint32, list, counts []uint32) {
		own, sum := w.triangles(u), uint64(0)
		for i, v := range list {
			shared := min(counts[i], 1)
			w.add(v, weights[shared]*own)
			if int64(v) < int64(len(held)) {
				sum += weights[shared] * held[v] / 2
			} else {
				w.putOff(later[shared], shared, uint64(v)<<32|uint64(u))
			}
		}
		w.add(u, sum)
	}, func(w *worker, u uint32) { w.add(u, w.triangles(u)) })
	if err != nil || later[0] == nil {
		return err
	}
	for i, p := range later {
		for _, w := range s.workers {
			if err := p.Add(w.number, w.arcs[i]); err != nil {
				return err
			}
		}
		if err := p.Seal(); err != nil {
			return err
		}
	}
	a.Free()
	j.Phase("sort", "edges", later[0].Total()+later[1].Total())
	for i, p := range later {
		if err := s.catchUp(p, weights[i]); err != nil {
			return err
		}
	}
	return nil
}

// catchUp adds the triangles of v to the sum of u, for the arcs v<<32|u of p.
func (s *scan) catchUp(p *spill.Partition[uint64], weight uint64) error {
	return spill.Drain(p, len(s.workers), s.job.Free(), func(worker int, run spill.Run) error {
		w := s.workers[worker]
		return run.Sorted(func(arcs []uint64) error {
			for _, arc := range arcs {
				w.add(uint32(arc), weight*w.triangles(uint32(arc>>32)))
			}
			s.job.Advance(int64(len(arcs)))
			return w.flush()
		})
	})
}
