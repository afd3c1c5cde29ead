package rows

import (
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/store"
)

// MinLabelerBytes is the least memory of a Labeler of up to four columns.
const MinLabelerBytes = 80 << 10

// A Labeler puts ids on rows of vertex numbers. It is for one goroutine.
type Labeler[T any] struct {
	job   *job.Job
	store *store.Store
	arena *job.Arena
	visit func([]ident.ID, T) error
	sweep *store.Labeler
	texts store.Texts

	rows     int
	values   []T
	vertices []uint32
	places   []uint32
	labels   []int64
	ids      []ident.ID
}

// NewLabeler returns a labeler that calls visit for each row of width vertices,
// in the order in which they were added, during some later Add or Flush. The slice
// of ids is used again. It takes up to the given bytes, and at least
// MinLabelerBytes. T must hold no pointers. The caller must call Close.
func NewLabeler[T any](j *job.Job, s *store.Store, width int, bytes int64, visit func(ids []ident.ID, value T) error) (*Labeler[T], error) {
	shape, a := s.Shape(), j.Arena("looking up ids")
	chunk := job.Fit(shape.Vertices>>12, store.BlockBytes/8, 32<<10)
	var textBytes, spareText int
	if !shape.Kind.Inline() {
		textBytes, spareText = int(3*shape.TextBytes/max(shape.Vertices, 1)/2+1), width*feed.MaxIDBytes
	}
	bytes -= store.LabelerBytes(shape, chunk) + int64(spareText) + 16<<10
	size := int(max(1, min(bytes/int64(width*(16+textBytes)+raw.Size[T]()), max(64<<10, shape.Vertices/4))))
	l := &Labeler[T]{
		job: j, store: s, arena: a, visit: visit, sweep: store.NewLabeler(s, j, a, chunk), ids: make([]ident.ID, width),
		values: makeValues[T](a, size), vertices: job.Make[uint32](a, size*width),
		places: job.Make[uint32](a, size*width), labels: job.Make[int64](a, size*width),
	}
	l.texts.Bytes = job.Make[byte](a, size*width*textBytes+spareText)
	if err := a.Err(); err != nil {
		a.Free()
		return nil, err
	}
	return l, nil
}

// Add takes a row.
func (l *Labeler[T]) Add(value T, vertices ...uint32) error {
	l.values[l.rows] = value
	copy(l.vertices[l.rows*len(l.ids):], vertices)
	if l.rows++; l.rows < len(l.values) {
		return nil
	}
	return l.Flush()
}

// Flush visits all rows that are still held. More may be added afterwards.
func (l *Labeler[T]) Flush() error {
	rows, width, kind := l.rows, len(l.ids), l.store.Shape().Kind
	l.rows = 0
	for done, step := 0, rows; done < rows; {
		n := min(step, rows-done)
		l.texts.Reset()
		fits, err := l.sweep.Label(l.labels[:n*width], l.vertices[done*width:][:n*width], l.places, &l.texts)
		switch {
		case err != nil:
			return err
		case !fits && n == 1:
			return l.store.Damaged(store.IDs, "an id is longer than %d bytes", feed.MaxIDBytes)
		case !fits:
			step = n / 2
			continue
		}
		for i, value := range l.values[done:][:n] {
			for c, label := range l.labels[i*width:][:width] {
				if l.ids[c] = ident.InlineID(kind, label); !kind.Inline() {
					l.ids[c] = ident.TextID(kind, string(l.texts.Get(label)))
				}
			}
			if err := l.visit(l.ids, value); err != nil {
				return err
			}
		}
		done += n
	}
	return l.job.Err()
}

// Close drops the rows that are still held. It may be called again.
func (l *Labeler[T]) Close() error {
	l.arena.Free()
	return nil
}
