// Package array holds a value for each vertex or edge: in memory if that fits, and
// otherwise in checksummed scratch files. Code that goes through Read, Write or a
// Cursor works the same either way.
package array

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An Array is a fixed number of elements without pointers. Those that were never written
// are zero. Goroutines may use it at once, except to write an element that another one uses.
type Array[T any] struct {
	// Held is all elements if they are in memory, and otherwise nil.
	Held []T

	length int64
	arena  *job.Arena
	file   *file
}

// New returns an array of n elements. It is in memory if they take no more than the
// given bytes.
func New[T any](j *job.Job, n, bytes int64) (_ *Array[T], err error) {
	a := &Array[T]{length: n, arena: j.Arena("an array")}
	size := n * int64(raw.Size[T]())
	if size > max(bytes, 0) {
		a.file, err = newFile(j, a.arena, size)
	} else {
		a.Held = job.Make[T](a.arena, int(n))
		err = a.arena.Err()
	}
	if err != nil {
		a.arena.Free()
		return nil, err
	}
	return a, nil
}

// Len returns the number of elements.
func (a *Array[T]) Len() int64 { return a.length }

// Spilled reports whether the array is in scratch space.
func (a *Array[T]) Spilled() bool { return a.file != nil }

// BufferBytes returns the memory that a spilled array holds until it is closed.
func (a *Array[T]) BufferBytes() int64 {
	if a.file == nil {
		return 0
	}
	return a.file.bufferBytes
}

// Read fills dst with the elements from i on.
func (a *Array[T]) Read(dst []T, i int64) error {
	a.check(i, len(dst))
	if a.file == nil {
		copy(dst, a.Held[i:])
		return nil
	}
	return a.file.read(raw.Bytes(dst), i*int64(raw.Size[T]()))
}

// Write puts src at element i.
func (a *Array[T]) Write(src []T, i int64) error {
	a.check(i, len(src))
	if a.file == nil {
		copy(a.Held[i:], src)
		return nil
	}
	return a.file.write(raw.Bytes(src), i*int64(raw.Size[T]()))
}

// MaxWidening bounds the bytes that Widen adds to a range.
const MaxWidening = 2 * dataBytes

// Widen returns the range of whole blocks around the elements from start up to end. In
// scratch space it costs no more to read than they do, and less to write, because no block
// has to be read first. That holds for elements of up to 4 bytes, which never straddle blocks.
func (a *Array[T]) Widen(start, end int64) (wideStart, wideEnd int64) {
	n := int64(max(1, dataBytes/raw.Size[T]()))
	return start / n * n, min((end+n-1)/n*n, a.length)
}

func (a *Array[T]) check(i int64, n int) {
	if i < 0 || i+int64(n) > a.length {
		panic(fmt.Sprintf("elements %d to %d of an array of %d", i, i+int64(n), a.length))
	}
}

// Close frees the memory or the scratch space. It may be called again, and on nil.
func (a *Array[T]) Close() error {
	if a == nil {
		return nil
	}
	a.Held = nil
	a.arena.Free()
	if a.file == nil {
		return nil
	}
	return a.file.close()
}
