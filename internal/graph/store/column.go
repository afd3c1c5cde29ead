package store

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// readBlocks is how many blocks are read and then checked at once: few enough
// to be still in the cache when they are checked.
const readBlocks = 32

// noBlock is the number of no block.
const noBlock = -1

// ColumnBytes is the memory that a Column takes.
const ColumnBytes = BlockBytes + 4*readBlocks

// A Column reads one file of a store or a derived set as an array, and returns only data that
// matched its checksum. Even from a mapping it copies each block before it checks it,
// so that what it returned cannot change afterwards. It is for one goroutine.
type Column[T any] struct {
	checkedFile
	job    *job.Job
	wanted []uint32 // checksums
	cache  *Cache   // nil, except for random access

	mapping  *job.Scanner // nil, except after Map
	expected int64        // the byte up to which the caller will read on

	block []byte // the last block of which only a part was wanted
	held  int64  // its number, or noBlock
}

// NewColumn returns a column of file f, with a buffer from a.
func NewColumn[T any](s *Store, j *job.Job, a *job.Arena, f File) *Column[T] {
	return &Column[T]{
		checkedFile: s.array(f), job: j, held: noBlock,
		wanted: job.Make[uint32](a, readBlocks), block: job.Make[byte](a, BlockBytes),
	}
}

// Through makes the column read through a cache, for random access, and returns it.
// A cache serves one store and the sets derived from it.
func (c *Column[T]) Through(cache *Cache) *Column[T] {
	c.cache = cache
	return c
}

// moveTo makes the column read another file.
func (c *Column[T]) moveTo(file checkedFile) {
	c.checkedFile = file
	c.held = noBlock
}

// Map makes the column read in order through a mapping of the given bytes, a multiple of
// vfs.MapAlign, which it takes from a. Pages are released as the reading moves on. It still
// reads without the mapping where the file cannot be mapped, or too little is expected.
func (c *Column[T]) Map(a *job.Arena, bytes int) {
	c.mapping = job.NewScanner(a, c.file, c.size, bytes)
	c.expected = c.size
}

// Expect says that the next reads go on in order up to element end, so that a mapped column
// maps nothing past it. At first the whole file is expected.
func (c *Column[T]) Expect(end int64) {
	blocks := (end*int64(raw.Size[T]()) + BlockBytes - 1) / BlockBytes
	c.expected = min(blocks*BlockBytes, c.size)
}

// Len returns the number of elements.
func (c *Column[T]) Len() int64 { return c.size / int64(raw.Size[T]()) }

// At returns element i.
func (c *Column[T]) At(i int64) (x T, err error) {
	off := i * int64(raw.Size[T]())
	if off < 0 || off >= c.size {
		return x, c.outside(off)
	}
	if err := c.hold(off / BlockBytes); err != nil {
		return x, err
	}
	return raw.Cast[T](c.block[off%BlockBytes:])[0], nil
}

// Read fills dst with the elements from i on.
func (c *Column[T]) Read(dst []T, i int64) error {
	p, off := raw.Bytes(dst), i*int64(raw.Size[T]())
	if off < 0 || off+int64(len(p)) > c.size {
		return c.outside(off)
	}
	for len(p) > 0 {
		n := min(len(p)/BlockBytes, readBlocks) * BlockBytes
		if off%BlockBytes == 0 && n > 0 && c.cache == nil {
			if err := c.load(p[:n], off/BlockBytes); err != nil {
				return err
			}
		} else {
			if err := c.hold(off / BlockBytes); err != nil {
				return err
			}
			n = copy(p, c.block[off%BlockBytes:])
		}
		p = p[n:]
		off += int64(n)
	}
	return nil
}

// Prefetch asks the disk for n elements from i on.
func (c *Column[T]) Prefetch(i, n int64) {
	size := int64(raw.Size[T]())
	c.file.Prefetch(i*size, min(n*size, c.size-i*size))
}

func (c *Column[T]) outside(off int64) error {
	return c.damaged(c.name, "the store refers to data at byte %d that is not there", off)
}

func (c *Column[T]) hold(block int64) error {
	if block == c.held {
		return nil
	}
	c.held = noBlock
	p := c.block[:min(BlockBytes, c.size-block*BlockBytes)]
	if c.cache == nil || !c.cache.get(c.key, block, p) {
		if err := c.load(p, block); err != nil {
			return err
		}
		if c.cache != nil {
			c.cache.put(c.key, block, p)
		}
	}
	c.held = block
	return nil
}

// load reads whole blocks.
func (c *Column[T]) load(p []byte, block int64) error {
	var err error
	if c.mapping != nil {
		err = c.mapping.Copy(p, block*BlockBytes, c.expected)
	} else {
		err = c.job.ReadAt(c.file, p, block*BlockBytes)
	}
	if err != nil {
		return c.unreadable(c.name, err)
	}
	return c.check(c.job, p, block, c.wanted)
}
