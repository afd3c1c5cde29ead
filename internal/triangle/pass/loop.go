package pass

import (
	"cmp"
	"os"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A pass carries out a schedule, one window after another.
type pass struct {
	job      *job.Job
	store    *store.Store // nil with pieces
	layout   *layout
	schedule *schedule
	kernel   *kernel.Kernel
	output   *output

	team    []*worker
	memory  []uint64 // holds the window, or the buffers for routing
	window  window
	windows int // how many are done

	pool        *hubPool        // for counting hubs
	hubIDs      *[maxHubs]int64 // for listing
	stripes     *stripes        // for crediting edges
	pivotBuffer []uint32        // for pieces: records on their way into the window
}

// newPass returns a pass that is scheduled to rescan. It holds no memory yet.
func newPass(j *job.Job, s *store.Store, opts Options, out *output) (*pass, error) {
	k, err := kernel.Choose(cmp.Or(opts.Kernel, os.Getenv("DMGT_KERNEL")))
	if err != nil {
		return nil, err
	}
	sched, err := newSchedule(j, s, opts, out.goal)
	if err != nil {
		return nil, err
	}
	return &pass{job: j, store: sched.store, layout: sched.layout, schedule: sched, kernel: k, output: out}, nil
}

// run makes the pass. After an error only a listing has a result, which counts the
// triangles that the caller was given.
func (p *pass) run() (Result, error) {
	phase := "count"
	if p.layout.goal == listing || p.layout.goal == numbering {
		phase = "list"
	}
	p.job.Phase(phase, "edges", p.schedule.cost.entries)
	err := p.eachWindow()
	if err != nil && p.layout.goal != listing {
		return Result{}, err
	}
	result := Result{Windows: p.windows, Method: p.schedule.method, Kernel: p.kernel.Name}
	for _, w := range p.team {
		result.Triangles += w.triangles
	}
	return result, err
}

// eachWindow is the outer loop of the pass.
func (p *pass) eachWindow() (err error) {
	if len(p.schedule.spans) == 0 && p.schedule.pieces == nil {
		return nil
	}
	a := p.job.Arena("counting triangles")
	defer a.Free()
	if err := p.allocate(a); err != nil {
		return err
	}
	switch {
	case p.schedule.pieces != nil:
		err = p.readPieces()
	case p.schedule.method == Route:
		err = p.routeRounds()
	default:
		err = p.rescan()
	}
	if err != nil || p.output.credits == nil {
		return err
	}
	return p.eachWorker(func(w *worker) error { return w.creditor.increments.finish() })
}

func (p *pass) eachWorker(work func(*worker) error) error {
	return p.job.Parallel(len(p.team), func(i int) error { return work(p.team[i]) })
}

// allocate takes all the memory that the pass will use.
func (p *pass) allocate(a *job.Arena) error {
	l := p.layout
	p.memory = job.Make[uint64](a, int(p.schedule.largestWindow()+7)/8)
	if l.textBytes > 0 {
		p.window.texts.Bytes = job.MakeOnHeap[byte](a, int(l.textBytes))
	}
	p.allocateShared(a)
	for i := range l.workers {
		p.team = append(p.team, newWorker(p, a, i))
	}
	if err := a.Err(); err != nil || p.hubIDs == nil {
		return err
	}
	return p.team[0].labeler.Read(p.hubIDs[:l.hubs], 0)
}

// allocateShared takes what belongs neither to the window nor to one worker.
func (p *pass) allocateShared(a *job.Arena) {
	l := p.layout
	if l.pools() {
		p.pool = newHubPool(newHubGroups(l, a, 0))
	}
	if l.goal == listing {
		p.hubIDs = hubTable[[maxHubs]int64](l, a)
	}
	if l.goal == byEdge {
		p.stripes = newStripes(l)
	}
	if l.inPieces {
		p.pivotBuffer = job.Make[uint32](a, pivotChunk+int(l.shape.MaxList)+maxHeader)
	}
}

// lists returns a reader of the store, for use while no worker runs.
func (p *pass) lists() *store.Lists { return p.team[0].cones.lists }

// access returns how the next scan gets at the store. The first is mapped. The later ones
// read, because mapping cached pages again costs more than the copy that it saves.
func (p *pass) access() access {
	if p.windows == 0 && p.layout.mapping > 0 {
		return byMapping
	}
	return byReading
}

// rescan reads the cones from the store again for each window.
func (p *pass) rescan() error {
	for _, s := range p.schedule.spans {
		if err := p.doWindow(s, p.layout.shape.Edges, nil); err != nil {
			return err
		}
	}
	return nil
}

// doWindow finds the triangles of one window. Their cones are the window's own
// lists, the store's lists after those up to the edge scanTop, and the routed slices.
func (p *pass) doWindow(s span, scanTop int64, routed spill.Bucket) error {
	fits, err := p.load(s)
	if err != nil {
		return err
	}
	if !fits {
		return p.doHalves(s, scanTop, routed)
	}
	own, later := p.schedule.cutChunks(s.base, s.top), p.schedule.cutChunks(s.top, scanTop)
	streams := p.routedStreams(s, routed)
	// Long lists come first, which leaves the short ones to even out the end.
	err = p.job.Each(len(p.team), own.count+later.count+len(streams), func(worker, i int) error {
		w := p.team[worker]
		switch {
		case i < own.count:
			return w.cones.fromWindow(&p.window, own.chunk(i), w.intersect)
		case i < own.count+later.count:
			return w.cones.fromStore(later.chunk(i-own.count), p.access(), w.intersect)
		}
		return w.cones.fromStreams(streams, i-own.count-later.count, w.intersect)
	})
	if err != nil {
		return err
	}
	return p.closeWindow()
}

// closeWindow passes on all results that refer to the window, so that the next can
// take its place.
func (p *pass) closeWindow() error {
	p.windows++
	if p.window.hasPool {
		return p.eachWorker(p.pool.finish)
	}
	if p.layout.goal == counting {
		return nil
	}
	err := p.eachWorker(func(w *worker) error { return w.collector.releaseWindow() })
	if err != nil || p.layout.goal != byEdge {
		return err
	}
	return p.eachWorker(func(w *worker) error { return w.creditor.creditWindow() })
}

// doHalves is doWindow for a window whose ids are too long to hold at once.
func (p *pass) doHalves(s span, scanTop int64, routed spill.Bucket) error {
	middle := (s.pivots.Start + s.pivots.End) / 2
	if middle == s.pivots.Start {
		return p.lists().Inconsistent(s.first)
	}
	for _, pivots := range []Range{{s.pivots.Start, middle}, {middle, s.pivots.End}} {
		half, err := locate(p.lists(), pivots)
		if err != nil {
			return err
		}
		if err := p.doWindow(half, scanTop, routed); err != nil {
			return err
		}
	}
	return nil
}

const (
	// Finding a chunk's first list takes a few reads, so a chunk is this many entries,
	// or a block if that is longer.
	chunkEntries = 8 * cachedBlock
	// Chunks are shorter if a worker would otherwise get fewer than this, so that all
	// workers end together.
	chunksPerWorker = 16
)

// chunks is a range of edges, cut evenly. A worker takes the lists that start in one chunk.
type chunks struct {
	edges Range
	size  int64
	count int
}

// cutChunks cuts the edges from base up to top, as far as they are in the lists of cones.
func (sched *schedule) cutChunks(base, top int64) chunks {
	base = max(base, sched.cones.base)
	top = max(base, min(top, sched.cones.top))
	size := int64(max(sched.layout.block, chunkEntries))
	if workers := sched.layout.workers; workers > 1 {
		size = min(max((top-base)/int64(chunksPerWorker*workers), minBlock), size)
	}
	return chunks{edges: Range{base, top}, size: size, count: int((top - base + size - 1) / size)}
}

func (c chunks) chunk(i int) Range {
	start := c.edges.Start + int64(i)*c.size
	return Range{start, min(start+c.size, c.edges.End)}
}
