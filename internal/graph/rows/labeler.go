package rows

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// minLabelerBytes is what [LabelerBytes] returns for all but very large graphs.
const minLabelerBytes = 80 << 10

// A Labeler puts ids on rows of vertex numbers. It is for one goroutine.
type Labeler[T any] struct {
	batch  *batch
	values []T
	maker  idMaker
	ids    []ident.ID
	visit  func([]ident.ID, T) error
}

// NewLabeler returns a labeler that calls visit for each row of width vertices,
// in the order in which they were added, during some later Add or Flush. The slice
// of ids is used again. It takes up to the given bytes at once, and at least
// [LabelerBytes]. T must hold no pointers. The caller must call Close.
func NewLabeler[T any](j *job.Job, s *store.Store, width int, bytes int64, visit func(ids []ident.ID, value T) error) (*Labeler[T], error) {
	l := &Labeler[T]{ids: make([]ident.ID, width), visit: visit}
	b, err := newBatch(j, s, width, raw.Size[T](), bytes, l.emit)
	if err != nil {
		return nil, err
	}
	l.batch = b
	l.maker = idMaker{kind: s.Shape().Kind, texts: &b.texts}
	if raw.Size[T]() == 0 {
		l.values = make([]T, b.size)
	} else {
		l.values = raw.Cast[T](b.values)
	}
	return l, nil
}

// Add takes a row.
func (l *Labeler[T]) Add(value T, vertices ...uint32) error {
	b := l.batch
	l.values[b.rows] = value
	row := b.vertices[b.rows*b.width:][:b.width]
	for c := range row {
		row[c] = vertices[c]
	}
	b.rows++
	if b.rows < b.size {
		return nil
	}
	return b.empty()
}

func (l *Labeler[T]) emit(first int, labels []int64) error {
	ids := l.ids
	for row := first; len(labels) > 0; row, labels = row+1, labels[len(ids):] {
		for c := range ids {
			ids[c] = l.maker.id(labels[c])
		}
		if err := l.visit(ids, l.values[row]); err != nil {
			return err
		}
	}
	return nil
}

// Flush visits all rows that are still held. More may be added afterwards.
func (l *Labeler[T]) Flush() error { return l.batch.flush() }

// Close drops the rows that are still held. It may be called again.
func (l *Labeler[T]) Close() error { return l.batch.close() }
