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
	reading  int64  // the memory in which its store is read and the lists are built
}

// A placement says which parts of a peeler's state are in memory, and how large its
// buffers are.
type placement struct {
	size
	holdsLists    bool // and so everything else too
	holdsStates   bool // without them, removed edges are struck out of the lists on disk
	holdsSupports bool
	holdsHeaders  bool
	holdsMarks    bool

	workers  int
	batch    int   // the most edges in a round
	buffer   int   // arcs of a list on disk that a worker can hold
	scatter  int   // decrements that a worker collects
	pool     int   // arcs of short lists on disk that a round can hold
	rowBytes int64 // for the rows of hubs
}

const (
	// A larger round would no longer be sorted within the cache.
	minBatch, maxBatch = 256, 256 << 10
	// maxScatter lets each range of supports be updated in bulk.
	minScatter, maxScatter = 1 << 10, 64 << 10
	// A worker's buffer holds at least the arcs that are intersected at once, twice over.
	minBuffer, maxBuffer = 2 * piece, 1 << 20
	// spareBytes is for reading the supports while the peeler is set up.
	spareBytes = 64 << 10
	// rowBytesPerEdge bounds the rows of hubs.
	rowBytesPerEdge = 4
	// A round in memory has room for this fraction of the edges. Few rounds are larger.
	roundShare = 16
)

// With the lists on disk, these are the fractions of the free memory that buffers get.
// They are small because holding one more part of the state saves more than they do.
const (
	batchShare   = 10 // for the edges of a round
	workersShare = 8  // for all workers together
	poolShare    = 16 // kept from the headers, for the pool

	// A worker on disk is of use from this memory on.
	usefulWorkerBytes = 64 << 10
	// A worker's share is divided by these into the arcs of its buffer, which take 10
	// bytes each, and the decrements that it collects, which take 4.
	bufferShare, scatterShare = 10, 32
	// The pool has no use for more than this many arcs for each edge of a round.
	pooledPerEdge = 64
)

// bytesOf returns the memory of n elements.
func bytesOf[T any](n int64) int64 { return n * int64(raw.Size[T]()) }

// narrow reports whether every support fits 16 bits.
func (z size) narrow() bool { return z.support <= math.MaxUint16 }

// sparse reports whether so few edges lie in triangles that their subgraph is worth
// writing first.
func (z size) sparse() bool { return z.live <= z.edges/4 }

// A cost is the bytes that each part of a peeler's state takes in memory.
type cost struct {
	lists, headers, states, supports int64
	round                            int64 // the buffers that all workers share
	worker                           int64 // one worker's, with its marks if they are held
}

// cost measures the constructors of the parts, whether they are held or not.
func (p placement) cost() cost {
	c := cost{
		lists:   bytesOf[arc](2*p.live) + bytesOf[pair](p.edges),
		headers: bytesOf[header](p.vertices),
		states:  job.Measure(func(a *job.Arena) { newStates(a, p.edges) }),
		round:   job.Measure(func(a *job.Arena) { newRound(a, p) }),
		worker:  job.Measure(func(a *job.Arena) { newWorker(a, &peeler{placement: p}, 0) }),
	}
	c.supports = job.Measure(func(a *job.Arena) {
		if p.narrow() {
			makeHeldSupports[uint16](a, p.edges)
		} else {
			makeHeldSupports[uint32](a, p.edges)
		}
	})
	return c
}

// inMemory returns the placement that holds everything, and its bytes without the rows.
func (z size) inMemory(threads int) (placement, int64) {
	p := placement{
		size:          z,
		holdsLists:    true,
		holdsStates:   true,
		holdsSupports: true,
		holdsHeaders:  true,
		holdsMarks:    true,
		batch:         job.Fit(z.live/roundShare, minBatch, maxBatch),
		scatter:       job.Fit(z.live/roundShare, minScatter, maxScatter),
		rowBytes:      rowBytesPerEdge * z.live,
	}
	c := p.cost()
	shared := c.lists + c.headers + c.states + c.supports + c.round
	// However many threads there are, the workers add no more than half to that.
	p.workers = int(max(1, min(int64(threads), shared/2/c.worker)))
	peeling := spareBytes + shared + int64(p.workers)*c.worker
	// The builder's index of the lists lasts until the headers have been made from it,
	// and then the ends take its place.
	index := bytesOf[int64](z.vertices + 1)
	building := z.reading + c.lists + c.headers + max(0, index-bytesOf[pair](z.edges))
	return p, max(peeling, building)
}

// place spends the free bytes where they save the most.
func (z size) place(free int64, threads int) placement {
	if p, bytes := z.inMemory(threads); bytes <= free {
		p.rowBytes = min(p.rowBytes, free-bytes)
		return p
	}
	perEdge := placement{batch: 2}.cost().round - placement{batch: 1}.cost().round
	p := placement{size: z, workers: 1, batch: job.Fit(free/batchShare/perEdge, minBatch, maxBatch)}
	c := p.cost()
	left := free - spareBytes - c.round
	take := func(bytes, limit int64) bool {
		if bytes > limit {
			return false
		}
		left -= bytes
		return true
	}

	// The states come first, because only one worker can run without them. They must
	// leave as much again for all the rest.
	p.holdsStates = take(c.states, left/2)
	if p.holdsStates {
		p.workers = int(max(1, min(int64(threads), free/workersShare/usefulWorkerBytes)))
	}
	workers := int64(p.workers)
	share := free / workersShare / workers
	p.buffer = job.Fit(share/bufferShare, minBuffer, maxBuffer)
	p.scatter = job.Fit(share/scatterShare, minScatter, maxScatter)
	left -= workers * p.cost().worker

	// Marks only replace a binary search, and so are worth no more than a quarter.
	marks := job.Measure(func(a *job.Arena) { newMarks(a, z.vertices) })
	p.holdsMarks = take(workers*marks, left/4)
	p.holdsSupports = p.holdsStates && take(c.supports, left)
	if !p.holdsSupports {
		left /= 2 // The log of decrements takes the other half.
	}
	p.holdsHeaders = take(c.headers, left-free/poolShare)
	p.pool = int(max(0, min(left/bytesOf[arc](1), pooledPerEdge*int64(p.batch))))
	return p
}

// wanted returns a budget in which a decomposition keeps everything in memory.
func (z size) wanted(threads int, hubs int64) int64 {
	bytes := bytesOf[uint32](z.edges) // the result
	if z.sparse() {
		// A selection, and the levels of its subgraph.
		bytes += bytesOf[uint8](z.edges) + bytesOf[uint32](z.live)
		z.edges = z.live
	}
	p, state := z.inMemory(threads)
	bytes += state + min(p.rowBytes, bytesOf[cell](hubs*cellsFor(maxColumns)))
	// A job holds a 32nd of its budget back.
	return bytes + bytes/30 + minBytes
}
