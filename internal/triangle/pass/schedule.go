package pass

import (
	"fmt"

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

// A Forecast is what a count would do, as mgt.Plan describes it.
type Forecast struct {
	Method                 Method
	Windows, Threads       int
	Read, Written, Scratch int64
}

// PlanCount returns what [Count] would do with the same options. It reads only
// a sample of the store.
func PlanCount(j *job.Job, s *store.Store, opts Options) (Forecast, error) {
	sched, err := newSchedule(j, s, opts, counting)
	if err != nil {
		return Forecast{}, err
	}
	if err := sched.routeIfCheaper(); err != nil {
		return Forecast{}, err
	}
	return Forecast{
		Method:  sched.method,
		Windows: len(sched.spans),
		Threads: sched.layout.workers,
		Read:    sched.cost.read,
		Written: sched.cost.written,
		Scratch: sched.cost.scratch,
	}, nil
}

// A span is the place of a window in the store. It is whole lists, but the pivot edges
// may begin inside the first of them and end inside the last.
type span struct {
	first, end int64 // the vertices from first up to end
	base, top  int64 // their lists are the edges from base up to top
	pivots     Range
}

// A schedule says which windows a pass loads, and how cones reach them.
type schedule struct {
	job    *job.Job
	store  *store.Store // nil with pieces
	pieces *Pieces      // nil with a store
	layout *layout

	spans  []span // of the windows; with pieces, those are cut as they are read
	cones  span   // the lists that are cones; its pivots are not used
	method Method
	rounds [][]span // for Route: the windows that share a scan
	cost   cost
}

// A cost is what a method reads and writes.
type cost struct {
	read, written, scratch int64 // bytes
	entries                int64 // of cones, as progress counts them
	slices                 int64 // of cones, that are routed
}

// Prices are in units of the time to read a cached byte.
const (
	writtenBytePrice = 4
	slicePrice       = 50 // to cut a slice, and to parse it again
)

func (c cost) time() int64 { return c.read + writtenBytePrice*c.written + slicePrice*c.slices }

// add adds the cost of a later step, which can use the same scratch space again.
func (c *cost) add(d cost) {
	c.read += d.read
	c.written += d.written
	c.entries += d.entries
	c.slices += d.slices
	c.scratch = max(c.scratch, d.scratch)
}

// newSchedule returns a schedule that rescans.
func newSchedule(j *job.Job, s *store.Store, opts Options, g goal) (*schedule, error) {
	if opts.Pieces != nil {
		return schedulePieces(j, opts, g)
	}
	shape := s.Shape()
	pivots, err := checkRange(opts.Pivots, shape.Edges)
	if err != nil {
		return nil, err
	}
	hubs, hubEnds, err := CountHubs(j, s)
	if err != nil {
		return nil, err
	}
	sched := &schedule{
		job:    j,
		store:  s,
		layout: &layout{shape: shape, goal: g},
		cones:  span{end: shape.Vertices, top: shape.Edges},
		method: Rescan,
	}
	if err := sched.layout.divide(j, s, hubs, hubEnds); err != nil {
		return nil, err
	}
	a := j.Arena("planning")
	defer a.Free()
	lists := store.NewLists(s, j, a, store.IndexStep)
	if err := a.Err(); err != nil {
		return nil, err
	}
	if opts.Tile != nil {
		if pivots, sched.cones, err = locateTile(lists, *opts.Tile); err != nil {
			return nil, err
		}
	}
	if sched.spans, err = cutWindows(sched.layout, lists, pivots); err != nil {
		return nil, err
	}
	for _, w := range sched.spans {
		sched.cost.add(sched.scanCost(w.first, w.base, shape.Vertices, shape.Edges))
	}
	return sched, nil
}

func checkRange(pivots *Range, edges int64) (Range, error) {
	if pivots == nil {
		return Range{0, edges}, nil
	}
	if pivots.Start < 0 || pivots.End < pivots.Start || pivots.End > edges {
		return Range{}, fmt.Errorf("pivot edges %d to %d are no range within the store's %d edges", pivots.Start, pivots.End, edges)
	}
	return *pivots, nil
}

// Routing reads every cone at least twice, as rescanning does with this many windows.
const rescannedWindows = 3

// routeIfCheaper changes the method to Route if a sample of the cones says that it pays.
func (sched *schedule) routeIfCheaper() error {
	if len(sched.spans) <= rescannedWindows {
		return nil
	}
	rounds, routed, err := sched.cutRounds()
	if err != nil {
		return err
	}
	if rounds != nil && routed.time() < sched.cost.time() {
		sched.method = Route
		sched.rounds = rounds
		sched.cost = routed
	}
	return nil
}

// largestWindow returns the bytes to set aside for the windows. Routing and pieces can
// use all that the layout allows.
func (sched *schedule) largestWindow() (bytes int64) {
	if sched.method == Route || sched.pieces != nil {
		return sched.layout.windowBytes
	}
	for _, s := range sched.spans {
		bytes = max(bytes, sched.layout.spanSize(s))
	}
	return bytes
}

// scanCost is the cost of reading the cones from the vertex first up to end, whose
// lists are the edges from base up to top.
func (sched *schedule) scanCost(first, base, end, top int64) cost {
	perVertex := int64(8) // its record in the file of degrees
	if sched.layout.goal == listing {
		perVertex += 8 // its id
	}
	vertices := max(0, min(end, sched.cones.end)-max(first, sched.cones.first))
	entries := max(0, min(top, sched.cones.top)-max(base, sched.cones.base))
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

// cutWindows cuts a range of pivot edges into windows. Each is as large as fits, so that
// the next starts late and has few cones to scan.
func cutWindows(l *layout, lists *store.Lists, pivots Range) (spans []span, err error) {
	for pivots.Start < pivots.End {
		s, err := locate(lists, pivots)
		if err != nil {
			return nil, err
		}
		if !l.fits(s) {
			if s, err = shorten(l, lists, s); err != nil {
				return nil, err
			}
		}
		spans = append(spans, s)
		pivots.Start = s.pivots.End
	}
	return spans, nil
}

// shorten finds by bisection the longest start of a span that fits in a window.
func shorten(l *layout, lists *store.Lists, long span) (span, error) {
	s := span{first: long.first, end: long.first, base: long.base, top: long.base}
	for tooFar := long.end; tooFar-s.end > 1; {
		middle := (s.end + tooFar) / 2
		top, err := lists.Start(middle)
		if err != nil {
			return s, err
		}
		if l.fits(span{first: s.first, end: middle, base: s.base, top: top}) {
			s.end, s.top = middle, top
		} else {
			tooFar = middle
		}
	}
	s.pivots = Range{long.pivots.Start, s.top}
	if s.top <= long.pivots.Start || s.top > long.pivots.End {
		return s, lists.Inconsistent(s.first)
	}
	return s, nil
}
