package trusspeel

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A size describes a graph to be peeled.
type size struct {
	vertices int64  // up to the last one in a triangle
	edges    int64  // all that have a number
	live     int64  // those in a triangle
	support  uint32 // the highest
}

// A plan says which parts of the state are in memory.
type plan struct {
	size
	lists    bool // and so everything else too
	states   bool // without them, removed edges are struck out of the lists on disk
	supports bool
	records  bool
	marks    bool

	workers  int
	batch    int   // the most edges in a round
	buffer   int   // arcs of a list on disk that a worker can hold
	scatter  int   // decrements that a worker collects
	pool     int   // arcs of short lists on disk that a round can hold
	rowBytes int64 // for the rows of hubs
}

const (
	// batchBytes is the memory for each edge of a round: its number, ends and keys.
	batchBytes = 4 + 8 + 16
	// On disk it takes the records of both ends too.
	diskBatchBytes = batchBytes + 32
	// A larger round would no longer be grouped within the cache.
	maxBatch = 256 << 10
	// maxScatter lets each range of supports be updated in bulk.
	maxScatter = 64 << 10
	// workerBytes is what a worker takes whatever the plan.
	workerBytes = 8 << 10
	// spareBytes is for reading the store and the supports during set-up.
	spareBytes = 96 << 10
	// rowBytesPerEdge bounds the rows of hubs.
	rowBytesPerEdge = 4
)

func (z size) narrow() bool { return z.support <= math.MaxUint16 }

func (z size) stateBytes() int64 { return 8 * (z.edges/statesPerWord + 1) }

func (z size) supportBytes() int64 {
	bytes := 2*z.edges + dueSetBytes(z.edges) + z.stateBytes()/2 // with the near edges
	if z.narrow() {
		return bytes
	}
	return bytes + 2*z.edges
}

func (z size) recordBytes() int64 { return z.vertices * int64(raw.Size[record]()) }

func (z size) markBytes() int64 { return cellsFor(z.vertices) * int64(raw.Size[cell]()) }

// inMemory returns the plan that holds everything, and its bytes without the rows.
func (z size) inMemory(threads int) (plan, int64) {
	p := plan{
		size: z, lists: true, states: true, supports: true, records: true, marks: true,
		batch: job.Fit(z.live/16, 256, maxBatch), scatter: job.Fit(z.live/16, 1024, maxScatter),
		rowBytes: rowBytesPerEdge * z.live,
	}
	state := z.stateBytes() + z.supportBytes() + z.recordBytes() + 8*z.edges + 16*z.live + batchBytes*int64(p.batch)
	each := workerBytes + z.markBytes() + 4*int64(p.scatter)
	p.workers = int(max(1, min(int64(threads), state/2/each)))
	return p, spareBytes + state + int64(p.workers)*each
}

// plan spends the free bytes where they save the most.
func (z size) plan(free int64, threads int) plan {
	if p, bytes := z.inMemory(threads); bytes <= free {
		p.rowBytes = min(p.rowBytes, free-bytes)
		return p
	}
	p := plan{size: z, batch: job.Fit(free/10/diskBatchBytes, 256, maxBatch)}
	left := free - spareBytes - diskBatchBytes*int64(p.batch)
	take := func(bytes, limit int64) bool {
		if bytes > limit {
			return false
		}
		left -= bytes
		return true
	}
	const usefulWorkerBytes = 64 << 10
	p.workers = 1
	if p.states = take(z.stateBytes(), left/2); p.states {
		p.workers = int(max(1, min(int64(threads), free/8/usefulWorkerBytes)))
	}
	workers := int64(p.workers)
	share := free / 8 / workers
	p.buffer, p.scatter = job.Fit(share/10, 2*piece, 1<<20), job.Fit(share/32, 1024, maxScatter)
	left -= workers * (workerBytes + 10*int64(p.buffer) + 4*int64(p.scatter))
	p.marks = take(workers*z.markBytes(), left/4)
	p.supports = p.states && take(z.supportBytes(), left)
	if !p.supports {
		left /= 2 // the log of decrements takes the rest
	}
	p.records = take(z.recordBytes(), left-free/16)
	p.pool = int(max(0, min(left/8, 64*int64(p.batch))))
	return p
}

// sparse reports whether so few edges lie in triangles that their subgraph is worth
// writing first.
func (z size) sparse() bool { return z.live <= z.edges/4 }

// wanted returns a budget in which a decomposition keeps everything in memory.
func (z size) wanted(threads int, hubs int64) int64 {
	bytes := 4 * z.edges // the result
	if z.sparse() {
		bytes, z.edges = bytes+z.edges+4*z.live, z.live
	}
	p, state := z.inMemory(threads)
	bytes += state + min(p.rowBytes, hubs*cellsFor(maxColumns)*int64(raw.Size[cell]()))
	return bytes + bytes/30 + minBytes
}
