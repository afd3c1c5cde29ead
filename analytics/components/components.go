// Package components finds the connected components of a store.
//
// It reads the edges once, on all cores, and joins their ends in a lock-free
// union-find forest. The edges stay on disk. Memory is 4 bytes and one bit for each
// vertex.
package components

import (
	"context"

	"github.com/dmgt-go/dmgt/analytics/internal/unionfind"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Options are the resources of a call. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
}

// A Row is a vertex and its component. Components are numbered from 0, in the
// order of their least ids.
type Row struct {
	Vertex    binfmt.ID
	Component int64
}

// Result describes the components. A vertex without edges is one of its own.
type Result struct {
	Components int64
	Largest    int64 // the vertices in the largest
	Usage      extmem.Usage
}

// Find finds the components. Unless visit is nil, it calls it for each vertex in
// the order of the ids; an error from visit ends the call and is returned.
func Find(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	n := graph.Shape().Vertices
	forest := 4 * n
	marks := n / 8
	buffers := max(store.ScanBytes(graph.Shape()), rows.Bytes(graph.Shape()))
	if err := j.Require(forest+marks+buffers, "the components' vertices"); err != nil {
		return Result{}, err
	}
	labels, err := array.New[uint32](j, n, forest)
	if err != nil {
		return Result{}, err
	}
	defer labels.Close()
	if err := connect(j, graph, labels.Held); err != nil {
		return Result{}, err
	}
	result, err := measure(j, labels.Held)
	if err == nil && visit != nil {
		if err = number(j, graph, labels.Held); err == nil {
			err = rows.Vertices(j, graph, labels, func(id ident.ID, _, component uint32) error {
				return visit(Row{Vertex: binfmt.ID(id), Component: int64(component)})
			})
		}
	}
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}

// connect joins the ends of all edges.
//
// Lists come hubs first and name only earlier vertices, so nearly every entry
// already has the root for its parent and costs one load. That is the saving that
// sampling (Afforest) is after, and a sample would take a scan of its own, with
// none of the lists to skip afterwards since they hold each edge only once. Label
// spreading (Contour) takes two scans at best, and more on long paths.
func connect(j *job.Job, s *store.Store, forest unionfind.Forest) error {
	j.Phase("connect", "edges", s.Shape().Edges)
	if err := forest.Reset(j); err != nil {
		return err
	}
	return store.ScanLists(j, s, store.ScanOptions{Workers: j.Threads, Bytes: j.Free()}, func(_ int, b store.Batch) error {
		for root, list := range b.Lists {
			for _, v := range list {
				if forest.Parent(v) != root {
					root = forest.Join(root, v)
				}
			}
		}
		return nil
	})
}

// measure counts the components. It leaves in each vertex its root, which is
// lower, and in a root its own number plus that of the vertices below it, which
// cannot overflow and takes no second array.
func measure(j *job.Job, forest []uint32) (result Result, err error) {
	for v := range j.Indices(len(forest)) {
		root := forest[v]
		if int(root) == v {
			result.Components++
		} else {
			root = min(root, forest[root])
			forest[v] = root
			forest[root]++
		}
		result.Largest = max(result.Largest, int64(forest[root]-root)+1)
	}
	return result, j.Err()
}

// number turns what measure left into the numbers of the components.
func number(j *job.Job, s *store.Store, labels []uint32) error {
	a := j.Arena("numbering the components")
	defer a.Free()
	numbered := job.Make[uint64](a, len(labels)/64+1) // marks roots
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("number", "vertices", int64(len(labels)))
	next := uint32(0)
	return s.EachInOrder(j, 16<<10, func(_ int64, batch []uint32) error {
		for _, v := range batch {
			if numbered[v/64]>>(v%64)&1 != 0 {
				continue
			}
			root := min(v, labels[v])
			if numbered[root/64]>>(root%64)&1 == 0 {
				numbered[root/64] |= 1 << (root % 64)
				labels[root] = next
				next++
			}
			labels[v] = labels[root]
		}
		j.Advance(int64(len(batch)))
		return nil
	})
}
