// Package tasks divides the triangles of a store into tasks of known cost.
//
// A task is a rectangle: the triangles of a range of pivots and a range of cones.
// Cutting the pivots alone would make every task scan all cones, and on many
// cores the scans would outweigh the counting.
//
// Sums are of integers, so that every machine makes the same cut.
package tasks

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Second is the cost of a second on one core of the machine where the prices
// below were fitted. Only their ratios shape a cut.
const Second = 64e9

const (
	priceLoad   = 260  // of an entry of a window
	priceScan   = 140  // of an entry of a cone
	priceVertex = 200  // of a list, loaded or scanned
	pricePair   = 350  // of a cone and a pivot
	priceMerge  = 15   // of an entry in the two lists of a pair, which is PATRIC's DPD
	priceHub    = 1900 // of a cone and a hub
	priceProbe  = 13   // of an entry of the cone, since a hub's list is not read
	priceTask   = Second / 500
)

const (
	// The sample is runs of cones at evenly spaced places, and some entries of each.
	runsPerCore      = 64
	minRuns, maxRuns = 512, 4096
	runEntries       = 64
	// pointBytes is a point with its copies, while a cut is made.
	pointBytes = 48
	// Knots are never further apart than this many evenly spaced ones.
	evenKnots = 256
)

// A Span is the vertices from First up to End.
type Span struct {
	First int64 `json:"first"`
	End   int64 `json:"end"`
}

// Empty reports whether s holds no vertex.
func (s Span) Empty() bool { return s.First >= s.End }

// Within returns the part of s that lies in t.
func (s Span) Within(t Span) Span {
	first := max(s.First, t.First)
	return Span{first, max(first, min(s.End, t.End))}
}

// A Rect is the triangles u > v > w with u in Cones and v in Pivots.
type Rect struct {
	Pivots Span `json:"pivots"`
	Cones  Span `json:"cones"`
}

// tight leaves out the pivots that have no cone above them, and the reverse.
func (r Rect) tight() Rect {
	return Rect{r.Pivots.Within(Span{0, r.Cones.End}), r.Cones.Within(Span{r.Pivots.First, r.Cones.End})}
}

// Empty reports whether r can hold no triangle.
func (r Rect) Empty() bool { return r.tight().Pivots.Empty() || r.tight().Cones.Empty() }

// A point is a sampled edge, with the cost of all that it stands for.
type point struct {
	pivot, cone uint32
	cost        int64
}

// A knot is the edge at which a vertex's list starts. Between knots, the model takes
// all lists to be of equal length.
type knot struct{ vertex, edge int64 }

// A Model estimates costs from a sample of a store.
type Model struct {
	vertices int64
	knots    []knot
	points   []point
}

// Measure samples a store finely enough to cut it for the given cores. The first
// vertices are hubs, as the pass counts them. The model's memory comes from a.
func Measure(j *job.Job, a *job.Arena, s *store.Store, hubs int64, cores int) (*Model, error) {
	shape := s.Shape()
	runs := min(max(runsPerCore*int64(cores), minRuns), maxRuns, (shape.Edges+runEntries-1)/runEntries)
	lists := store.NewLists(s, j, a, store.IndexStep)
	data := job.Make[uint32](a, runEntries+int(shape.MaxList))
	a.Reserve(pointBytes * runs * runEntries)
	if a.Err() != nil {
		return nil, a.Err()
	}
	m := &Model{vertices: shape.Vertices, points: make([]point, 0, runs*runEntries)}
	// Degrees fall fastest among the first vertices, so knots are closest there.
	for v := int64(0); ; v = min(v+1+min(v/8, m.vertices/evenKnots), m.vertices) {
		edge, err := lists.Start(v)
		if err != nil {
			return nil, err
		}
		m.knots = append(m.knots, knot{v, edge})
		if v == m.vertices {
			break
		}
	}
	var ends [runEntries]uint32
	for run := range runs {
		u, at, err := lists.Owner(scale(shape.Edges, 2*run+1, 2*runs))
		if err != nil {
			return nil, err
		}
		n, err := lists.Ends(ends[:min(runEntries, m.vertices-u)], u, 0, int64(len(data)))
		if err != nil {
			return nil, err
		}
		if n == 0 {
			return nil, lists.Inconsistent(u)
		}
		last, _ := slices.BinarySearch(ends[:n-1], runEntries)
		if err := lists.Adj.Read(data[:ends[last]], at); err != nil {
			return nil, err
		}
		m.addRun(u, ends[:last+1], data, hubs, shape.Edges/runs, run)
	}
	return m, nil
}

