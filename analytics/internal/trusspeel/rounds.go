package trusspeel

import (
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A peeler removes edges in rounds. A round takes edges that are due, groups them
// by their end of higher degree, finds the triangles that they break, and lowers
// the supports of the other edges of those.
type peeler struct {
	lists
	job      *job.Job
	plan     plan
	states   states // nil where removed edges are struck out instead
	supports supports
	rows     hubRows
	workers  []*worker
	left     int64 // edges
	tracks   bool  // whether records count their live arcs

	edges       []uint32 // of the round
	pairs       []pair   // their ends
	keys, spare []uint64 // v<<32 | place in edges
	grouped     []uint64 // the keys by v, in one of those
	grouper     *grouper

	// For lists on disk.
	otherEnds, hubEnds []record // of u by edge, and of v by grouped key
	pool               []arc
	pooled             atomic.Int64
}

const (
	// parallelEdges is the smallest round that is worth waking other workers for.
	parallelEdges = 128
	// A list is compacted when it holds this many dead arcs, and a quarter are dead.
	// On disk that takes a read and a write.
	deadInMemory, deadOnDisk = 8, 256
)

// prepare takes the rest of the plan's memory from a, once the lists are built.
func (p *peeler) prepare(a *job.Arena, support *array.Array[uint32]) (err error) {
	j, plan := p.job, p.plan
	p.left, p.tracks = plan.live, plan.states && plan.records
	p.edges, p.pairs = job.Make[uint32](a, plan.batch), job.Make[pair](a, plan.batch)
	p.keys, p.spare = job.Make[uint64](a, plan.batch), job.Make[uint64](a, plan.batch)
	if !plan.lists {
		p.otherEnds, p.hubEnds = job.Make[record](a, plan.batch), job.Make[record](a, plan.batch)
		p.pool = job.Make[arc](a, plan.pool)
	}
	if plan.states {
		p.states = job.Make[uint64](a, int(plan.stateBytes()/8))
	}
	for id := range plan.workers {
		p.workers = append(p.workers, newWorker(p, a, id))
	}
	groupers := job.Make[grouper](a, 1)
	if err := a.Err(); err != nil {
		return err
	}
	p.grouper = &groupers[0]
	if plan.states {
		p.states[len(p.states)-1] = ^uint64(0) << (plan.edges % statesPerWord * 2)
		err := read(j, support, func(first int64, part []uint32) error {
			for i, n := range part {
				if n == 0 {
					p.states.raise(uint32(first)+uint32(i), dead)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	switch {
	case !plan.supports:
		p.supports, err = newPagedSupports(j, a, support)
	case plan.narrow():
		p.supports, err = newHeldSupports[uint16](j, a, support, p.states, plan)
	default:
		p.supports, err = newHeldSupports[uint32](j, a, support, p.states, plan)
	}
	if err != nil || !plan.lists {
		return err
	}
	p.rows, err = newHubRows(j, a, &p.lists, plan.rowBytes)
	return err
}

// level removes all edges that are due, or come to be.
func (p *peeler) level() error {
	for {
		edges, err := p.supports.take(p.edges)
		if err != nil || len(edges) == 0 {
			return err
		}
		p.left -= int64(len(edges))
		if p.left == 0 {
			return nil
		}
		if err := p.round(edges); err != nil {
			return err
		}
		p.job.Advance(int64(len(edges)))
	}
}

func (p *peeler) round(edges []uint32) error {
	if err := p.findAllEnds(edges); err != nil {
		return err
	}
	keys, highest := p.keys[:len(edges)], uint32(0)
	for i, e := range p.pairs[:len(edges)] {
		keys[i], highest = uint64(e.v)<<32|uint64(i), highest|e.v
	}
	p.raise(edges, dying)
	keys = group(p.grouper, keys, p.spare, 32, bits.Len32(highest))
	var stale []uint32
	if p.tracks {
		free := p.spare
		if &keys[0] == &free[0] {
			free = p.keys
		}
		stale = p.discount(p.pairs[:len(edges)], raw.Cast[uint32](free)[:0])
	}
	if !p.plan.lists {
		p.pooled.Store(0)
		err := p.spread(len(edges), func(w *worker, from, to int) error {
			return w.stage(p.otherEnds[from:to], func(i int) uint32 { return p.pairs[from+i].u })
		})
		if err != nil {
			return err
		}
	}
	p.grouped = keys
	err := p.spread(len(keys), func(w *worker, from, to int) error {
		return w.remove(groupStart(keys, from), groupStart(keys, to))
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

func (p *peeler) findAllEnds(edges []uint32) error {
	if p.plan.lists && len(edges) < 32*parallelEdges {
		return p.workers[0].findEnds(edges, p.pairs)
	}
	return p.spread(len(edges), func(w *worker, from, to int) error { return w.findEnds(edges[from:to], p.pairs[from:to]) })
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
	records, least := p.records.Held, uint32(deadOnDisk)
	if p.plan.lists {
		least = deadInMemory
	}
	for _, v := range raw.Cast[uint32](pairs) {
		r := &records[v]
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
	step := min(max(n/(8*workers), 16), 1024)
	if workers == 1 {
		step = 1024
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
