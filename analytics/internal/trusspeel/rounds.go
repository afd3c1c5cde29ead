package trusspeel

import (
	"cmp"
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A peeler removes edges in rounds. A round takes edges that are due, groups them
// by their end of higher degree, finds the triangles that they break, and lowers
// the supports of the other edges of those.
type peeler struct {
	job       *job.Job
	placement placement
	lists     lists
	states    states // nil where removed edges are struck out instead
	supports  supports
	rows      hubRows
	round     *round
	workers   []*worker
	left      int64 // edges
	tracks    bool  // whether headers count their live arcs
}

// A round is the buffers for the edges (u, v) that are removed together.
type round struct {
	edges       []uint32 // their numbers, ascending
	pairs       []pair   // their ends
	keys, spare []uint64 // v<<32 | place in edges
	grouped     []uint64 // the keys in the order of v, in one of those two
	counters    []radix.Counters

	// For lists on disk.
	otherEnds []header // of u, in the order of edges
	hubEnds   []header // of v, in the order of grouped
	pool      []arc    // copies of short lists
	pooled    atomic.Int64
}

func newRound(a *job.Arena, p placement) *round {
	r := &round{
		edges:    job.Make[uint32](a, p.batch),
		pairs:    job.Make[pair](a, p.batch),
		keys:     job.Make[uint64](a, p.batch),
		spare:    job.Make[uint64](a, p.batch),
		counters: job.Make[radix.Counters](a, 1),
	}
	if !p.holdsLists {
		r.otherEnds = job.Make[header](a, p.batch)
		r.hubEnds = job.Make[header](a, p.batch)
		r.pool = job.Make[arc](a, p.pool)
	}
	return r
}

const (
	// parallelEdges is the smallest round that is worth waking other workers for.
	parallelEdges = 128
	// A list is compacted when it holds this many dead arcs, and a quarter are dead.
	// On disk that takes a read and a write.
	deadInMemory, deadOnDisk = 8, 256
)

// peelLevels peels the wanted levels by one placement. It stops early, after the level
// that it returns, if no more than few edges are left.
func peelLevels(j *job.Job, placed placement, s *store.Store, support *array.Array[uint32], want levels, few int64) (level uint32, finished bool, err error) {
	p := &peeler{job: j, placement: placed, left: placed.live, tracks: placed.holdsStates && placed.holdsHeaders}
	defer func() { err = cmp.Or(err, p.lists.close()) }()
	if err := p.lists.build(j, s, support, placed); err != nil {
		return 0, false, err
	}
	j.Phase("peel", "edges", placed.live)
	a := j.Arena("peeling")
	defer a.Free()
	if err := p.prepare(a, support); err != nil {
		return 0, false, err
	}
	for least := want.first; ; least = level + 1 {
		if level, err = p.supports.advance(least); err != nil {
			return 0, false, err
		}
		if level <= want.last {
			if err := p.removeLevel(); err != nil {
				return 0, false, err
			}
		}
		finished = p.left == 0 || level >= want.last
		if finished || p.left <= few {
			return level, finished, p.supports.finish()
		}
	}
}

// prepare takes the rest of the placement's memory from a, once the lists are built.
func (p *peeler) prepare(a *job.Arena, support *array.Array[uint32]) (err error) {
	j, placed := p.job, p.placement
	p.round = newRound(a, placed)
	if placed.holdsStates {
		p.states = newStates(a, placed.edges)
	}
	for id := range placed.workers {
		p.workers = append(p.workers, newWorker(a, p, id))
	}
	if err := a.Err(); err != nil {
		return err
	}
	if placed.holdsStates {
		if err := p.states.start(j, support); err != nil {
			return err
		}
	}
	switch {
	case !placed.holdsSupports:
		// The supports sort only while a round does not, so the two share the counters.
		p.supports, err = newPagedSupports(j, a, support, &p.round.counters[0])
	case placed.narrow():
		p.supports, err = newHeldSupports[uint16](p, a, support)
	default:
		p.supports, err = newHeldSupports[uint32](p, a, support)
	}
	if err != nil || !placed.holdsLists {
		return err
	}
	p.rows, err = newHubRows(j, a, &p.lists, placed.rowBytes)
	return err
}

// removeLevel removes all edges that are due, or come to be.
func (p *peeler) removeLevel() error {
	for {
		edges, err := p.supports.take(p.round.edges)
		if err != nil || len(edges) == 0 {
			return err
		}
		p.left -= int64(len(edges))
		if p.left == 0 {
			return nil // There is no support left to lower.
		}
		if err := p.removeRound(edges); err != nil {
			return err
		}
		p.job.Advance(int64(len(edges)))
	}
}

// removeRound removes some ascending edges.
func (p *peeler) removeRound(edges []uint32) error {
	r := p.round
	if err := p.findAllEnds(edges); err != nil {
		return err
	}
	p.raise(edges, dying)
	unused := r.group(len(edges))
	var stale []uint32
	if p.tracks {
		stale = p.discount(r.pairs[:len(edges)], raw.Cast[uint32](unused)[:0])
	}
	if !p.placement.holdsLists {
		r.pooled.Store(0)
		err := p.spread(len(edges), func(w *worker, from, to int) error {
			return w.prefetch(r.otherEnds[from:to], func(i int) uint32 { return r.pairs[from+i].u })
		})
		if err != nil {
			return err
		}
	}
	err := p.spread(len(edges), func(w *worker, from, to int) error {
		return w.remove(groupStart(r.grouped, from), groupStart(r.grouped, to))
	})
	if err != nil {
		return err
	}
	p.raise(edges, dead)
	return p.spread(len(stale), func(w *worker, from, to int) error {
		for _, v := range stale[from:to] {
			if err := w.compact(v); err != nil {
				return err
			}
		}
		return nil
	})
}

// group sorts the round's n edges by v. It returns the buffer that does not hold the result.
func (r *round) group(n int) (unused []uint64) {
	keys := r.keys[:n]
	usedBits := uint32(0)
	for i, e := range r.pairs[:n] {
		keys[i] = uint64(e.v)<<32 | uint64(i)
		usedBits |= e.v
	}
	r.grouped = radix.SortBits(keys, r.spare, &r.counters[0], 32, bits.Len32(usedBits))
	if &r.grouped[0] == &r.spare[0] {
		return r.keys
	}
	return r.spare
}

// findAllEnds fills in the round's pairs.
func (p *peeler) findAllEnds(edges []uint32) error {
	// In memory this is so little work that only a large round is worth sharing.
	if p.placement.holdsLists && len(edges) < 32*parallelEdges {
		return p.workers[0].findEnds(edges, p.round.pairs)
	}
	return p.spread(len(edges), func(w *worker, from, to int) error { return w.findEnds(edges[from:to], p.round.pairs[from:to]) })
}

func (p *peeler) raise(edges []uint32, state uint64) {
	if p.states != nil {
		for _, e := range edges {
			p.states.raise(e, state)
		}
	}
}

// discount takes edges off their ends' live arcs, and appends to stale the vertices
// whose lists are now worth compacting.
func (p *peeler) discount(pairs []pair, stale []uint32) []uint32 {
	headers := p.lists.headers.Held
	least := uint32(deadOnDisk)
	if p.placement.holdsLists {
		least = deadInMemory
	}
	for _, v := range raw.Cast[uint32](pairs) {
		r := &headers[v]
		r.live--
		if r.length-r.live == max(least, r.length/4) {
			stale = append(stale, v)
		}
	}
	return stale
}

// groupStart moves a cut of keys to the start of the next group, unless that is far,
// so that a list is seldom marked twice.
func groupStart(keys []uint64, at int) int {
	const far = 512
	for end := min(at+far, len(keys)); at > 0 && at < end && keys[at]>>32 == keys[at-1]>>32; {
		at++
	}
	return at
}

// spread shares n items among the workers.
func (p *peeler) spread(n int, work func(w *worker, from, to int) error) error {
	if n == 0 {
		return nil
	}
	workers := max(1, min(len(p.workers), 2*n/parallelEdges))
	// Several turns each let the workers finish together.
	const turns, minStep, maxStep = 8, 16, 1024
	step := min(max(n/(turns*workers), minStep), maxStep)
	if workers == 1 {
		step = maxStep
	}
	var next atomic.Int64
	run := func(id int) error {
		w := p.workers[id]
		for {
			from := int(next.Add(int64(step))) - step
			if from >= n {
				return w.flush()
			}
			if err := p.job.Err(); err != nil {
				return err
			}
			if err := work(w, from, min(from+step, n)); err != nil {
				return err
			}
		}
	}
	if workers == 1 {
		return run(0)
	}
	return p.job.Parallel(workers, run)
}
