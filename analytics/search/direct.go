package search

import (
	"slices"

	"github.com/dmgt-go/dmgt/analytics/internal/trusspeel"
	"github.com/dmgt-go/dmgt/analytics/internal/unionfind"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// fromTruss peels the k-truss and joins its edges through its triangles.
func fromTruss(j *job.Job, s *store.Store, v uint32, k int, visit func(Row) error) (Result, error) {
	b, err := findBound(j, s, k)
	if err != nil || int64(v) >= b.vertices {
		return Result{}, err
	}
	need := workBytes(s.Shape()) + job.Measure(func(a *job.Arena) {
		newLists(a, b.vertices, b.edges)
		job.Make[uint32](a, int(b.edges))                           // the forest
		job.Make[uint32](a, int(min(b.edges, s.Shape().MaxDegree))) // the edges at v
	})
	if err := j.Require(need, "the edges of the truss"); err != nil {
		return Result{}, err
	}
	values, summary, err := trusspeel.Truss(j, s, uint32(k))
	if err != nil {
		return Result{}, err
	}
	if !values.Spilled() && j.Free() < need {
		if values, err = array.Move(j, values, values.Len(), 0); err != nil {
			return Result{}, err
		}
	}
	defer values.Close()
	t := &truss{bound: b, job: j, store: s, values: values, least: uint32(k - 2), edges: int(summary.Edges)}

	a := j.Arena("the edges of the truss")
	defer a.Free()
	l, err := t.load(a, nil)
	if err != nil {
		return Result{}, err
	}
	t.values.Close()
	own := l.edgesOf(a, v)
	forest := unionfind.Forest(job.Make[uint32](a, t.edges))
	if err := a.Err(); err != nil || len(own) == 0 {
		return Result{}, err
	}
	if err := forest.Reset(t.job); err != nil {
		return Result{}, err
	}
	err = t.triangles(l, func(_ int, triangles [][3]uint32) {
		for _, edges := range triangles {
			root := forest.Parent(edges[0])
			for _, e := range edges[1:] {
				if forest.Parent(e) != root {
					root = forest.Join(root, e)
				}
			}
		}
	})
	if err != nil {
		return Result{}, err
	}
	for i, e := range own {
		own[i] = forest.Find(e)
	}
	slices.Sort(own)
	if err := makeRings(t.job, forest); err != nil {
		return Result{}, err
	}
	return t.list(l, forest, slices.Compact(own), visit)
}

// edgesOf returns the edges at v, in memory from a.
func (l lists) edgesOf(a *job.Arena, v uint32) []uint32 {
	start, end := l.starts[v], l.starts[v+1]
	n := int(end - start)
	for _, head := range l.heads[end:] {
		if head == v {
			n++
		}
	}
	edges := job.Make[uint32](a, n)[:0]
	for e := start; len(edges) < cap(edges); e++ {
		if e < end || l.heads[e] == v {
			edges = append(edges, e)
		}
	}
	return edges
}

// makeRings turns a forest into the next higher element of each one's set, or for
// the highest the least.
func makeRings(j *job.Job, forest unionfind.Forest) error {
	for x := range j.Indices(len(forest)) {
		forest[x] = forest[forest[x]]
	}
	for i := range j.Indices(len(forest)) {
		x := len(forest) - 1 - i
		if root := forest[x]; int(root) < x {
			forest[x], forest[root] = forest[root], uint32(x)
		}
	}
	return j.Err()
}

// list visits the communities that start with the given edges. Next is what makeRings left.
func (t *truss) list(l lists, next, firsts []uint32, visit func(Row) error) (Result, error) {
	var labeler *rows.Labeler[uint32]
	if visit != nil {
		var err error
		labeler, err = rows.NewLabeler(t.job, t.store, 2, t.job.Free(), func(ids []ident.ID, community uint32) error {
			return visit(Row{Community: int64(community), U: binfmt.ID(ids[0]), V: binfmt.ID(ids[1])})
		})
		if err != nil {
			return Result{}, err
		}
		defer labeler.Close()
	}
	t.job.Phase("rows", "edges", 0)
	result := Result{Communities: int64(len(firsts))}
	for community, first := range firsts {
		u := 0
		for e, more := first, true; more; e, more = next[e], next[e] != first {
			result.Edges++
			if labeler == nil {
				continue
			}
			if e >= l.starts[u+1] {
				u, _ = slices.BinarySearch(l.starts, e+1)
				u--
			}
			if err := labeler.Add(uint32(community), uint32(u), l.heads[e]); err != nil {
				return Result{}, err
			}
		}
	}
	if labeler == nil {
		return result, t.job.Err()
	}
	return result, labeler.Flush()
}
