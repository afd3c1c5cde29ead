package multilevel

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// A lap takes the blocks of a level in a seeded order, and a batch is a run of
// them. Both are cut by cost, which depends on the graph alone: a vertex costs its
// arcs and proposalWords, which is also the most words that its proposal takes.
const (
	// levelBlocks is about how many blocks a level has. A small level then has a
	// block for each vertex, and a large one is read in long runs.
	levelBlocks = 8192
	// lapBatches is how many batches a lap has, unless their proposals could
	// then outgrow batchWords. Fewer would decide on staler labels, and more would
	// make the workers wait for each other more often.
	lapBatches = 32
	// leastBatchWords keeps the batches of a small, dense graph worth sharing.
	leastBatchWords = 32 << 10
)

// A block is some consecutive vertices.
type block struct {
	first, end uint32
	cost       int64
}

func levelCost(vertices, arcs int64) int64 { return arcs + proposalWords*vertices }

// batchWords returns the highest cost of a batch, at any level, for an input of the
// given size.
func batchWords(vertices, arcs int64) int64 {
	cost := levelCost(vertices, arcs)
	return max(vertices/2, min(cost, leastBatchWords), cost/levelBlocks) + proposalWords
}

// maxBlocks returns the most blocks in a level: any two in a row pass the limit.
func maxBlocks(vertices int64) int { return int(min(vertices, 2*levelBlocks+1)) }

// cutBlocks makes g the level in hand, and cuts it into blocks.
func (e *engine) cutBlocks(g *graph) error {
	cost := levelCost(int64(g.vertices), g.arcs)
	limit := cost/levelBlocks + 1
	e.graph = g
	e.batchCost = min(cost/lapBatches, int64(len(e.batch.words)))
	e.blocks = e.blocks[:0]
	r := &e.workers[0].reader
	r.open(g, cost)
	var b block
	for v := range uint32(g.vertices) {
		cost := r.header(v).arcs + proposalWords
		if b.cost > 0 && b.cost+cost > limit {
			e.blocks = append(e.blocks, b)
			b = block{first: v}
		}
		b.end = v + 1
		b.cost += cost
	}
	e.blocks = append(e.blocks, b)
	for _, w := range e.workers {
		w.open(g, limit)
	}
	return r.err()
}

// batches shuffles the blocks, and yields them a batch at a time. A hub that costs
// more than a batch is one by itself.
func (e *engine) batches() iter.Seq[[]block] {
	for i := len(e.blocks) - 1; i > 0; i-- {
		k, _ := bits.Mul64(e.random(), uint64(i+1))
		e.blocks[i], e.blocks[k] = e.blocks[k], e.blocks[i]
	}
	return func(yield func([]block) bool) {
		for rest := e.blocks; len(rest) > 0; {
			n, cost := 1, rest[0].cost
			for ; n < len(rest) && cost+rest[n].cost <= e.batchCost; n++ {
				cost += rest[n].cost
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// random returns the next number of the seed's sequence.
func (e *engine) random() uint64 {
	e.seed += hashes.Golden
	return hashes.Mix(e.seed)
}

// A set has a bit for each vertex.
type set []uint64

func newSet(a *job.Arena, vertices int) set { return job.Make[uint64](a, (vertices+63)/64) }

// upTo returns the part of a set that has the bits of the first vertices.
func (s set) upTo(vertices int) set { return s[:(vertices+63)/64] }

func (s set) has(v uint32) bool { return s[v/64]>>(v%64)&1 != 0 }
func (s set) add(v uint32)      { s[v/64] |= 1 << (v % 64) }

// addAll may be called by several goroutines at once. It overwrites vertices.
func (s set) addAll(vertices []uint32) {
	// An atomic write is dear, so the members are first dropped, without a branch.
	n := 0
	for _, v := range vertices {
		vertices[n] = v
		n += int(^atomic.LoadUint64(&s[v/64]) >> (v % 64) & 1) // 1 if !s.has(v)
	}
	for _, v := range vertices[:n] {
		atomic.OrUint64(&s[v/64], 1<<(v%64))
	}
}

// fill adds every vertex.
func (s set) fill() {
	for i := range s {
		s[i] = 1<<64 - 1
	}
}

// words yields the words of a set that hold a block, with the block's bits in each.
func (b block) words() iter.Seq2[uint32, uint64] {
	return func(yield func(uint32, uint64) bool) {
		first, last := b.first/64, (b.end-1)/64
		for i := first; i <= last; i++ {
			mask := ^uint64(0)
			if i == first {
				mask <<= b.first % 64
			}
			if i == last {
				mask &= ^uint64(0) >> (63 - (b.end-1)%64)
			}
			if !yield(i, mask) {
				return
			}
		}
	}
}
