package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A pass carries out a plan.
type pass struct {
	*plan
	kernel *kernel.Kernel
	output

	team    []*worker
	slab    []uint64 // holds the window, or the buffers for routing
	window  window
	hubIDs  *[maxHubs]int64 // for listing
	stripes *stripes        // for crediting edges
	loaded  int             // windows so far
}

func (p *pass) run() (triangles uint64, err error) {
	phase := "count"
	if p.goal == listing || p.goal == numbering {
		phase = "list"
	}
	p.job.Phase(phase, "edges", p.cost.entries)
	if len(p.spans) == 0 && p.pieces == nil {
		return 0, nil
	}
	a := p.job.Arena("counting triangles")
	defer a.Free()
	if err := p.allocate(a); err != nil {
		return 0, err
	}
	switch {
	case p.pieces != nil:
		err = p.sweepPieces(a)
	case p.method == Route:
		err = p.routeRounds()
	default:
		for i := 0; i < len(p.spans) && err == nil; i++ {
			err = p.sweep(p.spans[i], p.shape.Edges, nil)
		}
	}
	if err == nil && p.credits != nil {
		err = p.job.Parallel(p.workers, func(i int) error { return p.team[i].collector.(*creditor).finish() })
	}
	for _, w := range p.team {
		triangles += w.triangles
	}
	return triangles, err
}

func (p *pass) allocate(a *job.Arena) error {
	bytes := int64(0)
	for _, s := range p.spans {
		bytes = max(bytes, p.slabBytes(s.end-s.first, s.top-s.base))
	}
	if p.method == Route || p.pieces != nil {
		bytes = p.windowBytes
	}
	p.slab = job.Make[uint64](a, int(bytes+7)/8)
	if p.textBytes > 0 {
		// A batch's ids must stay safe to read even if the caller keeps it too long.
		if a.Reserve(p.textBytes) {
			p.window.texts.Bytes = make([]byte, p.textBytes)
		}
	}
	if p.goal == byEdge {
		p.stripes = newStripes(p.layout)
	}
	for i := range p.workers {
		p.team = append(p.team, newWorker(p, a, i))
	}
	if p.goal != listing || p.hubs == 0 {
		return a.Err()
	}
	ids := job.Make[int64](a, maxHubs)
	if err := a.Err(); err != nil {
		return err
	}
	p.hubIDs = (*[maxHubs]int64)(ids)
	return p.team[0].cones.namer.Read(ids[:p.hubs], 0)
}

// sweep finds the triangles of one window. Their cones are the window's own
// lists, the store's lists after those up to the edge scanTop, and the routed slices.
func (p *pass) sweep(s span, scanTop int64, routed spill.Bucket) error {
	if fits, err := p.load(s); err != nil {
		return err
	} else if !fits {
		return p.sweepHalves(s, scanTop, routed)
	}
	own, rest := p.cutTasks(s.base, s.top), p.cutTasks(s.top, scanTop)
	sources := p.routedSources(routed)
	// Long lists come first, which leaves the short tasks to even out the end.
	err := p.job.Each(p.workers, own.count+rest.count+len(sources), func(i, task int) error {
		w := p.team[i]
		var err error
		switch {
		case task < own.count:
			err = w.cones.fromWindow(&p.window, own.task(task), w.intersect)
		case task < own.count+rest.count:
			err = w.cones.fromStore(rest.task(task-own.count), w.intersect)
		default:
			err = w.cones.fromSources(sources, task-own.count-rest.count, w.intersect)
		}
		return err
	})
	if err != nil {
		return err
	}
	return p.closeWindow()
}

// closeWindow passes on all that refers to the window, once its cones are through.
func (p *pass) closeWindow() error {
	p.loaded++
	if p.goal == counting {
		return nil
	}
	err := p.job.Parallel(p.workers, func(i int) error { return p.team[i].collector.flush() })
	if err != nil || p.goal != byEdge {
		return err
	}
	return p.job.Parallel(p.workers, func(i int) error { return p.team[i].collector.(*creditor).creditWindow() })
}

// sweepHalves handles a window whose ids are too long to hold at once.
func (p *pass) sweepHalves(s span, scanTop int64, routed spill.Bucket) error {
	middle := (s.pivots.Start + s.pivots.End) / 2
	if middle == s.pivots.Start {
		return p.team[0].cones.lists.Inconsistent(s.first)
	}
	for _, pivots := range []Range{{s.pivots.Start, middle}, {middle, s.pivots.End}} {
		half, err := locate(p.team[0].cones.lists, pivots)
		if err == nil {
			err = p.sweep(half, scanTop, routed)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// coneRanges cuts a range of edges into pieces. A worker takes the lists that start in one.
type coneRanges struct {
	edges Range
	size  int64
	count int
}

// cutTasks cuts those of the edges from base up to top that are cones'.
func (p *plan) cutTasks(base, top int64) coneRanges {
	base = max(base, p.cones.base)
	top = max(base, min(top, p.cones.top))
	// Finding a task's first list takes a few reads, so a task is several blocks
	// unless that leaves too few to share out.
	size := int64(max(p.block, 8*cachedBlock))
	if p.workers > 1 {
		size = min(max((top-base)/int64(16*p.workers), minBlock), size)
	}
	return coneRanges{edges: Range{base, top}, size: size, count: int((top - base + size - 1) / size)}
}

func (t coneRanges) task(i int) Range {
	start := t.edges.Start + int64(i)*t.size
	return Range{start, min(start+t.size, t.edges.End)}
}
