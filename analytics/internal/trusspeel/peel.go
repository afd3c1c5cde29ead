// Package trusspeel finds trusses by removing the edges that lie in the fewest triangles.
//
// The support of an edge is the number of triangles on it. At level k, every edge
// with a support of k or less goes, which lowers the supports of others until none
// is due. An edge that goes at level k has the trussness k+2.
//
// There is one algorithm, and a plan says which parts of its state are in memory.
// Lists that do not fit are read from scratch space in each round's order, until
// the edges that are left do fit.
package trusspeel

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A Summary describes a finished call.
type Summary struct {
	Truss  uint32 // the highest trussness, or the k that was asked for; 0 without edges
	Edges  int64  // of that truss
	OnDisk bool   // whether any lists were peeled on disk

	// Only a decomposition gives these.
	Profile []int64 // edges by trussness
	Wanted  int64   // a budget that would hold everything
}

// A solver serves one call. Its arrays hold levels, which are trussness less two.
type solver struct {
	job    *job.Job
	onDisk bool
	// adjust lets tests move parts of the state to disk.
	adjust func(*plan)
}

// levels bounds a peeling. The levels that it gives are exact above first and up
// to last, and otherwise only on the right side of those.
type levels struct{ first, last uint32 }

var allLevels = levels{0, math.MaxUint32}

// minBytes is the least free memory for a small graph. A larger one needs a little
// more, for longer blocks of supports.
const minBytes = 224 << 10

// require refuses a budget that is too small, before any work.
func require(j *job.Job, s *store.Store) error {
	shape := s.Shape()
	return j.Require(minBytes+32*int64(math.Sqrt(float64(min(shape.Edges, maxEdges)))), "finding trusses")
}

// Decompose returns the trussness of each edge, in memory if that takes no more
// than keep bytes, and a summary. It uses all free memory while it runs.
func Decompose(j *job.Job, s *store.Store, keep int64) (*array.Array[uint32], Summary, error) {
	return (&solver{job: j}).decompose(s, keep)
}

func (o *solver) decompose(s *store.Store, keep int64) (_ *array.Array[uint32], sum Summary, err error) {
	j := o.job
	if err := require(j, s); err != nil {
		return nil, sum, err
	}
	values, z, err := o.count(s)
	if err != nil {
		return nil, sum, err
	}
	defer func() {
		if err != nil {
			values.Close()
		}
	}()
	hubs, err := withDegree(j, s, hubLength)
	if err != nil {
		return nil, sum, err
	}
	sum.Wanted = z.wanted(j.Threads, hubs)
	if err := o.peel(s, values, z, allLevels); err != nil {
		return nil, sum, err
	}
	sum.Profile = make([]int64, s.Shape().MaxList+2) // a truss's last vertex lists k-1 others
	err = update(j, values, func(_ int64, part []uint32) error {
		for i, level := range part {
			part[i] = level + 2
			sum.Profile[level+2]++
		}
		return nil
	})
	if err != nil {
		return nil, sum, err
	}
	for k, edges := range sum.Profile {
		if edges > 0 {
			sum.Truss, sum.Edges = uint32(k), edges
		}
	}
	sum.Profile, sum.OnDisk = sum.Profile[:sum.Truss+1], o.onDisk
	if held := values.Held != nil; held == (4*values.Len() <= keep) || !held && 4*values.Len() > j.Free()*3/4 {
		return values, sum, nil
	}
	moved, err := o.extend(values, values.Len(), keep)
	return moved, sum, err
}

// extend closes values, and returns a copy with zeros added to make n elements.
func (o *solver) extend(values *array.Array[uint32], n, keep int64) (*array.Array[uint32], error) {
	defer values.Close()
	longer, err := array.New[uint32](o.job, n, keep)
	if err != nil {
		return nil, err
	}
	return orClose(longer, read(o.job, values, func(first int64, part []uint32) error { return longer.Write(part, first) }))
}

// keep returns the memory for an array of levels: none unless all else fits too,
// because it is only ever read in order.
func (o *solver) keep(vertices, edges int64) int64 {
	_, bytes := size{vertices: vertices, edges: edges, live: edges}.inMemory(o.job.Threads)
	return o.job.Free() - bytes
}

// count returns the supports of all edges.
func (o *solver) count(s *store.Store) (*array.Array[uint32], size, error) {
	support, _, err := pass.EdgeCounts(o.job, s, o.keep(s.Shape().Vertices, s.Shape().Edges))
	if err != nil {
		return nil, size{}, err
	}
	z, err := o.measure(s, support)
	support, err = orClose(support, err)
	return support, z, err
}

