package pagerank

import (
	"errors"
	"math"
	"sort"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

// one is the fixed-point number 1. It leaves room for sums of changes, which reach 2.
const one = 1 << 62

func toFixed(x float64) uint64 { return uint64(int64(float64(x*one) + 0.5)) }

// Ranks are kept as the sums that led to them, which saves a pass in each iteration.
type ranks struct {
	sums    *extmem.Array[uint64] // by vertex: the shares that its neighbours gave it
	base    float64               // what every vertex gets besides
	damping float64
}

// of returns the rank of a vertex with the given sum.
func (r ranks) of(sum uint64) float64 {
	// The conversion keeps the compiler from fusing the two operations, as it would on
	// some processors only.
	return r.base + float64(float64(int64(sum))*(r.damping/one))
}

// A walk is the state of the iterations. All of it is closed with the job.
type walk struct {
	job       *extmem.Job
	neighbors *binfmt.Neighbors
	degrees   *binfmt.Degrees
	ranks     ranks

	vertices, edges int64
	deadEnds        int64    // the vertices without neighbours
	sumsMemory      int64    // for the sums of one iteration
	batches         []uint64 // two of binfmt.MaxLists sums for each worker
}

// ownMemory is enough for the batches of one worker, and for the least memory of two sums.
const ownMemory = 96 << 10

func newWalk(job *extmem.Job, s *binfmt.Store, damping float64) (*walk, error) {
	working, err := s.WorkingMemory()
	if err != nil {
		return nil, err
	}
	if err := job.Require(working+ownMemory, "PageRank"); err != nil {
		return nil, err
	}
	w := &walk{job: job, vertices: s.Info().Vertices, edges: s.Info().Edges}

	// The sums of two iterations have the first claim on memory, as they are used at random.
	if w.neighbors, err = s.Neighbors(job, job.Free()*3/4-2*8*w.vertices-working); err != nil {
		return nil, err
	}
	if w.degrees, err = s.Degrees(job); err != nil {
		return nil, err
	}
	if w.batches, err = extmem.Make[uint64](job, int64(2*binfmt.MaxLists*w.neighbors.Workers()), "PageRank"); err != nil {
		return nil, err
	}
	w.sumsMemory = (job.Free() - working) / 2

	// Degrees descend, so the dead ends come last.
	w.deadEnds = w.vertices - int64(sort.Search(int(w.vertices), func(v int) bool { return w.degrees.Of(uint32(v)) == 0 }))
	w.ranks = ranks{base: 1 / float64(w.vertices), damping: damping}
	w.ranks.sums, err = extmem.NewArray[uint64](job, w.vertices, w.sumsMemory)
	return w, err
}

// batch returns one of a worker's two buffers, with room for n sums.
func (w *walk) batch(worker, which, n int) []uint64 {
	return w.batches[(2*worker+which)*binfmt.MaxLists:][:n]
}

// iterate makes one iteration, and returns how much it changed the ranks.
func (w *walk) iterate() (change float64, err error) {
	old := w.ranks
	sums, err := w.spread(old)
	if err != nil {
		return 0, err
	}
	// No shares reach a dead end, so its rank is the base.
	jumping := 1 - old.damping + float64(old.damping*float64(w.deadEnds)*old.base)
	w.ranks = ranks{sums: sums, base: jumping / float64(w.vertices), damping: old.damping}
	change, err = w.distance(old, w.ranks)
	return change, errors.Join(err, old.sums.Close())
}

// spread divides the rank of each vertex among its neighbours, and returns what each got.
func (w *walk) spread(r ranks) (*extmem.Array[uint64], error) {
	w.job.Phase("iterate", "edges", 2*w.edges)
	sums, err := extmem.NewSums(w.job, w.vertices, w.sumsMemory)
	if err != nil {
		return nil, err
	}
	err = w.neighbors.Scan(func(worker int, lists binfmt.Lists) error {
		batch := w.batch(worker, 0, len(lists.Ends))
		if err := r.sums.Read(batch, int64(lists.First)); err != nil {
			return err
		}
		for u, neighbors := range lists.All() {
			if len(neighbors) > 0 {
				share := r.of(batch[u-lists.First]) / float64(w.degrees.Of(u))
				sums.AddToEach(worker, neighbors, toFixed(share))
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return sums.Finish()
}

// distance returns the sum of the absolute differences between two sets of ranks.
func (w *walk) distance(a, b ranks) (float64, error) {
	var total atomic.Uint64
	batches := (w.vertices + binfmt.MaxLists - 1) / binfmt.MaxLists
	err := w.job.Each(w.neighbors.Workers(), int(batches), func(worker, batch int) error {
		first := int64(batch) * binfmt.MaxLists
		n := int(min(binfmt.MaxLists, w.vertices-first))
		sumsA, sumsB := w.batch(worker, 0, n), w.batch(worker, 1, n)
		if err := a.sums.Read(sumsA, first); err != nil {
			return err
		}
		if err := b.sums.Read(sumsB, first); err != nil {
			return err
		}
		var difference float64
		for i := range n {
			difference += math.Abs(a.of(sumsA[i]) - b.of(sumsB[i]))
		}
		total.Add(toFixed(difference))
		return nil
	})
	return float64(total.Load()) / one, err
}