// addRun samples up to runEntries entries of the lists from u on, which stand for the
// given number of edges. The phase shifts the sample, so that runs do not all take the
// first entry of a list.
func (m *Model) addRun(u int64, ends, data []uint32, hubs, edges, phase int64) {
	entries := int64(ends[len(ends)-1])
	taken, start := min(entries, runEntries), int64(0)
	for k := range taken {
		const stride = 7919 // a prime, so that phases spread over any number of entries
		at := (k*entries + phase*stride%entries) / taken
		for ; at >= int64(ends[0]); u, ends = u+1, ends[1:] {
			start = int64(ends[0])
		}
		v, prefix := int64(data[at]), at-start
		if prefix == 0 || v >= u {
			continue
		}
		cost := priceHub + priceProbe*prefix
		if v >= hubs {
			cost = pricePair + priceMerge*(prefix+m.meanList(v))
		}
		m.points = append(m.points, point{uint32(v), uint32(u), scale(cost, edges, taken)})
	}
}

// scale returns x*n/d without overflow in the product.
func scale(x, n, d int64) int64 {
	hi, lo := bits.Mul64(uint64(x), uint64(n))
	if hi >= uint64(d) {
		return 1 << 62
	}
	q, _ := bits.Div64(hi, lo, uint64(d))
	return int64(min(q, 1<<62))
}

// around returns the knots on both sides of v.
func (m *Model) around(v int64) (before, after knot) {
	i := sort.Search(len(m.knots)-2, func(i int) bool { return m.knots[i+1].vertex > v })
	return m.knots[i], m.knots[i+1]
}

func (m *Model) meanList(v int64) int64 {
	a, b := m.around(v)
	return (b.edge - a.edge) / (b.vertex - a.vertex)
}

func (m *Model) start(v int64) int64 {
	a, b := m.around(v)
	return a.edge + scale(max(0, b.edge-a.edge), v-a.vertex, b.vertex-a.vertex)
}

// Edges estimates the entries in the lists of a span.
func (m *Model) Edges(s Span) int64 {
	if s.Empty() {
		return 0
	}
	return m.start(s.End) - m.start(s.First)
}

// Bytes estimates the size of the lists of a span, with their lengths.
func (m *Model) Bytes(s Span) int64 { return 4*m.Edges(s) + 8*max(0, s.End-s.First) }

// Reached estimates the size of the lists that some cones point to, if no two
// point to the same.
func (m *Model) Reached(cones Span) int64 {
	return scale(m.Edges(cones), m.Bytes(Span{0, cones.End}), max(1, cones.End))
}

// load is the cost of reading a span as windows.
func (m *Model) load(s Span) int64 { return priceLoad*m.Edges(s) + priceVertex*max(0, s.End-s.First) }

// scan is the cost of reading a span as cones, and finding the pivots in them.
func (m *Model) scan(s Span) int64 { return priceScan*m.Edges(s) + priceVertex*max(0, s.End-s.First) }

// overhead is what a task costs besides its pairs.
func (m *Model) overhead(r Rect) int64 {
	r = r.tight()
	return priceTask + m.load(r.Pivots) + m.scan(r.Cones)
}

// Whole returns the rectangle of all triangles.
func (m *Model) Whole() Rect { return Rect{Span{0, m.vertices}, Span{0, m.vertices}} }

// Cost estimates the cost of counting all triangles as one task.
func (m *Model) Cost() int64 {
	cost := m.overhead(m.Whole())
	for _, p := range m.points {
		cost += p.cost
	}
	return cost
}
