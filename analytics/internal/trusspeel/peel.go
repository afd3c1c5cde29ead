// Package trusspeel finds trusses by removing the edges that lie in the fewest triangles.
//
// The support of an edge is the number of triangles on it. One triangle pass counts the
// supports, and the rest is this loop:
//
//	for level = 1, 2, …:                                    supports.go
//	    while some edges have a support of level or less:   a round; rounds.go
//	        for each such edge (u, v), in parallel:         worker.go
//	            for each w in the lists of both u and v:
//	                lower the supports of (u, w) and (v, w), but not below level
//	        remove those edges; their trussness is level+2
//
// It is fast because a round groups its edges by v, the end of higher degree. So a long
// list is marked once, in a bitmap, and only the short lists are read. Lists are
// compacted as their edges go, and a search for a single truss first drops most of the
// graph by cheaper tests (prune.go).
//
// It needs a few hundred KiB. A placement (placement.go) says which parts of the state
// are in memory. Lists that do not fit are read from scratch space in each round's
// order (prefetch.go), until the edges that are left do fit.
package trusspeel

import (
	"fmt"
	"math"
	"sort"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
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
	onDisk bool // whether any lists have been peeled on disk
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
func Decompose(j *job.Job, s *store.Store, keep int64) (_ *array.Array[uint32], sum Summary, err error) {
	o := &solver{job: j}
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
	hubs, err := s.WithDegree(j, hubLength)
	if err != nil {
		return nil, sum, err
	}
	sum.Wanted = z.wanted(j.Threads, hubs)
	if err := o.peel(s, values, z, allLevels); err != nil {
		return nil, sum, err
	}
	sum.Profile = make([]int64, s.Shape().MaxList+2) // a truss's last vertex lists k-1 others
	err = array.Update(j, values, func(_ int64, part []uint32) error {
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
	sum.Profile = sum.Profile[:sum.Truss+1]
	sum.OnDisk = o.onDisk

	// The result moves into or out of memory, as keep asks. It stays on disk if it would
	// leave less than a quarter of the memory for making the copy.
	bytes := bytesOf[uint32](values.Len())
	wantHeld := bytes <= keep
	if values.Spilled() != wantHeld || values.Spilled() && bytes > j.Free()*3/4 {
		return values, sum, nil
	}
	moved, err := array.Move(o.job, values, values.Len(), keep)
	return moved, sum, err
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
	z, err := o.survey(s, support)
	support, err = orClose(support, err)
	return support, z, err
}

// survey finds the size of a graph from its supports.
func (o *solver) survey(s *store.Store, support *array.Array[uint32]) (size, error) {
	z := size{edges: support.Len(), reading: adjacency.WorkBytes(s.Shape())}
	last := int64(0) // No edge after this one lies in a triangle.
	err := array.Each(o.job, support, func(first int64, part []uint32) error {
		live, highest := 0, z.support
		for _, n := range part {
			live += one(n > 0)
			highest = max(highest, n)
		}
		z.live += int64(live)
		z.support = highest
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
	}
	p := z.place(o.job.Free(), o.job.Threads)
	// The subgraph of the live edges is written first if it is far smaller, or if only
	// it can be numbered or held.
	if z.sparse() || z.edges > maxEdges || !p.holdsLists && o.fitsAlone(z, z.live) {
		return o.peelAbove(s, support, 0, want)
	}
	// Peeling on disk stops when the edges that are left would be placed better.
	few := int64(0)
	if !p.holdsLists {
		o.onDisk = true
		few = o.room(z)
		if !p.holdsSupports || !p.holdsHeaders {
			few = max(few, z.live/2)
		}
		// The lists, as much again for the keys that sort them, and the ends.
		scratch := 2*bytesOf[arc](2*z.live) + bytesOf[pair](z.edges)
		if err := call.CheckScratch(o.job, scratch, "finding trusses"); err != nil {
			return err
		}
	}
	return o.peelAs(p, s, support, want, few)
}

// peelAs is peel by one placement until no more than few edges are left, and then by
// whichever suits those.
func (o *solver) peelAs(p placement, s *store.Store, support *array.Array[uint32], want levels, few int64) error {
	level, finished, err := peelLevels(o.job, p, s, support, want, few)
	if err != nil || finished {
		return err
	}
	return o.peelAbove(s, support, level, levels{level + 1, want.last})
}

// fitsAlone reports whether a subgraph of so many edges could be peeled in memory.
func (o *solver) fitsAlone(z size, edges int64) bool { return edges < z.edges && edges <= o.room(z) }

// room returns the most edges of a subgraph that could be peeled in memory.
func (o *solver) room(z size) int64 {
	free := o.job.Free()
	free -= 2 * (free / selectionShare) // for the selection, and for reading beside it
	return int64(sort.Search(int(min(z.live, math.MaxInt32)), func(n int) bool {
		z.edges = int64(n) + 1
		z.live = z.edges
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
		if err := c.pack(support, packed); err != nil {
			return orClose(packed, err)
		}
		z, err := o.survey(sub, packed)
		if err != nil {
			return orClose(packed, err)
		}
		return orClose(packed, o.peel(sub, packed, z, want))
	})
}
