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
	span span
	adj  []uint32 // the lists, end to end
	// The pivot edges of vertex span.first+i are adj[bounds[i]:bounds[i+1]].
	bounds []uint32

	// For counting: the pivots from span.first up to rowsEnd also have rows of bits, which
	// lie in lines. The rows of the vertices before them would take firstLine lines.
	lines     []kernel.Line
	rowsEnd   int64
	firstLine uint32
	// For counting, if the window holds hubs: the memory of the pool.
	pool    poolArrays
	hasPool bool

	// For crediting edges: the triangles so far on each entry of adj and, if the
	// lists come from pieces, the number of each list's first edge.
	counts     []uint32
	firstEdges []int64

	// For listing: the ids of the entries of adj and of the vertices, the text that they
	// refer to, and work space for finding them.
	entryIDs, vertexIDs []int64
	texts               store.Texts
	places              []uint32
}

// carve lays out in memory the arrays for a window that has the given number of vertices
// from first on. It returns the bytes that they take. If memory is too short, they cannot
// be used.
func (w *window) carve(l *layout, memory []uint64, first, vertices, edges int64) (bytes int64) {
	s := &slab{words: memory}
	// The lines come first, where each lies within one line of the cache.
	w.lines = take[kernel.Line](s, l.rowRoom(first, first+vertices), 0)
	w.hasPool = l.poolEntries > 0 && first < l.hubs
	if w.hasPool {
		w.pool = takePoolArrays(s, l.poolEntries)
	}
	w.adj = take[uint32](s, edges, kernel.Pad)
	w.bounds = take[uint32](s, vertices+1, 0)
	switch l.goal {
	case byEdge:
		w.counts = take[uint32](s, edges, kernel.Pad)
		if l.inPieces {
			w.firstEdges = take[int64](s, vertices, 0)
		}
	case listing:
		w.entryIDs = take[int64](s, edges+kernel.MaskBits, 0)
		w.vertexIDs = take[int64](s, vertices, 0)
		w.places = take[uint32](s, edges, 0)
	}
	return 8 * s.taken
}

// pivots returns the places in adj of the pivot edges of v.
func (w *window) pivots(v int64) kernel.Span {
	i := v - w.span.first
	return kernel.Span{Start: w.bounds[i], End: w.bounds[i+1]}
}

// A slab is memory from which arrays are taken one after another.
type slab struct {
	words []uint64
	taken int64 // the words that were asked for, even beyond the end
}

// take returns n elements with some spare capacity, or nil if the slab is used up.
func take[T any](s *slab, n, spare int64) []T {
	start := s.taken
	s.taken += ((n+spare)*int64(raw.Size[T]()) + 7) / 8
	if s.taken > int64(len(s.words)) {
		return nil
	}
	return raw.Cast[T](s.words[start:s.taken])[: n : n+spare]
}

// windowSize returns the bytes of a window of the given size, besides its texts and what
// it holds for hubs.
func (l *layout) windowSize(vertices, edges int64) int64 {
	return new(window).carve(l, nil, l.hubs, vertices, edges)
}

// spanSize returns the bytes of a span's window, besides its texts.
func (l *layout) spanSize(s span) int64 {
	return new(window).carve(l, nil, s.first, s.end-s.first, s.top-s.base)
}

// hubBytes returns what a window of the vertices from first up to end holds for hubs.
func (l *layout) hubBytes(first, end int64) int64 {
	return l.spanSize(span{first: first, end: end}) - l.windowSize(end-first, 0)
}

// windowCosts returns the bytes that a window takes for a vertex and for an edge. Arrays
// are rounded up to whole words, so this is exact for even numbers of them.
func (l *layout) windowCosts() (vertex, edge int64) {
	empty := l.windowSize(0, 0)
	return (l.windowSize(2, 0) - empty) / 2, (l.windowSize(0, 2) - empty) / 2
}

// loadPart is about how many vertices and edges a worker loads at once.
const loadPart = 256 << 10

