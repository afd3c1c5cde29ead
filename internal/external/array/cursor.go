package array

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Cursor shows one goroutine the elements of an array: in place if they are in memory,
// and otherwise through a buffer. The buffer is either one stretch of the array, for
// indices that ascend, or a cache of pages, for indices in any order.
//
// Inner loops have no room for errors. So after a failure a cursor shows zeros, and the
// caller checks Err before it believes what it computed.
type Cursor[T any] struct {
	// Ahead is how many elements a read brings at least, if the buffer has room. It starts
	// as the whole buffer, and is worth lowering for random access. A cursor with pages
	// ignores it.
	Ahead int64

	array *Array[T]
	head  []T // the array's first elements, which need no reading
	buf   []T
	pages []int64 // by slot of buf: the number of the page in it, or noPage
	least int64   // how many elements a view shows at least, if asked for as many
	shown []T
	first int64 // the index of shown[0]
	err   error
}

const noPage = -1

// PageLen returns the elements in a page, which is about one block of scratch space.
func PageLen[T any]() int64 { return int64(max(1, dataBytes/raw.Size[T]())) }

// NewCursor returns a cursor with a buffer of size elements from a. It is ready after Open.
func NewCursor[T any](a *job.Arena, size int) Cursor[T] {
	return Cursor[T]{Ahead: int64(size), buf: job.Make[T](a, size), least: int64(size)}
}

// NewPagedCursor returns a cursor that caches a number of pages, which is a power of two.
// Each page has one slot that it can be in. The cursor is ready after Open.
func NewPagedCursor[T any](a *job.Arena, pages int) Cursor[T] {
	return Cursor[T]{buf: job.Make[T](a, pages*int(PageLen[T]())), pages: job.Make[int64](a, pages), least: 1}
}

// Open moves the cursor to an array, and forgets what it has read.
func (c *Cursor[T]) Open(array *Array[T]) { c.OpenWithHead(array, array.Held) }

// OpenWithHead is Open for a caller that has the array's first elements in memory.
// Many cursors may share them.
func (c *Cursor[T]) OpenWithHead(array *Array[T], head []T) {
	c.array = array
	c.head = head
	c.shown = head
	c.first = 0
	for slot := range c.pages {
		c.pages[slot] = noPage
	}
}

// At returns element i.
func (c *Cursor[T]) At(i int64) T {
	if uint64(i-c.first) >= uint64(len(c.shown)) {
		c.load(i, 1)
	}
	return c.shown[i-c.first]
}

// View returns the n elements from i on, or as many of them as the buffer holds, or with
// pages at least one. They are valid until the next call, and n must be positive.
func (c *Cursor[T]) View(i, n int64) []T {
	if i < c.first || i+min(n, c.least) > c.first+int64(len(c.shown)) {
		c.load(i, n)
	}
	rest := c.shown[i-c.first:]
	return rest[:min(n, int64(len(rest)))]
}

// load makes the cursor show what View(i, n) promises.
func (c *Cursor[T]) load(i, n int64) {
	// An index can come from another scratch file, whose checksum is known only at its end.
	if i < 0 || i+n > c.array.Len() {
		c.err = cmp.Or(c.err, job.ErrScratchChanged)
	}
	switch {
	case c.err != nil:
	case i+min(n, c.least) <= int64(len(c.head)):
		c.first = 0
		c.shown = c.head
	case c.pages != nil:
		c.loadPage(i / PageLen[T]())
	default:
		c.first = i
		c.shown = c.buf[:min(max(n, c.Ahead), int64(len(c.buf)), c.array.Len()-i)]
		c.err = c.array.Read(c.shown, i)
	}
	if c.err != nil {
		c.first = i
		c.shown = c.buf[:min(n, c.least)]
		clear(c.shown)
	}
}

func (c *Cursor[T]) loadPage(page int64) {
	length := PageLen[T]()
	slot := page & int64(len(c.pages)-1)
	c.first = page * length
	c.shown = c.buf[slot*length:][:min(length, c.array.Len()-c.first)]
	if c.pages[slot] != page {
		c.pages[slot] = page
		c.err = c.array.Read(c.shown, c.first)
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
