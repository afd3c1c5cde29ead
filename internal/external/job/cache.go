package job

import (
	"slices"
	"sync"
)

const (
	// A cache holds files in frames of this size. A file of many streams has a partly filled
	// frame for each, and a smaller frame would cost more look-ups.
	frameBytes = 32 << 10
	// Frames are cut from slabs. A slab is this share of the budget, up to a few huge pages.
	slabShare, maxSlabBytes = 32, 4 << 20
	// The tables of all files cover this many times the budget, and the rest of a file is always
	// on its disk. That keeps the tables to a thousandth of the budget.
	tableReach = 8
)

// A Cache keeps temporary files in the part of a budget that no arena is using. Plans do not see
// it: [Job.Free] counts its memory as free, and when an arena asks for that memory, the cache
// moves data to the disk. So no job fails or plans otherwise for having one.
//
// A nil Cache keeps nothing.
type Cache struct {
	slabBytes int64

	// Whoever copies to or from a frame shares this lock, and whoever moves frames owns it.
	moving sync.RWMutex

	mu       sync.Mutex
	owner    *Job // whose budget holds the slabs
	slabs    [][]byte
	maxSlabs int
	unused   []frame
	files    []*cachedFile
	reach    int64 // how many more entries the files' tables may have
}

// A frame says where a piece of a file is. A value from firstFrame on is a place in the slabs.
type frame uint32

const (
	unwritten frame = iota
	onDisk
	firstFrame
)

// NewCache gives the job a cache for the files that it passes to [Job.Cached], or returns nil if
// the budget is too small for one. No other goroutine may be using the job. The caller must close
// the cache.
func (j *Job) NewCache() *Cache {
	if j.Memory < slabShare*frameBytes {
		return nil
	}
	slabBytes := int64(Fit(j.Memory/slabShare, frameBytes, maxSlabBytes))
	j.cache = &Cache{
		slabBytes: slabBytes,
		owner:     j,
		maxSlabs:  int(min(j.Memory, 1<<31*frameBytes) / slabBytes),
		reach:     j.Memory / frameBytes * tableReach,
	}
	return j.cache
}

// Inherit charges the job for the cache of a job that has ended, whose files it is going to read.
// No other goroutine may be using the job, and no other job the cache.
func (j *Job) Inherit(c *Cache) error {
	if c == nil {
		return nil
	}
	c.moving.Lock()
	defer c.moving.Unlock()
	c.owner = j
	c.maxSlabs = 0 // It only shrinks from now on.
	j.cache = c
	j.resident.level.Add(int64(len(c.slabs)) * c.slabBytes)
	return c.makeRoom(0)
}

// occupy records that n more bytes of the budget are in use, for which the cache gives way.
func (j *Job) occupy(n int64) error {
	if j.resident.add(n, j.Memory) {
		return nil
	}
	j.cache.moving.Lock()
	defer j.cache.moving.Unlock()
	return j.cache.makeRoom(n)
}

// makeRoom gives up slabs until n more bytes fit in the owner's budget, and adds those. The caller
// owns c.moving.
func (c *Cache) makeRoom(n int64) error {
	j := c.owner
	for !j.resident.add(n, j.Memory) {
		excess := j.resident.level.Load() + n - j.Memory
		slabs := max(0, (excess+c.slabBytes-1)/c.slabBytes)
		if err := c.shrink(max(0, len(c.slabs)-int(slabs))); err != nil {
			return err
		}
	}
	return nil
}

// shrink keeps only the first slabs. What the others hold moves to unused frames of those, and
// then to the disk. After a failure nothing is lost.
func (c *Cache) shrink(slabs int) error {
	end := c.firstOf(slabs)
	slices.Sort(c.unused)
	slices.Reverse(c.unused)
	for _, f := range c.files {
		for i, old := range f.table {
			if old < end {
				continue
			}
			if n := len(c.unused); n > 0 && c.unused[n-1] < end {
				f.table[i] = c.takeUnused()
				copy(c.bytes(f.table[i]), c.bytes(old))
				continue
			}
			off := int64(i) * frameBytes
			if err := c.owner.WriteAt(f.File, c.bytes(old)[:min(frameBytes, f.size-off)], off); err != nil {
				return f.explain(err)
			}
			f.table[i] = onDisk
			// The job needs this memory at times, and to fill it again would only cost a copy.
			c.maxSlabs = min(c.maxSlabs, slabs)
		}
	}
	c.dropSlabs(slabs)
	return nil
}

// dropSlabs frees the slabs from the given one on, whatever they hold.
func (c *Cache) dropSlabs(first int) {
	for _, slab := range c.slabs[first:] {
		unmapMemory(slab)
		c.owner.resident.level.Add(-c.slabBytes)
	}
	c.slabs = c.slabs[:first]
	c.unused = slices.DeleteFunc(c.unused, func(f frame) bool { return f >= c.firstOf(first) })
}

// firstOf returns the first frame of a slab.
func (c *Cache) firstOf(slab int) frame {
	return firstFrame + frame(int64(slab)*c.slabBytes/frameBytes)
}

func (c *Cache) bytes(f frame) []byte {
	off := int64(f-firstFrame) * frameBytes
	return c.slabs[off/c.slabBytes][off%c.slabBytes:][:frameBytes]
}

// take returns an unused frame, or onDisk if the budget has no room for one.
func (c *Cache) take() frame {
	if len(c.unused) == 0 && !c.grow() {
		return onDisk
	}
	return c.takeUnused()
}

func (c *Cache) takeUnused() frame {
	last := len(c.unused) - 1
	f := c.unused[last]
	c.unused = c.unused[:last]
	return f
}

// grow adds a slab if the budget has room, and reports whether it did.
func (c *Cache) grow() bool {
	j := c.owner
	if len(c.slabs) >= c.maxSlabs || !j.resident.add(c.slabBytes, j.plannable()) {
		return false
	}
	slab, err := mapMemory(int(c.slabBytes))
	if err != nil {
		j.resident.level.Add(-c.slabBytes)
		c.maxSlabs = len(c.slabs)
		return false
	}
	for f := c.firstOf(len(c.slabs)+1) - 1; f >= c.firstOf(len(c.slabs)); f-- {
		c.unused = append(c.unused, f)
	}
	c.slabs = append(c.slabs, slab)
	return true
}

// Close frees the memory. The files lose what it held, and may only be closed afterwards.
func (c *Cache) Close() {
	if c == nil {
		return
	}
	c.moving.Lock()
	defer c.moving.Unlock()
	for _, f := range c.files {
		f.table = nil
	}
	c.reach = 0
	c.dropSlabs(0)
}