// load reads a span into the window, and reports whether its ids fit.
func (p *pass) load(s span) (fits bool, err error) {
	w := &p.window
	w.span = s
	vertices, edges := s.end-s.first, s.top-s.base
	if edges < 0 || w.carve(p.layout, p.memory, s.first, vertices, edges) > 8*int64(len(p.memory)) {
		return false, p.lists().Inconsistent(s.first)
	}
	workers := int64(len(p.team))
	parts := max(workers, (vertices+edges)/loadPart)
	// Parts are taken in order, so each asks the disk for one that is a few ahead.
	ahead := min(2*workers, parts)
	p.lists().Prefetch(s.first, vertices*ahead/parts, s.base, edges*ahead/parts)
	err = p.job.Each(len(p.team), int(parts), func(worker, i int) error {
		lists := p.team[worker].cones.lists
		from, to := evenPart(edges, i, parts)
		first, end := evenPart(vertices, i, parts)
		lists.Prefetch(s.first+first+ahead*(end-first), end-first, s.base+from+ahead*(to-from), to-from)
		if err := lists.Adj.Read(w.adj[from:to], s.base+from); err != nil {
			return err
		}
		// Callers index arrays by the numbers that they are given.
		if p.layout.goal == numbering && from < to && int64(slices.Max(w.adj[from:to])) >= s.end {
			return p.store.Damaged(store.Adj, "a list near byte %d names a vertex above its own", 4*(s.base+from))
		}
		return w.loadBounds(lists, first, end)
	})
	if err != nil {
		return false, err
	}
	w.bounds[0] = uint32(s.pivots.Start - s.base)
	w.bounds[vertices] = uint32(s.pivots.End - s.base)
	if w.bounds[0] > w.bounds[1] || w.bounds[vertices-1] > w.bounds[vertices] {
		return false, p.lists().Inconsistent(s.first)
	}
	clear(w.counts)
	if err := p.prepareHubs(); err != nil || p.layout.goal != listing {
		return true, err
	}
	return p.loadIDs()
}

// prepareHubs readies the rows and the pool of a window whose lists are loaded.
func (p *pass) prepareHubs() error {
	if p.window.hasPool {
		p.pool.use(p.window.pool)
	}
	return p.fillRows()
}

// evenPart returns the bounds of part i, when n things are cut into equal parts.
func evenPart(n int64, i int, parts int64) (from, to int64) {
	return n * int64(i) / parts, n * int64(i+1) / parts
}

// loadBounds finds the ends of the window's lists from first up to end. It checks
// them against the index, so that they ascend within the window whatever the
// store holds: the kernels rely on that.
func (w *window) loadBounds(lists *store.Lists, first, end int64) error {
	if first == end {
		return nil
	}
	start, err := lists.Start(w.span.first + first)
	if err != nil {
		return err
	}
	stop, err := lists.Start(w.span.first + end)
	if err != nil {
		return err
	}
	ends := w.bounds[first+1 : end+1]
	n, err := lists.Ends(ends, w.span.first+first, start-w.span.base, w.span.top-w.span.base)
	if err == nil && (start < w.span.base || n < len(ends) || int64(ends[n-1]) != stop-w.span.base) {
		return lists.Inconsistent(w.span.first + first)
	}
	return err
}

// labelPart is how many entries are labelled at once if the store has few ids.
// Their labels are written in no order, which is faster within the cache.
const labelPart = 256 << 10

// loadIDs finds the ids of the window's vertices and entries, and reports whether their
// texts fit.
func (p *pass) loadIDs() (fits bool, err error) {
	w, s := &p.window, p.window.span
	w.texts.Reset()

	// Each part reads the ids of all vertices before the window's end, so parts
	// are few. Each also has its own copy of a text.
	start, count := s.pivots.Start-s.base, s.pivots.End-s.pivots.Start
	parts := int64(len(p.team))
	if p.layout.textBytes == 0 {
		parts *= max(1, count/max(labelPart, s.end)/parts)
	}
	var overflow atomic.Bool
	err = p.job.Each(len(p.team), int(parts), func(worker, i int) error {
		labeler := p.team[worker].labeler
		first, end := evenPart(s.end-s.first, i, parts)
		fits, err := labeler.LabelRange(w.vertexIDs[first:end], s.first+first, &w.texts)
		if fits {
			from, to := evenPart(count, i, parts)
			from, to = start+from, start+to
			fits, err = labeler.Label(w.entryIDs[from:to], w.adj[from:to], w.places[from:to], &w.texts)
		}
		if !fits {
			overflow.Store(true)
		}
		return err
	})
	return !overflow.Load(), err
}
