package extmem

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/array"
)

// An Array is a fixed number of elements, in memory or in checksummed scratch files.
// Elements that were never written are zero. Reading and writing are fastest in batches of
// some thousands of elements.
//
// An Array is opaque. Goroutines may use it at once, except to write an element that
// another one uses. It is closed with its job at the latest.
type Array[T any] opaqueArray[T]

type opaqueArray[T any] = array.Handle[T]

// NewArray returns an array of n elements, of a type that holds no pointers. It lies in
// memory if it takes no more than the given bytes, and otherwise in scratch space.
func NewArray[T any](j *Job, n, memory int64) (*Array[T], error) {
	engine, err := j.handle().Open()
	if err != nil {
		return nil, err
	}
	if err := checkElements[T](n); err != nil {
		return nil, err
	}
	a, err := array.New[T](engine, n, min(memory, engine.Free()))
	if err != nil {
		return nil, err
	}
	return (*Array[T])(array.NewHandle(j.handle(), a)), nil
}

func (a *Array[T]) handle() *array.Handle[T] { return (*array.Handle[T])(a) }

// Len returns the number of elements.
func (a *Array[T]) Len() int64 { return a.handle().Len() }

// Read fills dst with the elements from index first on.
func (a *Array[T]) Read(dst []T, first int64) error {
	return a.transfer(dst, first, (*array.Array[T]).Read)
}

// Write copies src to the elements from index first on.
func (a *Array[T]) Write(src []T, first int64) error {
	return a.transfer(src, first, (*array.Array[T]).Write)
}

func (a *Array[T]) transfer(batch []T, first int64, move func(*array.Array[T], []T, int64) error) error {
	if first < 0 || first > a.Len()-int64(len(batch)) {
		return fmt.Errorf("%d elements from index %d are outside an array of %d", len(batch), first, a.Len())
	}
	return a.handle().Use(func(elements *array.Array[T]) error { return move(elements, batch, first) })
}

// Close gives the memory or the scratch space back. It may be called again. Reading or
// writing afterwards gives an error that matches [io/fs.ErrClosed].
func (a *Array[T]) Close() error { return a.handle().Close() }
