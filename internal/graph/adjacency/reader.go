package adjacency

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// A Reader gives one goroutine the list of any vertex. After a failure it shows zeros, so
// the caller checks Err before it believes what it computed.
type Reader[T Arc] struct {
	// Arcs shows the arcs at the places that Span returns.
	Arcs array.Cursor[T]

	degrees *rows.Degrees
	starts  array.Cursor[int64] // for the lists of a filter
}

// NewReader returns a reader for vertices in any order. Of lists in scratch space it
// caches a number of pages, which is a power of two, with memory from a.
func (l *Lists[T]) NewReader(a *job.Arena, pages int) *Reader[T] {
	if !l.Arcs.Spilled() {
		pages = 1
	}
	return l.newReader(a, array.NewPagedCursor[T](a, pages), pages)
}

func (l *Lists[T]) newReader(a *job.Arena, arcs array.Cursor[T], startPages int) *Reader[T] {
	r := &Reader[T]{Arcs: arcs, degrees: l.Degrees}
	r.Arcs.Open(l.Arcs)
	if l.Degrees == nil {
		r.starts = array.NewPagedCursor[int64](a, startPages)
		r.starts.Open(l.Starts)
	}
	return r
}

// Span returns where the list of v starts and ends.
func (r *Reader[T]) Span(v uint32) (start, end int64) {
	if r.degrees != nil {
		return r.degrees.Span(v)
	}
	start = r.starts.At(int64(v))
	return start, max(start, r.starts.At(int64(v)+1)) // The end is zero after a failure.
}

// Read copies the list of v into dst, from its arc number skip on. It returns how many arcs
// it copied, which is less than len(dst) only at the end of the list.
func (r *Reader[T]) Read(dst []T, v uint32, skip int64) int {
	start, end := r.Span(v)
	n := 0
	for at := start + skip; at < end && n < len(dst); at = start + skip + int64(n) {
		n += copy(dst[n:], r.Arcs.View(at, end-at))
	}
	return n
}

// Err returns the reader's first failure.
func (r *Reader[T]) Err() error { return cmp.Or(r.Arcs.Err(), r.starts.Err()) }
