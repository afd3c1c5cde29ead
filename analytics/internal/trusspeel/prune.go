package trusspeel

import (
	"cmp"
	"errors"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Truss finds the k-truss, for k from 3 on. Its edges are those with a value of k-2
// or more. It uses all free memory while it runs.
func Truss(j *job.Job, s *store.Store, k uint32) (*array.Array[uint32], Summary, error) {
	o := &solver{job: j}
	if err := require(j, s); err != nil {
		return nil, Summary{}, err
	}
	values, err := o.byDegree(s, levels{k - 3, k - 3}, math.MaxInt64)
	if err != nil {
		return nil, Summary{}, err
	}
	sum := Summary{Truss: k, OnDisk: o.onDisk}
	sum.Edges, err = o.above(values, k-3)
	values, err = orClose(values, err)
	return values, sum, err
}

// Max is Truss for the highest k that leaves an edge, which may be 2.
//
// It tries ever lower bounds. A bound that is too high fails cheaply, because
// pruning leaves little of the graph; the first that holds is peeled to the top.
func Max(j *job.Job, s *store.Store) (*array.Array[uint32], Summary, error) {
	o := &solver{job: j}
	if err := require(j, s); err != nil {
		return nil, Summary{}, err
	}
	shape := s.Shape()
	// The last vertex of a k-truss lists k-1 others.
	level := uint32(max(shape.MaxList-1, 0))
	for ; level > 0; level = lowerBound(level) {
		values, err := o.byDegree(s, levels{level - 1, math.MaxUint32}, shape.Edges/3)
		if err == errTooMany {
			break
		}
		if values, sum, err := o.top(values, err, level); err != nil || values != nil {
			return values, sum, err
		}
	}

	// Degrees rule out too little, so one count of supports serves all further bounds.
	support, z, err := o.count(s)
	if err != nil {
		return nil, Summary{}, err
	}
	for level = min(level, z.support); level > 0; level = lowerBound(level) {
		values, err := o.bySupport(s, support, levels{level - 1, math.MaxUint32}, z.live*3/4)
		if err == errTooMany {
			break
		}
		if values, sum, err := o.top(values, err, level); err != nil || values != nil {
			support.Close()
			return values, sum, err
		}
	}
	return o.top(support, o.peel(s, support, z, allLevels), 0)
}

// lowerBound returns the next level to try, which is lower by a quarter.
func lowerBound(level uint32) uint32 { return level - (level+3)/4 }

// top takes the outcome of peeling from a level on, and describes the highest truss.
// If no edge reached that level it closes values, and returns nil.
func (o *solver) top(values *array.Array[uint32], err error, least uint32) (*array.Array[uint32], Summary, error) {
	highest := least
	edges := int64(0)
	if err == nil {
		err = array.Each(o.job, values, func(_ int64, part []uint32) error {
			for _, level := range part {
				if level > highest {
					highest, edges = level, 0
				}
				edges += int64(one(level == highest))
			}
			return nil
		})
	}
	if err != nil || edges == 0 && least > 0 {
		return nil, Summary{}, cmp.Or(err, values.Close())
	}
	sum := Summary{Edges: edges, OnDisk: o.onDisk}
	if edges > 0 {
		sum.Truss = highest + 2
	}
	return values, sum, nil
}

// above counts the values above a level.
func (o *solver) above(values *array.Array[uint32], level uint32) (edges int64, err error) {
	err = array.Each(o.job, values, func(_ int64, part []uint32) error {
		n := 0
		for _, value := range part {
			n += one(value > level)
		}
		edges += int64(n)
		return nil
	})
	return edges, err
}

// errTooMany says that pruning leaves more edges than its caller has use for.
var errTooMany = errors.New("too many edges are left")

// worthwhile reports whether a subgraph is small enough to repay writing it.
func worthwhile(kept, edges int64) bool { return kept <= edges*3/4 }

// Levels that wait for the work on a subgraph are in memory only if they take no more
// than a waitingShare of it. Those that are a result may take a resultShare.
const waitingShare, resultShare = 32, 4

// zeros returns an array for levels that must outlast the work on a subgraph.
func (o *solver) zeros(edges int64) (*array.Array[uint32], error) {
	return array.New[uint32](o.job, edges, o.job.Free()/waitingShare)
}

// byDegree returns levels, after dropping the vertices whose degree is too low to
// outlast the first. It gives up if more than most edges are left.
func (o *solver) byDegree(s *store.Store, want levels, most int64) (*array.Array[uint32], error) {
	shape := s.Shape()
	degree := want.first + 2
	vertices, err := s.WithDegree(o.job, int64(degree))
	switch {
	case err != nil:
		return nil, err
	case int64(degree) > shape.MaxList || vertices <= int64(degree):
		return o.zeros(shape.Edges)
	case vertices > shape.Vertices/2:
		return o.byCore(s, want, most)
	}
	prefix, err := store.Prefix(o.job, s, vertices)
	if err != nil {
		return nil, err
	}
	defer prefix.Close()
	values, err := o.byCore(prefix, want, most)
	if err != nil {
		return nil, err
	}
	return array.Move(o.job, values, shape.Edges, o.job.Free()/resultShare)
}

// byCore is byDegree for the degrees that are left as vertices go.
func (o *solver) byCore(s *store.Store, want levels, most int64) (*array.Array[uint32], error) {
	edges := s.Shape().Edges
	c, err := newSelection(o.job, edges)
	if err != nil {
		return nil, err
	}
	defer c.marks.Close()
	switch err := c.core(s, want.first+2); {
	case err != nil:
		return nil, err
	case c.kept > most:
		return nil, errTooMany
	case !worthwhile(c.kept, edges):
		return o.recount(s, want)
	}
	return o.selected(s, c, want)
}

// core selects the edges among vertices that may have a degree, if a count for each
// vertex fits. It stops once a scan drops little, and marks nothing unless
// the subgraph is worthwhile.
func (c *selection) core(s *store.Store, degree uint32) error {
	j, shape := c.job, s.Shape()
	c.kept = shape.Edges
	var degrees []uint32
	var gone []uint8 // 1 for a vertex that has been dropped
	makeCounts := func(a *job.Arena) {
		degrees = job.Make[uint32](a, int(shape.Vertices))
		gone = job.Make[uint8](a, int(shape.Vertices))
	}
	if job.Measure(makeCounts) > j.Free()/2 { // The other half is for the scan.
		return nil
	}
	a := j.Arena("pruning")
	defer a.Free()
	makeCounts(a)
	if err := a.Err(); err != nil {
		return err
	}
	const batchesShare = 256 // An edge of a batch takes 16 bytes.
	batch := job.Fit(j.Free()/batchesShare, 256, 16<<10)
	for before := int64(math.MaxInt64); ; {
		j.Phase("prune", "edges", shape.Edges)
		err := store.ScanEdges(j, s, store.ScanOptions{}, batch, func(e store.Edges) error {
			for i, u := range e.U {
				left := uint32(1 ^ (gone[u] | gone[e.V[i]]))
				degrees[u] += left
				degrees[e.V[i]] += left
			}
			return nil
		})
		if err != nil {
			return err
		}
		var stay, leave int64 // the ends of edges
		for v, d := range degrees {
			degrees[v] = 0
			if d < degree {
				gone[v] = 1
				leave += int64(d)
			} else {
				stay += int64(d)
			}
		}
		c.kept = stay / 2
		if stay == 0 {
			return nil
		}
		if leave <= stay/16 || stay >= before-before/16 {
			break
		}
		before = stay
	}
	if !worthwhile(c.kept, shape.Edges) {
		return nil
	}
	j.Phase("prune", "edges", shape.Edges)
	c.kept = 0
	return store.ScanEdges(j, s, store.ScanOptions{}, batch, func(e store.Edges) error {
		marks := raw.Bytes(e.Spare)[:len(e.U)]
		kept := 0
		for i, u := range e.U {
			marks[i] = 1 ^ (gone[u] | gone[e.V[i]])
			kept += int(marks[i])
		}
		c.kept += int64(kept)
		return c.marks.Write(marks, e.First)
	})
}

// bySupport returns levels, after dropping the edges whose support is too low to
// outlast the first. It gives up if more than most edges are left.
func (o *solver) bySupport(s *store.Store, support *array.Array[uint32], want levels, most int64) (*array.Array[uint32], error) {
	c, err := newSelection(o.job, support.Len())
	if err != nil {
		return nil, err
	}
	defer c.marks.Close()
	if err := c.atLeast(support, want.first+1); err != nil {
		return nil, err
	}
	if c.kept > most {
		return nil, errTooMany
	}
	return o.selected(s, c, want)
}

// selected returns the levels of the selected edges among themselves, and 0 for others.
func (o *solver) selected(s *store.Store, c *selection, want levels) (*array.Array[uint32], error) {
	values, err := o.zeros(s.Shape().Edges)
	if k := int64(want.first) + 3; err != nil || c.kept/k < (k-1)/2 {
		return values, err // too few even for a clique
	}
	return orClose(values, c.within(s, values, func(sub *store.Store) (*array.Array[uint32], error) { return o.recount(sub, want) }))
}

// recount returns levels. While the first would take many edges at once, it drops
// them and counts again, which costs less than following their triangles.
func (o *solver) recount(s *store.Store, want levels) (*array.Array[uint32], error) {
	support, z, err := o.count(s)
	if err != nil || want.last == 0 {
		return support, err // dropping edges in no triangle changes no support
	}
	kept, err := o.above(support, want.first)
	switch {
	case err != nil || kept == 0 || kept == z.live && want.first == want.last:
		return orClose(support, err)
	case !worthwhile(kept, z.live):
		return orClose(support, o.peel(s, support, z, want))
	}
	c, err := newSelection(o.job, support.Len())
	if err != nil {
		return orClose(support, err)
	}
	defer c.marks.Close()
	if err := cmp.Or(c.atLeast(support, want.first+1), support.Close()); err != nil {
		return nil, err
	}
	return o.selected(s, c, want)
}
