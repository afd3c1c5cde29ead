package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A Method is how cones reach the windows.
type Method string

// The methods, which package mgt describes.
const (
	Rescan Method = "rescan"
	Route  Method = "route"
)

// A Plan is what a count would do, as mgt.Plan describes it.
type Plan struct {
	Method                 Method
	Windows, Threads       int
	Read, Written, Scratch int64
}

// PlanCount returns what [Count] would do with the same options. It reads only
// a sample of the store.
func PlanCount(j *job.Job, s *store.Store, opts Options) (Plan, error) {
	p, err := newPlan(j, s, opts, counting)
	if err != nil {
		return Plan{}, err
	}
	return Plan{
		Method: p.method, Windows: len(p.spans), Threads: p.workers,
		Read: p.cost.read, Written: p.cost.written, Scratch: p.cost.scratch,
	}, nil
}

// A span is the place of a window in the store: whole lists, of which the first
// and the last may be only partly pivots.
type span struct {
	first, end int64 // vertices
	base, top  int64 // the edges of their lists
	pivots     Range
}

type plan struct {
	*layout
	job    *job.Job
	store  *store.Store // nil with pieces
	pieces *Pieces
	spans  []span
	cones  span // the lists that are cones; its pivots mean nothing
	method Method
	rounds [][]span // for Route: the windows that share a scan
	cost   cost
}

// A cost is what a method reads and writes.
type cost struct {
	read, written, scratch int64 // bytes
	entries                int64 // of cones, as progress counts them
	slices                 int64
}

// time is the cost in units of reading a cached byte. A written byte costs about
// four, and cutting a slice and parsing it again about a hundred.
func (c cost) time() int64 { return c.read + 4*c.written + 100*c.slices }

func newPlan(j *job.Job, s *store.Store, opts Options, g goal) (*plan, error) {
	if opts.Pieces != nil {
		return planPieces(j, opts, g)
	}
	edges, err := checkRange(opts.Pivots, s.Shape().Edges)
	if err != nil {
		return nil, err
	}
	hubs, hubEnds, err := CountHubs(j, s)
	if err != nil {
		return nil, err
	}
	p := &plan{layout: &layout{shape: s.Shape(), goal: g}, job: j, store: s, method: Rescan}
	if err := p.divide(j, hubs, hubEnds); err != nil {
		return nil, err
	}
	a := j.Arena("planning")
	defer a.Free()
	reader := newConeReader(p, a)
	if err := a.Err(); err != nil {
		return nil, err
	}
	p.cones = (span{end: p.shape.Vertices, top: p.shape.Edges})
	if opts.Tile != nil {
		if edges, p.cones, err = locateTile(reader.lists, *opts.Tile); err != nil {
			return nil, err
		}
	}
	if p.spans, err = p.cutWindows(reader.lists, edges); err != nil {
		return nil, err
	}
	for _, w := range p.spans {
		p.cost.add(p.scanCost(w.first, w.base, p.shape.Vertices, p.shape.Edges))
	}
	// Routing reads every cone at least twice, as rescanning does with three windows.
	if opts.Method == Rescan || opts.Method == "" && len(p.spans) <= 3 || len(p.spans) == 0 {
		return p, nil
	}
	rounds, routed, err := p.planRounds(reader)
	if err != nil {
		return nil, err
	}
	if opts.Method == Route || rounds != nil && routed.time() < p.cost.time() {
		p.method = Route
		p.rounds = rounds
		p.cost = routed
	}
	return p, nil
}

func (c *cost) add(d cost) {
	c.read = c.read + d.read
	c.written = c.written + d.written
	c.entries = c.entries + d.entries
	c.slices = c.slices + d.slices
	c.scratch = max(c.scratch, d.scratch)
}

// scanCost is the cost of reading the cones between two vertices and edges.
func (p *plan) scanCost(first, base, end, top int64) cost {
	perVertex := int64(8)
	if p.goal == listing {
		perVertex += 8
	}
	vertices := max(0, min(end, p.cones.end)-max(first, p.cones.first))
	entries := max(0, min(top, p.cones.top)-max(base, p.cones.base))
	return cost{read: perVertex*vertices + 4*entries, entries: entries}
}

// locateTile returns the pivot edges and the cones of a rectangle.
func locateTile(lists *store.Lists, r tasks.Rect) (pivots Range, cones span, err error) {
	if r.Empty() {
		return pivots, cones, nil
	}
	var edges [4]int64
	for i, v := range []int64{r.Pivots.First, r.Pivots.End, r.Cones.First, r.Cones.End} {
		if edges[i], err = lists.Start(v); err != nil {
			return pivots, cones, err
		}
	}
	return Range{edges[0], edges[1]}, span{first: r.Cones.First, end: r.Cones.End, base: edges[2], top: edges[3]}, nil
}

// locate returns the span of a range of pivot edges that is not empty.
func locate(lists *store.Lists, pivots Range) (s span, err error) {
	s.pivots = pivots
	if s.first, s.base, err = lists.Owner(pivots.Start); err != nil {
		return s, err
	}
	if s.end, _, err = lists.Owner(pivots.End - 1); err != nil {
		return s, err
	}
	s.end++
	if s.top, err = lists.Start(s.end); err == nil && (s.end <= s.first || s.top < pivots.End) {
		err = lists.Inconsistent(s.end)
	}
	return s, err
}

// cutWindows makes each window as large as fits, since the earlier they end the
// more cones are left to scan.
func (p *plan) cutWindows(lists *store.Lists, pivots Range) (spans []span, err error) {
	for pivots.Start < pivots.End {
		s, err := locate(lists, pivots)
		if err != nil {
			return nil, err
		}
		if !p.fits(s.end-s.first, s.top-s.base) {
			tooFar := s.end
			for s.end, s.top = s.first, s.base; tooFar-s.end > 1; {
				middle := (s.end + tooFar) / 2
				top, err := lists.Start(middle)
				if err != nil {
					return nil, err
				}
				if p.fits(middle-s.first, top-s.base) {
					s.end, s.top = middle, top
				} else {
					tooFar = middle
				}
			}
			s.pivots.End = s.top
			if s.top <= pivots.Start || s.top > pivots.End {
				return nil, lists.Inconsistent(s.first)
			}
		}
		spans, pivots.Start = append(spans, s), s.pivots.End
	}
	return spans, nil
}
