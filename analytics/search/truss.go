package search

import (
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/analytics/internal/unionfind"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A bound is the vertices whose degree lets them be in a k-truss, and the edges
// among them. Both are the store's first.
type bound struct{ vertices, edges int64 }

func findBound(j *job.Job, s *store.Store, k int) (b bound, err error) {
	if b.vertices, err = s.WithDegree(j, int64(k)-1); err != nil {
		return b, err
	}
	if b.edges, err = s.EdgesAmong(j, b.vertices); err == nil && b.edges >= unionfind.None {
		err = fmt.Errorf("%d edges may lie in the %d-truss, and a search can number only %d", b.edges, k, int64(unionfind.None-1))
	}
	return b, err
}

// workBytes returns the memory in which to peel, list triangles or sort, whatever
// the graph, given that those need room for a few of its longest lists.
func workBytes(s store.Shape) int64 { return 320<<10 + 64*int64(math.Sqrt(float64(s.Edges))) }

// A truss is those edges of a store whose value is at least least. They are
// numbered from 0 in the store's order.
type truss struct {
	bound  bound
	job    *job.Job
	store  *store.Store
	values *array.Array[uint32] // by the store's edge
	least  uint32
	edges  int // its own
}

// edgeBatch is how many edges are read at once.
const edgeBatch = 2048

// each visits the edges (us[i], vs[i]) in order, in batches. The first has the number first.
func (t *truss) each(phase string, visit func(first int, us, vs, values []uint32) error) error {
	a := t.job.Arena("reading the truss")
	defer a.Free()
	values := job.Make[uint32](a, edgeBatch)
	if err := a.Err(); err != nil {
		return err
	}
	t.job.Phase(phase, "edges", t.store.Shape().Edges)
	done := 0
	return store.ScanEdges(t.job, t.store, store.ScanOptions{}, edgeBatch, func(e store.Edges) error {
		if err := t.values.Read(values[:len(e.U)], e.First); err != nil {
			return err
		}
		n := 0
		for i, value := range values[:len(e.U)] {
			if value >= t.least {
				e.U[n] = e.U[i]
				e.V[n] = e.V[i]
				values[n] = value
				n++
			}
		}
		if n > 0 && (int64(e.U[n-1]) >= t.bound.vertices || done+n > t.edges) {
			return t.store.WrongDegrees()
		}
		first := done
		done += n
		return visit(first, e.U[:n], e.V[:n], values[:n])
	})
}

// lists holds a truss in memory, to give the edges of a triangle their numbers.
type lists struct {
	starts []uint32 // by vertex, and one more
	heads  []uint32 // by edge: its lower end
}

func newLists(a *job.Arena, vertices, edges int64) lists {
	return lists{starts: job.Make[uint32](a, int(vertices)+1), heads: job.Make[uint32](a, int(edges))}
}

// load reads the lists into a. It also fills levels with the values, unless that is nil.
func (t *truss) load(a *job.Arena, levels []uint16) (lists, error) {
	l := newLists(a, t.bound.vertices, int64(t.edges))
	if err := a.Err(); err != nil {
		return l, err
	}
	err := t.each("load", func(first int, us, vs, values []uint32) error {
		copy(l.heads[first:], vs)
		for i, u := range us {
			l.starts[u+1]++
			if levels != nil {
				levels[first+i] = uint16(values[i])
			}
		}
		return nil
	})
	for v := range t.bound.vertices {
		l.starts[v+1] += l.starts[v]
	}
	return l, err
}

// triangles visits the truss's triangles as three edges each, on all workers at once.
func (t *truss) triangles(l lists, visit func(worker int, triangles [][3]uint32)) error {
	if t.edges == 0 {
		return nil
	}
	opts := pass.Options{Pivots: &pass.Range{End: t.bound.edges}}
	_, err := pass.Triangles(t.job, t.store, opts, func(worker int, triangles [][3]uint32) error {
		visit(worker, l.number(triangles))
		return nil
	})
	return err
}

// number turns triangles u > v > w into their edges (u, v), (u, w) and (v, w), and
// drops those that lack one. They come in runs of one (u, v) and ascending w, so
// each search goes on from the last.
func (l lists) number(triangles [][3]uint32) [][3]uint32 {
	n := 0
	for i := 0; i < len(triangles); {
		u := triangles[i][0]
		v := triangles[i][1]
		w := triangles[i][2]
		if int(u)+1 >= len(l.starts) {
			i++
			continue
		}
		uw := l.starts[u]
		vw := l.starts[v]
		end := l.starts[v+1]
		uv, present := l.seek(uw, l.starts[u+1], v)
		for {
			if present {
				var inU, inV bool
				uw, inU = l.seek(uw, uv, w)
				vw, inV = l.seek(vw, end, w)
				if inU && inV {
					triangles[n] = [3]uint32{uv, uw, vw}
					n++
				}
			}
			i++
			if i == len(triangles) || triangles[i][0] != u || triangles[i][1] != v || triangles[i][2] < w {
				break
			}
			w = triangles[i][2]
		}
	}
	return triangles[:n]
}

// seek returns the first edge from start up to end whose head is not below v, and
// whether it is v. It gallops, since that edge is mostly near the start.
func (l lists) seek(start, end, v uint32) (uint32, bool) {
	list := l.heads[start:end]
	low := 0
	step := 4
	for ; low+step < len(list) && list[low+step-1] < v; step *= 4 {
		low += step
	}
	for n := min(step, len(list)-low); n > 1; n -= n / 2 {
		// This is "if list[low+n/2-1] < v { low += n/2 }" without a branch, which would go either way.
		low += n / 2 & int((int64(list[low+n/2-1])-int64(v))>>63)
	}
	if low < len(list) && list[low] < v {
		low++
	}
	return start + uint32(low), low < len(list) && list[low] == v
}