func (o *solver) measure(s *store.Store, support *array.Array[uint32]) (size, error) {
	z, last := size{edges: support.Len()}, int64(0)
	err := read(o.job, support, func(first int64, part []uint32) error {
		live, highest := 0, z.support
		for _, n := range part {
			live, highest = live+one(n > 0), max(highest, n)
		}
		z.live, z.support = z.live+int64(live), highest
		if live > 0 {
			last = first + int64(len(part)) - 1
		}
		return nil
	})
	if err != nil || z.live == 0 {
		return z, err
	}
	a := o.job.Arena("reading the store")
	defer a.Free()
	lists := store.NewLists(s, o.job, a, store.IndexStep)
	if err := a.Err(); err != nil {
		return z, err
	}
	v, _, err := lists.Owner(last)
	z.vertices = v + 1
	return z, err
}

// maxEdges is how many edges an arc can number.
const maxEdges = struck

// peel turns supports into levels.
func (o *solver) peel(s *store.Store, support *array.Array[uint32], z size, want levels) error {
	switch {
	case z.support <= want.first:
		return nil
	case z.live > maxEdges:
		return fmt.Errorf("%s edges lie in triangles, and trusses can be found among at most %s; ask for a single truss with a higher k",
			humanize.Comma(z.live), humanize.Comma(maxEdges))
	case z.sparse() || z.edges > maxEdges || !o.plan(z).lists && o.fitsAlone(z, z.live):
		return o.peelAbove(s, support, 0, want)
	}
	level, finished, err := o.run(s, support, o.plan(z), want)
	if err != nil || finished {
		return err
	}
	return o.peelAbove(s, support, level, levels{level + 1, want.last})
}

func (o *solver) plan(z size) plan {
	p := z.plan(o.job.Free(), o.job.Threads)
	if o.adjust != nil {
		o.adjust(&p)
	}
	return p
}

// fitsAlone reports whether a subgraph of so many edges could be peeled in memory.
func (o *solver) fitsAlone(z size, edges int64) bool { return edges < z.edges && edges <= o.room(z) }

// room returns the most edges of a subgraph that could be peeled in memory.
func (o *solver) room(z size) int64 {
	free := o.job.Free()
	free -= free / 32 // for the selection
	return int64(sort.Search(int(min(z.live, math.MaxInt32)), func(n int) bool {
		z.edges, z.live = int64(n)+1, int64(n)+1
		_, bytes := z.inMemory(o.job.Threads)
		return bytes > free
	}))
}

// peelAbove goes on with the subgraph of the edges whose support is above a level.
func (o *solver) peelAbove(s *store.Store, support *array.Array[uint32], level uint32, want levels) error {
	c, err := newSelection(o.job, support.Len())
	if err != nil {
		return err
	}
	defer c.marks.Close()
	if err := c.atLeast(support, level+1); err != nil {
		return err
	}
	return c.within(s, support, func(sub *store.Store) (*array.Array[uint32], error) {
		packed, err := array.New[uint32](o.job, c.kept, o.keep(sub.Shape().Vertices, c.kept))
		if err != nil {
			return nil, err
		}
		var z size
		if err = c.pack(support, packed, false); err == nil {
			z, err = o.measure(sub, packed)
		}
		if err == nil {
			err = o.peel(sub, packed, z, want)
		}
		return orClose(packed, err)
	})
}

// run peels by one plan. It stops after a level if the edges that are left are few
// enough for a better one.
func (o *solver) run(s *store.Store, support *array.Array[uint32], plan plan, want levels) (level uint32, finished bool, err error) {
	j, few := o.job, int64(0)
	if !plan.lists {
		o.onDisk, few = true, o.room(plan.size)
		if !plan.supports || !plan.records {
			few = max(few, plan.live/2)
		}
		// The lists, the ends, and the keys that sort them.
		if err := call.CheckScratch(j, 32*plan.live+8*plan.edges, "finding trusses"); err != nil {
			return 0, false, err
		}
	}
	p := &peeler{job: j, plan: plan}
	defer func() { err = cmp.Or(err, p.close()) }()
	if err := p.build(j, s, support, plan); err != nil {
		return 0, false, err
	}
	j.Phase("peel", "edges", plan.live)
	a := j.Arena("peeling")
	defer a.Free()
	if err := p.prepare(a, support); err != nil {
		return 0, false, err
	}
	for least := want.first; ; least = level + 1 {
		if level, err = p.supports.advance(least); err == nil && level <= want.last {
			err = p.level()
		}
		if err != nil {
			return 0, false, err
		}
		if finished = p.left == 0 || level >= want.last; finished || p.left <= few {
			return level, finished, p.supports.finish()
		}
	}
}
