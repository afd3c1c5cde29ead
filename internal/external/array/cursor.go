package array

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Cursor shows one goroutine the elements of an array: in place if they are in memory,
// and otherwise through a buffer, which is fastest when the indices ascend.
//
// Inner loops have no room for errors. So after a failure a cursor shows zeros, and the
// caller checks Err before it believes what it computed.
type Cursor[T any] struct {
	// Ahead is how many elements a read brings at least, if the buffer has room. It starts
	// as the whole buffer, and is worth lowering for random access.
	Ahead int64

	array *Array[T]
	buf   []T
	shown []T
	first int64 // the index of shown[0]
	err   error
}

// NewCursor returns a cursor with a buffer of size elements from a. It is ready after Open.
func NewCursor[T any](a *job.Arena, size int) Cursor[T] {
	return Cursor[T]{Ahead: int64(size), buf: job.Make[T](a, size)}
}

// Open moves the cursor to an array, and forgets what it has read.
func (c *Cursor[T]) Open(array *Array[T]) {
	c.array = array
	c.shown = array.Held
	c.first = 0
}

// At returns element i.
func (c *Cursor[T]) At(i int64) T {
	if uint64(i-c.first) >= uint64(len(c.shown)) {
		c.load(i, 1)
	}
	return c.shown[i-c.first]
}

// View returns the n elements from i on, or as many of them as the buffer holds. They
// are valid until the next call, and n must be positive.
func (c *Cursor[T]) View(i, n int64) []T {
	if i < c.first || i+min(n, int64(len(c.buf))) > c.first+int64(len(c.shown)) {
		c.load(i, n)
	}
	rest := c.shown[i-c.first:]
	return rest[:min(n, int64(len(rest)))]
}

func (c *Cursor[T]) load(i, n int64) {
	c.first = i
	c.shown = c.buf[:min(max(n, c.Ahead), int64(len(c.buf)))]
	// An index can come from another scratch file, whose checksum is known only at its end.
	if i < 0 || i+n > c.array.Len() {
		c.err = cmp.Or(c.err, job.ErrScratchChanged)
	}
	if c.err == nil {
		c.shown = c.shown[:min(int64(len(c.shown)), c.array.Len()-i)]
		c.err = c.array.Read(c.shown, i)
	}
	if c.err != nil {
		clear(c.shown)
	}
}

// Err returns the cursor's first failure.
func (c *Cursor[T]) Err() error { return c.err }

// Peek returns the n elements from i on if that takes no read, and otherwise nil.
func (c *Cursor[T]) Peek(i, n int64) []T {
	at := i - c.first
	if at < 0 || at+n > int64(len(c.shown)) {
		return nil
	}
	return c.shown[at : at+n]
}
