package pass

import (
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A window is the lists of a span, in memory.
type window struct {
	span
	adj []uint32
	// The pivots of vertex first+i are adj[bounds[i]:bounds[i+1]].
	bounds []uint32

	// For crediting edges: the triangles so far on each entry of adj and, if the
	// lists are not consecutive in the graph, each one's first edge.
	counts     []uint32
	firstEdges []int64

	// For listing: the ids of the entries of adj, and of the vertices.
	entryIDs, vertexIDs []int64
	texts               store.Texts
}

// carve takes n elements from the front of a slab.
func carve[T any](slab *[]uint64, n int64) []T {
	words := (n*int64(raw.Size[T]()) + 7) / 8
	part := raw.Cast[T]((*slab)[:words])
	*slab = (*slab)[words:]
	return part[:n:n]
}

// load reads a span into the window, and reports whether its ids fit.
func (p *pass) load(s span) (fits bool, err error) {
	w, slab := &p.window, p.slab
	vertices, edges := s.end-s.first, s.top-s.base
	if p.slabBytes(vertices, edges) > 8*int64(len(slab)) {
		return false, p.team[0].cones.lists.Inconsistent(s.first)
	}
	w.span = s
	w.adj, w.bounds = carve[uint32](&slab, edges+kernel.Pad)[:edges], carve[uint32](&slab, vertices+1)

	pieces := int(max(int64(p.workers), (vertices+edges)>>18))
	part := func(n int64, i int) (from, to int64) {
		return n * int64(i) / int64(pieces), n * int64(i+1) / int64(pieces)
	}
	err = p.job.Each(p.workers, pieces, func(worker, i int) error {
		lists := p.team[worker].cones.lists
		from, to := part(edges, i)
		first, end := part(vertices, i)
		lists.Prefetch(s.first+first, 2*int64(p.workers)*(end-first), s.base+from, 2*int64(p.workers)*(to-from))
		if err := lists.Adj.Read(w.adj[from:to], s.base+from); err != nil {
			return err
		}
		// Callers index arrays by the numbers that they are given.
		if p.goal == numbering && from < to && int64(slices.Max(w.adj[from:to])) >= s.end {
			return p.store.Damaged(store.Adj, "a list near byte %d names a vertex above its own", 4*(s.base+from))
		}
		return w.loadBounds(lists, first, end)
	})
	if err != nil {
		return false, err
	}
	w.bounds[0], w.bounds[vertices] = uint32(s.pivots.Start-s.base), uint32(s.pivots.End-s.base)
	if w.bounds[0] > w.bounds[1] || w.bounds[vertices-1] > w.bounds[vertices] {
		return false, p.team[0].cones.lists.Inconsistent(s.first)
	}
	if p.goal == byEdge {
		w.clearCounts(&slab)
	}
	if p.goal != listing {
		return true, nil
	}
	return p.loadIDs(slab)
}

func (w *window) clearCounts(slab *[]uint64) {
	w.counts = carve[uint32](slab, int64(len(w.adj))+kernel.Pad)[:len(w.adj)]
	clear(w.counts)
}

// loadBounds finds the ends of the window's lists from first up to end. It checks
// them against the index, so that they ascend within the window whatever the
// store holds: the kernels rely on that.
func (w *window) loadBounds(lists *store.Lists, first, end int64) error {
	if first == end {
		return nil
	}
	start, err := lists.Start(w.first + first)
	if err != nil {
		return err
	}
	stop, err := lists.Start(w.first + end)
	if err != nil {
		return err
	}
	ends := w.bounds[first+1 : end+1]
	n, err := lists.Ends(ends, w.first+first, start-w.base, w.top-w.base)
	if err == nil && (start < w.base || n < len(ends) || int64(ends[n-1]) != stop-w.base) {
		return lists.Inconsistent(w.first + first)
	}
	return err
}

// labelPiece is how many entries are labelled at once if the store has few ids.
// Their labels are written in no order, which is faster within the cache.
const labelPiece = 256 << 10

func (p *pass) loadIDs(slab []uint64) (fits bool, err error) {
	w := &p.window
	vertices, edges := w.end-w.first, w.top-w.base
	w.entryIDs, w.vertexIDs = carve[int64](&slab, edges+kernel.MaskBits), carve[int64](&slab, vertices)
	places := carve[uint32](&slab, edges)
	w.texts.Reset()

	// Each piece reads the ids of all vertices before the window's end, so pieces
	// are few. Each also has its own copy of a text.
	start, count := w.pivots.Start-w.base, w.pivots.End-w.pivots.Start
	pieces := int64(p.workers)
	if p.textBytes == 0 {
		pieces *= max(1, count/max(labelPiece, w.end)/pieces)
	}
	var overflow atomic.Bool
	err = p.job.Each(p.workers, int(pieces), func(worker, i int) error {
		labeler := p.team[worker].collector.(*lister).labeler
		from, to := vertices*int64(i)/pieces, vertices*int64(i+1)/pieces
		fits, err := labeler.LabelRange(w.vertexIDs[from:to], w.first+from, &w.texts)
		if fits {
			from, to = start+count*int64(i)/pieces, start+count*int64(i+1)/pieces
			fits, err = labeler.Label(w.entryIDs[from:to], w.adj[from:to], places[from:to], &w.texts)
		}
		if !fits {
			overflow.Store(true)
		}
		return err
	})
	return !overflow.Load(), err
}
