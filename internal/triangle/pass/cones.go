package pass

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A block is the lists of some cones: list i is data[starts[i]:ends[i]]. An index into
// data is called a place.
type block struct {
	data         []uint32
	starts, ends []uint32
	tags         []int64 // by list, once they are read; the goal says what they are
	source       blockSource

	// Unless the lists come from records, their cones are the vertices from first on, and
	// data is the edges from edge on.
	first, edge int64
}

// eachBatch calls visit with runs of the block's lists that have up to size entries, not
// counting the first skip of each list. The first entry of a list is always skipped,
// because it has an empty prefix.
func (b *block) eachBatch(size int, visit func(starts, ends []uint32, skip int) error) error {
	batch := uint32(size)
	for starts, ends := b.starts, b.ends; len(starts) > 0; {
		n, _ := slices.BinarySearch(ends, starts[0]+batch+1)
		if n > 0 {
			if err := visit(starts[:n], ends[:n], 1); err != nil {
				return err
			}
			starts, ends = starts[n:], ends[n:]
			continue
		}
		// The next list is longer than a batch, and is visited in parts.
		for skip := uint32(1); starts[0]+skip < ends[0]; skip += batch {
			if err := visit(starts[:1], []uint32{min(ends[0], starts[0]+skip+batch)}, int(skip)); err != nil {
				return err
			}
		}
		starts, ends = starts[1:], ends[1:]
	}
	return nil
}

// A blockSource is where a block's lists come from.
type blockSource int

const (
	inRecords blockSource = iota // routed slices, or a piece
	inStore
	inWindow
)

// A coneReader brings cones to one worker, a block at a time.
type coneReader struct {
	job    *job.Job
	layout *layout
	lists  *store.Lists // nil with pieces
	namer  *store.Namer // nil unless ids are wanted

	data   []uint32
	bounds []uint32 // holds a block's starts and ends
	tags   []int64
	block  block
}

// newConeReader returns a reader of the store s or, if that is nil, of records alone.
func newConeReader(j *job.Job, s *store.Store, l *layout, a *job.Arena) *coneReader {
	r := &coneReader{
		job:    j,
		layout: l,
		data:   job.Make[uint32](a, l.blockRoom()+kernel.Pad),
		bounds: job.Make[uint32](a, 2*l.blockLists()),
	}
	if s != nil {
		r.lists = store.NewLists(s, j, a, l.degreeBatch())
		if l.mapping > 0 {
			r.lists.Deg.Map(a, l.mapping)
			r.lists.Adj.Map(a, l.mapping)
			r.stopMapping()
		}
	}
	if l.goal != counting {
		r.tags = job.Make[int64](a, l.blockLists())
	}
	return r
}

// consecutive completes a block of n lists whose ends follow bounds[0].
func (r *coneReader) consecutive(source blockSource, data []uint32, first, edge int64, n int) *block {
	r.bounds[0] = 0
	r.job.Advance(int64(len(data)))
	r.block = block{data: data, starts: r.bounds[:n], ends: r.bounds[1 : n+1], first: first, edge: edge, source: source}
	return &r.block
}

// readTags gives a block its tags. That waits until they are needed, because in a
// graph with locality most blocks hold no pivot of the window.
func (r *coneReader) readTags(b *block) error {
	if b.tags != nil {
		return nil
	}
	b.tags = r.tags[:len(b.starts)]
	switch r.layout.goal {
	case listing:
		return r.namer.Read(b.tags, b.first)
	case byEdge:
		for i, start := range b.starts {
			b.tags[i] = b.edge + int64(start)
		}
	default:
		for i := range b.tags {
			b.tags[i] = b.first + int64(i)
		}
	}
	return nil
}

// An access is how a scan gets at the store's files.
type access int

const (
	byReading access = iota
	byMapping
)

// mapUpTo makes the next reads go through mappings, as far as the list that holds the edge
// before end.
func (r *coneReader) mapUpTo(end int64) error {
	last, _, err := r.lists.Owner(end - 1)
	r.lists.Deg.Expect(last)
	r.lists.Adj.Expect(end)
	return err
}

// stopMapping makes the reader map no more, which suits look-ups at random.
func (r *coneReader) stopMapping() {
	r.lists.Deg.Expect(0)
	r.lists.Adj.Expect(0)
}

// fromStore visits the lists that start within a range of edges.
func (r *coneReader) fromStore(edges Range, how access, visit func(*block) error) error {
	l := r.layout
	u, at, err := r.lists.Owner(edges.Start)
	if err != nil {
		return err
	}
	if at < edges.Start {
		// That list starts in an earlier chunk.
		u++
		if at, err = r.lists.Start(u); err != nil {
			return err
		}
	}
	if how == byMapping {
		defer r.stopMapping()
		if err := r.mapUpTo(edges.End); err != nil {
			return err
		}
	}
	// Chunks are taken in order, so each asks the disk for one that is a few ahead.
	size, ahead := edges.End-edges.Start, int64(2*l.workers)
	for first := u; at < edges.End; {
		ends := r.bounds[1:][:min(int64(l.blockLists()), l.shape.Vertices-u)]
		n, err := r.lists.Ends(ends, u, 0, min(int64(l.block), edges.End-at)+l.shape.MaxList)
		if err != nil {
			return err
		}
		if n == 0 {
			return r.lists.Inconsistent(u)
		}
		if last, _ := slices.BinarySearch(ends[:n], uint32(edges.End-at)); last < n {
			// The chunk ends in this block.
			n = last + 1
			r.lists.Prefetch(first+ahead*(u+int64(n)-first), 2*(u+int64(n)-first), edges.Start+ahead*size, size)
		}
		data := r.data[:ends[n-1]]
		if err := r.lists.Adj.Read(data, at); err != nil {
			return err
		}
		if err := visit(r.consecutive(inStore, data, u, at, n)); err != nil {
			return err
		}
		u += int64(n)
		at += int64(len(data))
	}
	return nil
}

// fromWindow is fromStore for lists that the window holds.
func (r *coneReader) fromWindow(w *window, edges Range, visit func(*block) error) error {
	l := r.layout
	// The first list is left out, because it can name no vertex of this window. The last
	// list runs to the end of adj, which may be past the window's last pivot edge.
	starts := w.bounds[1 : len(w.bounds)-1]
	i, _ := slices.BinarySearch(starts, uint32(edges.Start-w.span.base))
	end, _ := slices.BinarySearch(starts, uint32(edges.End-w.span.base))
	for i < end {
		at := starts[i]
		n, _ := slices.BinarySearch(starts[i:min(end, i+l.blockLists())], at+uint32(l.block))
		for k, start := range starts[i:][:n] {
			r.bounds[k] = start - at
		}
		r.bounds[n] = uint32(len(w.adj)) - at
		if i+n < len(starts) {
			r.bounds[n] = starts[i+n] - at
		}
		first := w.span.first + 1 + int64(i)
		if int(r.bounds[n]) > l.blockRoom() {
			return r.lists.Inconsistent(first)
		}
		if err := visit(r.consecutive(inWindow, w.adj[at:][:r.bounds[n]], first, w.span.base+int64(at), n)); err != nil {
			return err
		}
		i += n
	}
	return nil
}
