package store

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An Appender writes one file of a store or a derived set from its start, through a buffer.
// It keeps its first error for Err and Flush. It is for one goroutine.
type Appender[T any] struct {
	writer  *Writer
	file    File
	buffer  []T
	written int64
	err     error
}

// NewAppender returns an appender with a buffer of the given bytes from a.
func NewAppender[T any](w *Writer, a *job.Arena, f File, bytes int) *Appender[T] {
	return &Appender[T]{writer: w, file: f, buffer: job.Make[T](a, bytes/raw.Size[T]())[:0]}
}

// Len returns how many elements have been added.
func (a *Appender[T]) Len() int64 { return a.written + int64(len(a.buffer)) }

// Err returns the first failure to write.
func (a *Appender[T]) Err() error { return a.err }

// Add appends an element.
func (a *Appender[T]) Add(x T) {
	a.buffer = append(a.buffer, x)
	if len(a.buffer) == cap(a.buffer) {
		_ = a.Flush()
	}
}

// AddAll appends elements.
func (a *Appender[T]) AddAll(xs []T) {
	for len(xs) > 0 {
		n := min(len(xs), cap(a.buffer)-len(a.buffer))
		a.buffer = append(a.buffer, xs[:n]...)
		xs = xs[n:]
		if len(a.buffer) == cap(a.buffer) {
			_ = a.Flush()
		}
	}
}

// Flush writes what is in the buffer.
func (a *Appender[T]) Flush() error {
	if a.err == nil {
		a.err = Write(a.writer, a.file, a.buffer, a.written)
	}
	a.written = a.Len()
	a.buffer = a.buffer[:0]
	return a.err
}
