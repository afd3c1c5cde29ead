package array

import (
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Handle is an array in the hands of a caller of the library. The public extmem.Array
// is declared as one, so that the array's memory stays out of the caller's reach.
type Handle[T any] struct {
	array   *Array[T]
	holding *job.Holding
}

// NewHandle returns a handle that owns a, and is closed with j at the latest.
func NewHandle[T any](j *job.Handle, a *Array[T]) *Handle[T] {
	return &Handle[T]{array: a, holding: j.Hold("the array", a.Close)}
}

// Len returns the number of elements.
func (h *Handle[T]) Len() int64 { return h.array.Len() }

// Use runs work on the array, which stays open until that returns.
func (h *Handle[T]) Use(work func(*Array[T]) error) error {
	if h == nil || h.array == nil {
		return errors.New("the array is nil")
	}
	return h.holding.Use(func() error { return work(h.array) })
}

// Close closes the array.
func (h *Handle[T]) Close() error { return h.holding.Close() }
