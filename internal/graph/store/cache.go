package store

import (
	"sync"

	"github.com/dgraph-io/ristretto/v2"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

const (
	// What ristretto holds besides the blocks: its queues and shards, and for
	// each block its counters and map entries.
	cacheFixedBytes = 512 << 10
	cacheSlotBytes  = BlockBytes + 256
)

// A Cache keeps checked blocks for random access. Ristretto decides which stay.
// Its own cost limit does not bound memory, because blocks also wait in its
// queues and for the collector; so blocks live in a fixed set of slots.
type Cache struct {
	policy *ristretto.Cache[uint64, *cacheSlot]
	free   chan *cacheSlot
}

type cacheSlot struct {
	mu   sync.RWMutex
	key  uint64
	data []byte
}

// NewCache returns a cache that takes about the given bytes from a.
func NewCache(a *job.Arena, bytes int64) (*Cache, error) {
	slots := int(max(16, (bytes-cacheFixedBytes)/cacheSlotBytes))
	a.Reserve(cacheFixedBytes + int64(slots)*(cacheSlotBytes-BlockBytes))
	memory := job.Make[byte](a, slots*BlockBytes)
	if err := a.Err(); err != nil {
		return nil, err
	}
	c := &Cache{free: make(chan *cacheSlot, slots)}
	for i := range slots {
		c.free <- &cacheSlot{data: memory[i*BlockBytes:][:BlockBytes]}
	}
	var err error
	c.policy, err = ristretto.NewCache(&ristretto.Config[uint64, *cacheSlot]{
		NumCounters:        10 * int64(slots),
		MaxCost:            int64(slots - slots/8), // the rest hold blocks that await its decision
		BufferItems:        64,
		IgnoreInternalCost: true,
		OnExit:             c.recycle,
	})
	return c, err
}

// Close stops the cache's goroutines.
func (c *Cache) Close() { c.policy.Close() }

func (c *Cache) recycle(slot *cacheSlot) {
	if slot != nil {
		c.free <- slot
	}
}

// cacheKeyBits is the width of an array's key, which leaves room for 8 PiB of blocks.
const cacheKeyBits = 24

func cacheKey(array uint32, block int64) uint64 { return uint64(block)<<cacheKeyBits | uint64(array) }

func (c *Cache) get(array uint32, block int64, p []byte) bool {
	key := cacheKey(array, block)
	slot, ok := c.policy.Get(key)
	if !ok {
		return false
	}
	slot.mu.RLock()
	defer slot.mu.RUnlock()
	if slot.key != key { // evicted and used again since Get
		return false
	}
	copy(p, slot.data)
	return true
}

func (c *Cache) put(array uint32, block int64, p []byte) {
	select {
	case slot := <-c.free:
		key := cacheKey(array, block)
		slot.mu.Lock()
		slot.key = key
		copy(slot.data, p)
		slot.mu.Unlock()
		if !c.policy.Set(key, slot, 1) {
			c.recycle(slot)
		}
	default:
	}
}
