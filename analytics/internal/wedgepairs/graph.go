package wedgepairs

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A graph is all neighbours of each vertex, ascending, one list after another.
type graph struct {
	degrees  *rows.Degrees
	vertices uint32 // those that have edges
	arcs     *array.Array[uint32]
	head     []uint32 // the arcs that are in memory: the hubs', which most wedges need

	// Lists need no index, because degrees descend. The first h vertices each have
	// their start in starts, where h is such that no other has a degree above h.
	// The list of another vertex v of degree d starts at bases[d] + v·d.
	starts, bases []int64
}

// newGraph lays the lists out, with memory from a.
func newGraph(a *job.Arena, degrees *rows.Degrees) (*graph, error) {
	g, h := &graph{degrees: degrees}, uint32(0)
	for c := range degrees.Classes() {
		if degree, _, end := degrees.Class(c); degree > 0 {
			g.vertices, h = end, max(h, min(degree, end))
		}
	}
	g.starts, g.bases = job.Make[int64](a, int(h)), job.Make[int64](a, int(h)+1)
	if err := a.Err(); err != nil {
		return nil, err
	}
	at := int64(0)
	for c := range degrees.Classes() {
		degree, first, end := degrees.Class(c)
		base := at - int64(first)*int64(degree)
		for v := first; v < min(end, h); v++ {
			g.starts[v] = base + int64(v)*int64(degree)
		}
		if degree <= h {
			g.bases[degree] = base
		}
		at += int64(end-first) * int64(degree)
	}
	return g, nil
}

// list returns where the neighbours of v start and end.
func (g *graph) list(v uint32) (start, end int64) {
	degree := int64(g.degrees.Of(v))
	if int64(v) < int64(len(g.starts)) {
		start = g.starts[v]
	} else {
		start = g.bases[degree] + int64(v)*degree
	}
	return start, start + degree
}

// loadBytes is the least memory in which load works.
const loadBytes = 4*store.ColumnBytes + 4*pageArcs

// load joins the lists of a store and of its reverse. It keeps as many in memory
// from a as fit, and the caller closes g.arcs.
func (g *graph) load(j *job.Job, a *job.Arena, lower, higher *store.Store) (err error) {
	arcs := 2 * lower.Shape().Edges
	batch := job.Fit(j.Free()/64, pageArcs, 64<<10)
	if g.arcs, err = array.New[uint32](j, arcs, j.Free()-loadBytes-4*int64(batch)); err != nil {
		return err
	}
	if err := g.join(j, [2]*store.Store{lower, higher}, batch); err != nil {
		return err
	}
	if g.head = g.arcs.Held; g.head != nil {
		return nil
	}
	g.head = job.Make[uint32](a, int(min(arcs, j.Free()/4)))
	if a.Err() != nil {
		return a.Err()
	}
	return g.arcs.Read(g.head, 0)
}

func (g *graph) join(j *job.Job, halves [2]*store.Store, batch int) error {
	a := j.Arena("joining the lists")
	defer a.Free()
	var lengths [2]*store.Column[store.Degree]
	var lists [2]*store.Column[uint32]
	for h, s := range halves {
		lengths[h], lists[h] = store.NewColumn[store.Degree](s, j, a, store.Deg), store.NewColumn[uint32](s, j, a, store.Adj)
	}
	buf := job.Make[uint32](a, batch)[:0]
	if err := a.Err(); err != nil {
		return err
	}
	var read [2]int64
	flush := func() error {
		if len(buf) == 0 {
			return nil
		}
		if v := slices.Max(buf); v >= g.vertices {
			return halves[0].Damaged(store.Adj, "it names vertex %d, but only %d have edges", v, g.vertices)
		}
		j.Advance(int64(len(buf) / 2))
		full := buf
		buf = buf[:0]
		return g.arcs.Write(full, read[0]+read[1]-int64(len(full)))
	}
	j.Phase("neighbours", "edges", halves[0].Shape().Edges)
	for v := range g.vertices {
		for h := range halves {
			record, err := lengths[h].At(int64(v))
			if err != nil {
				return err
			}
			for left := int(record.Len); left > 0; {
				n := min(left, batch-len(buf))
				buf = buf[:len(buf)+n]
				if err := lists[h].Read(buf[len(buf)-n:], read[h]); err != nil {
					return err
				}
				left, read[h] = left-n, read[h]+int64(n)
				if len(buf) == batch {
					if err := flush(); err != nil {
						return err
					}
				}
			}
		}
		if _, end := g.list(v); end != read[0]+read[1] {
			return halves[0].Damaged(store.Degrees, "the degree of vertex %d is not that of its lists", v)
		}
	}
	return flush()
}

// pageArcs is how many arcs are read from scratch space at once. Fewer would cost
// as much, in the call.
const pageArcs = 256

// A reader reads a graph's arcs in any order, through a direct-mapped cache of
// those that are not in its head. It is for one goroutine.
//
// The loops over lists have no room for errors. After a failure it returns zeros,
// and the caller checks err before it believes what it counted.
type reader struct {
	*graph
	pages []uint32
	held  []int64 // by page of the cache, a power of two of them: the graph's page, plus 1
	err   error
}

// view returns the first arcs from at up to end, at least one. They are valid until
// the next call.
func (r *reader) view(at, end int64) []uint32 {
	if at < int64(len(r.head)) {
		return r.head[at:min(end, int64(len(r.head)))]
	}
	number := at / pageArcs
	slot, first := number&int64(len(r.held)-1), number*pageArcs
	page := r.pages[slot*pageArcs:][:min(pageArcs, r.arcs.Len()-first)]
	if r.held[slot] != number+1 {
		r.held[slot] = number + 1
		if r.err == nil {
			r.err = r.arcs.Read(page, first)
		}
		if r.err != nil {
			clear(page)
		}
	}
	return page[at-first : min(end-first, int64(len(page)))]
}

// seek returns the place of the first neighbour from v up, in a part of a list.
func (r *reader) seek(at, end int64, v uint32) int64 {
	for at < end {
		probe := at
		if end > int64(len(r.head)) && end-at > pageArcs {
			probe += (end - at) / 2
		}
		switch run := r.view(probe, end); {
		case run[0] >= v:
			end = probe
		case run[len(run)-1] < v:
			at = probe + int64(len(run))
		default:
			i, _ := slices.BinarySearch(run, v)
			return probe + int64(i)
		}
	}
	return at
}
