package search

import (
	"context"
	"slices"

	"github.com/dmgt-go/dmgt/analytics/internal/unionfind"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A reader answers one question at a time from the index. It trusts no number that
// it reads, even under a good checksum.
type reader struct {
	graph store.Shape
	set   *store.Store
	job   *job.Job
	arena *job.Arena

	finder          *store.Finder
	levels, members *store.Column[uint32]
	starts          *store.Column[int64]
	nodes           *store.Column[node]
	few, many       *store.Column[[2]int64] // a long run of edges would only flush the cache

	heap  []uint32 // supernodes, the highest first
	found []uint64 // communities: rank<<32 | supernode
	batch [][2]int64
	text  []byte
}

const batchEdges = 4 * store.BlockBytes / 16

// readerBytes returns the memory of a reader, for vertices in up to most supernodes.
func readerBytes(graph *store.Store, most int64) int64 {
	// A column takes the same memory whatever it reads, so the graph stands in for its index.
	x := &Index{graph: graph, set: graph, most: int(most)}
	return job.Measure(func(a *job.Arena) { x.makeReader(a) })
}

func (x *Index) makeReader(a *job.Arena) *reader {
	j := x.job
	return &reader{
		graph:   x.graph.Shape(),
		set:     x.set,
		job:     j,
		arena:   a,
		finder:  store.NewFinder(x.graph, j, a, x.cache),
		levels:  store.NewColumn[uint32](x.set, j, a, levelsFile).Through(x.cache),
		members: store.NewColumn[uint32](x.set, j, a, membersFile).Through(x.cache),
		starts:  store.NewColumn[int64](x.set, j, a, startsFile).Through(x.cache),
		nodes:   store.NewColumn[node](x.set, j, a, nodesFile).Through(x.cache),
		few:     store.NewColumn[[2]int64](x.set, j, a, edgesFile).Through(x.cache),
		many:    store.NewColumn[[2]int64](x.set, j, a, edgesFile),
		heap:    job.Make[uint32](a, x.most),
		found:   job.Make[uint64](a, x.most),
		batch:   job.Make[[2]int64](a, batchEdges),
	}
}

func (x *Index) newReader() (*reader, error) {
	a := x.job.Arena("reading the index")
	r := x.makeReader(a)
	if err := a.Err(); err != nil {
		a.Free()
		return nil, err
	}
	return r, nil
}

func (r *reader) find(ctx context.Context, v uint32, k int, visit func(Row) error) (result Result, err error) {
	if int64(k-leastK) >= r.levels.Len() || int64(v)+1 >= r.starts.Len() {
		return result, ctx.Err()
	}
	lowest, err := r.levels.At(int64(k - leastK))
	if err != nil {
		return result, err
	}
	heap, err := r.supernodes(v, lowest)
	if err != nil {
		return result, err
	}
	found, err := r.climb(ctx, heap, lowest)
	if err != nil {
		return result, err
	}
	slices.Sort(found)
	for _, community := range found {
		n, err := r.nodes.At(int64(uint32(community)))
		if err == nil && int64(n.First)+int64(n.Edges) > r.few.Len() {
			err = r.set.Damaged(nodesFile, "supernode %d has edges that are not there", uint32(community))
		}
		if err == nil && visit != nil {
			err = r.list(ctx, n, result.Communities, visit)
		}
		if err != nil {
			return Result{}, err
		}
		result.Communities++
		result.Edges += int64(n.Edges)
	}
	return result, ctx.Err()
}

// supernodes returns those of v from lowest on, descending.
func (r *reader) supernodes(v, lowest uint32) ([]uint32, error) {
	var extent [2]int64
	if err := r.starts.Read(extent[:], int64(v)); err != nil {
		return nil, err
	}
	start, end := extent[0], extent[1]
	if start < 0 || end < start || end > r.members.Len() || end-start > int64(len(r.heap)) {
		return nil, r.set.Damaged(startsFile, "vertex %d cannot have the members %d to %d", v, start, end)
	}
	nodes := r.heap[:0]
	for i := end - 1; i >= start; i-- {
		n, err := r.members.At(i)
		if err != nil || n < lowest {
			return nodes, err
		}
		if int64(n) >= r.nodes.Len() || len(nodes) > 0 && n >= nodes[len(nodes)-1] {
			return nil, r.set.Damaged(membersFile, "those of vertex %d are out of order or out of range", v)
		}
		nodes = append(nodes, n)
	}
	return nodes, nil
}

// climb returns the distinct last ancestors from lowest on of a heap of supernodes.
// Since the highest always goes first, paths that meet are followed once.
func (r *reader) climb(ctx context.Context, heap []uint32, lowest uint32) ([]uint64, error) {
	found, last := r.found[:0], uint32(unionfind.None)
	for steps := 1; len(heap) > 0; steps++ {
		if steps%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		top, next := heap[0], uint32(unionfind.None)
		if top != last {
			n, err := r.nodes.At(int64(top))
			switch {
			case err != nil:
				return nil, err
			case n.Parent == unionfind.None || n.Parent < lowest:
				found = append(found, uint64(n.Rank)<<32|uint64(top))
			case n.Parent >= top:
				return nil, r.set.Damaged(nodesFile, "supernode %d cannot lie within supernode %d", top, n.Parent)
			default:
				next = n.Parent
			}
		}
		last = top
		if next == unionfind.None {
			next = heap[len(heap)-1]
			heap = heap[:len(heap)-1]
		}
		replaceTop(heap, next)
	}
	return found, nil
}

// replaceTop puts x in place of the greatest element of a binary heap, if it has any.
func replaceTop(heap []uint32, x uint32) {
	for i := 0; i < len(heap); {
		child := 2*i + 1
		if child+1 < len(heap) && heap[child+1] > heap[child] {
			child++
		}
		if child >= len(heap) || heap[child] <= x {
			heap[i] = x
			return
		}
		heap[i] = heap[child]
		i = child
	}
}

// list visits the edges of a community.
func (r *reader) list(ctx context.Context, n node, community int64, visit func(Row) error) error {
	edges := r.few
	if n.Edges > 4*batchEdges {
		edges = r.many
	}
	for at, end := int64(n.First), int64(n.First)+int64(n.Edges); at < end; {
		// After the first batch, reads start on a block and so are not copied twice.
		batch := r.batch[:min(batchEdges-at%batchEdges, end-at)]
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := edges.Read(batch, at); err != nil {
			return err
		}
		for _, ends := range batch {
			u, err := r.id(ends[1])
			if err != nil {
				return err
			}
			v, err := r.id(ends[0])
			if err != nil {
				return err
			}
			if err := visit(Row{Community: community, U: u, V: v}); err != nil {
				return err
			}
		}
		at += int64(len(batch))
		r.job.Advance(int64(len(batch)))
	}
	return nil
}

// id returns the id for an element of the store's ids.
func (r *reader) id(element int64) (binfmt.ID, error) {
	if r.graph.Kind.Inline() {
		return binfmt.ID(ident.InlineID(r.graph.Kind, element)), nil
	}
	return r.textID(store.TextRef(element))
}

func (r *reader) textID(ref store.TextRef) (_ binfmt.ID, err error) {
	if ref.Len() > feed.MaxIDBytes || ref.Offset()+int64(ref.Len()) > r.graph.TextBytes {
		return binfmt.ID{}, r.set.Damaged(edgesFile, "it names an id that the store does not have")
	}
	r.text, err = r.finder.AppendText(r.text[:0], ref)
	return binfmt.ID(ident.TextID(r.graph.Kind, string(r.text))), err
}
