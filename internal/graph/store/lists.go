package store

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Lists finds and reads a store's lists. Edges are numbered by their place in
// the .adj file. It is for one goroutine.
type Lists struct {
	Deg *Column[Degree]
	Adj *Column[uint32]

	store   *Store
	index   *Column[int64]
	records []Degree
}

// NewLists returns a reader that takes the degrees of batch vertices at a time,
// at least IndexStep.
func NewLists(s *Store, j *job.Job, a *job.Arena, batch int) *Lists {
	return &Lists{
		Adj:     NewColumn[uint32](s, j, a, Adj),
		store:   s,
		Deg:     NewColumn[Degree](s, j, a, Deg),
		index:   NewColumn[int64](s, j, a, Index),
		records: job.Make[Degree](a, batch),
	}
}

// Through makes l read through a cache, for random access, and returns it.
func (l *Lists) Through(cache *Cache) *Lists {
	l.Adj.cache = cache
	l.Deg.cache = cache
	l.index.cache = cache
	return l
}

// Start returns the first edge of the list of v, or for v past the last vertex
// the number of edges.
func (l *Lists) Start(v int64) (int64, error) {
	if v >= l.store.shape.Vertices {
		return l.store.shape.Edges, nil
	}
	edge, err := l.index.At(v / IndexStep)
	if err != nil {
		return 0, err
	}
	records := l.records[:v%IndexStep]
	if err := l.Deg.Read(records, v-v%IndexStep); err != nil {
		return 0, err
	}
	for _, r := range records {
		edge += int64(r.Len)
	}
	if edge < 0 || edge > l.store.shape.Edges {
		return 0, l.Inconsistent(v)
	}
	return edge, nil
}

// Owner returns the vertex whose list holds an edge, and that list's first edge.
func (l *Lists) Owner(edge int64) (v, start int64, err error) {
	vertices := l.store.shape.Vertices
	low, high := int64(0), (vertices+IndexStep-1)/IndexStep
	for high-low > 1 {
		middle := (low + high) / 2
		at, err := l.index.At(middle)
		if err != nil {
			return 0, 0, err
		}
		if at <= edge {
			low = middle
			start = at
		} else {
			high = middle
		}
	}
	v = low * IndexStep
	records := l.records[:min(IndexStep, vertices-v)]
	if err := l.Deg.Read(records, v); err != nil {
		return 0, 0, err
	}
	for _, r := range records {
		if start >= 0 && start+int64(r.Len) > edge {
			return v, start, nil
		}
		v++
		start += int64(r.Len)
	}
	return 0, 0, l.Inconsistent(v)
}

// Ends reads where lists end, from vertex first on, given that the first starts
// at start. It stops when ends is full or before a list that ends past limit, and
// returns the number of lists.
func (l *Lists) Ends(ends []uint32, first, start, limit int64) (int, error) {
	n := 0
	for n < len(ends) {
		// After the first batch, reads start on a block and so are not copied twice.
		at, batch := first+int64(n), len(l.records)
		records := l.records[:min(batch-int(at%int64(min(batch, BlockBytes/8))), len(ends)-n)]
		if err := l.Deg.Read(records, at); err != nil {
			return 0, err
		}
		if done := accumulate(ends[n:], records, &start, limit); done < len(records) {
			return n + done, nil
		}
		n += len(records)
	}
	return n, nil
}

// accumulate sets ends to the running sum of the lengths, from *start on. It returns how many
// stay within limit, and moves *start past the records if all do.
func accumulate(ends []uint32, records []Degree, start *int64, limit int64) int {
	ends, end := ends[:len(records)], *start
	for i, r := range records {
		end += int64(r.Len)
		if end > limit {
			return i
		}
		ends[i] = uint32(end)
	}
	*start = end
	return len(records)
}

// Prefetch asks the disk for the given vertices' degrees and the given edges.
func (l *Lists) Prefetch(vertex, vertices, edge, edges int64) {
	l.Deg.Prefetch(vertex, vertices)
	l.Adj.Prefetch(edge, edges)
}

// Inconsistent returns the error for list lengths that cannot be right.
func (l *Lists) Inconsistent(v int64) error {
	return l.store.Damaged(Deg, "the lists near vertex %d disagree with the index or the manifest", v)
}
