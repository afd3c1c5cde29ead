package pass

import (
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

const (
	// A block of cones this long stays in the processor's own cache.
	cachedBlock = 32 << 10
	// Where each worker groups by hub, a longer block uses each hub's marks more often, up
	// to this length.
	hubBlock = 512 << 10
	minBlock = 1 << 10
	// Pivots are looked up at random, which is faster in a smaller window. So a
	// window grows past this size only to keep the windows as few as cheapWindows,
	// at which rescanning costs less than it saves.
	cachedWindowBytes = 48 << 20
	cheapWindows      = 4
	// Places in a window are 32 bits wide.
	maxWindowBytes = 4 << 30
)

const (
	// The workers get up to a third of the memory, because a smaller window means more
	// windows. Where hubs are at most ends of the edges, long blocks are worth half.
	workersShare    = 3
	hubWorkersShare = 2
	// A count gains nothing by long blocks, so its workers get up to a sixth. They get a
	// tenth even if they are few, so that the windows hardly depend on the threads.
	countersShare      = 6
	leastCountersShare = 10
	// A block shorter than this is not read at full speed.
	fastBlock = 8 * minBlock
	// A worker's stack and small structures take up to this much besides its buffers.
	workerOverhead = 16 << 10
	// A smaller window would leave routing no room for its buffers.
	minWindowBytes = 16 << 10
)

const (
	// A worker maps this much of the degrees, and of the lists. More is no faster.
	mappingBytes = 1 << 20
	// Mappings make the window smaller, so the workers read instead if theirs would take
	// more than a tenth of the memory.
	mappingsShare = 10
)

// A layout divides the memory between the workers and the window.
type layout struct {
	shape       store.Shape
	goal        goal
	inPieces    bool
	workers     int
	block       int   // entries of cones that a worker takes at once, besides one list
	mapping     int   // bytes of a file that a worker maps at once, or 0 if it only reads
	hubs        int64 // the vertices below this are hubs
	rows        int64 // the hubs below this may have rows of bits
	poolEntries int64 // of cones, that the pool holds

	windowBytes int64 // the most for a window's arrays
	textBytes   int64 // for the text of a window's ids, or 0 if it has none
}

// searchBatch is how many entries of cones are searched for pivots at once.
// A count takes more, because its kernel waits for memory at the start of each batch.
func (l *layout) searchBatch() int {
	if l.goal == counting {
		return min(l.block/4, 8<<10)
	}
	return min(l.block/4, 2<<10)
}

// blockRoom is the most entries in a block.
func (l *layout) blockRoom() int { return l.block + int(l.shape.MaxList) + maxHeader }

// blockLists is the most lists in a block.
func (l *layout) blockLists() int { return min(l.block, cachedBlock) / 2 }

// degreeBatch is how many degrees a worker reads at once.
func (l *layout) degreeBatch() int { return max(store.IndexStep, l.blockLists()/4) }

// idChunk is how many ids a worker reads at once.
func (l *layout) idChunk() int { return max(1<<10, min(l.block, cachedBlock)) }

// fits reports whether a span can be loaded. For texts that
// is a guess, and a window whose ids turn out too long is halved.
func (l *layout) fits(s span) bool {
	vertices, edges := s.end-s.first, s.top-s.base
	if l.textBytes > 0 && edges > l.shape.MaxList {
		ids := min(vertices+edges, l.shape.Vertices*int64(l.workers+1))
		if float64(ids)*float64(l.shape.TextBytes)/float64(l.shape.Vertices) > float64(l.textBytes) {
			return false
		}
	}
	return l.spanSize(s) <= l.windowBytes
}

// divide fills in a layout that has its shape and goal. The store is nil with pieces.
// The hubs and the sum of their degrees are those of [CountHubs].
func (l *layout) divide(j *job.Job, s *store.Store, hubs, hubEnds int64) error {
	// The constructors of this pass only measure, and it is never run.
	trial := &pass{job: j, store: s, layout: l}
	workerBytes := func() int64 {
		return workerOverhead + job.Measure(func(a *job.Arena) { newWorker(trial, a, 0) })
	}
	free := j.Free()
	if free >= minHubMemory && !l.listsTexts() {
		// Grouping by hub takes room for the longest list several times over.
		l.hubs, l.block = hubs, minBlock
		if workerBytes() > free/hubWorkersShare {
			l.hubs = 0
		}
	}
	free -= job.Measure(trial.allocateShared)
	share := free / workersShare
	if l.hubs > 0 && hubEnds > l.shape.Edges {
		share = free / hubWorkersShare
	}
	reserved := int64(0)
	if l.goal == counting {
		l.block = fastBlock
		reserved = free / leastCountersShare
		share = min(share, max(free/countersShare, 2*workerBytes()))
	}
	l.fitWorkers(j.Threads, share, workerBytes)
	if !l.inPieces && int64(l.workers)*2*mappingBytes <= free/mappingsShare {
		l.mapping = mappingBytes
	}
	team := max(reserved, int64(l.workers)*workerBytes())
	if missing := l.fitWindow(free-team, hubEnds); missing > 0 {
		return &extmem.BudgetError{What: "this graph's longest list", Have: j.Memory, Need: 2 * (j.Memory + missing)}
	}
	return nil
}

// largestUsefulWindow returns the size past which a window gets slower, besides what it
// holds for hubs.
func (l *layout) largestUsefulWindow() int64 {
	whole := l.windowSize(l.shape.Vertices, l.shape.Edges)
	return min(maxWindowBytes, max(cachedWindowBytes, whole/cheapWindows))
}

// listsTexts reports whether the pass gives ids that do not fit in 64 bits.
func (l *layout) listsTexts() bool { return l.goal == listing && !l.shape.Kind.Inline() }

// fitWorkers chooses the length of a block and the number of workers, so that they take
// no more than the given bytes. Blocks shrink first, then the team, and only then do
// blocks get too short to read at full speed.
func (l *layout) fitWorkers(threads int, bytes int64, workerBytes func() int64) {
	l.workers = threads
	l.block = job.Fit(2*l.shape.Edges, minBlock, hubBlock)
	if l.hubs == 0 || l.pools() {
		l.block = min(l.block, cachedBlock)
	}
	fast := fastBlock
	if l.goal == counting {
		// A count does so little for each entry that shorter reads would show in its time.
		fast = cachedBlock
	}
	for _, shortest := range []int{fast, minBlock} {
		for l.block > shortest && int64(l.workers)*workerBytes() > bytes {
			l.block /= 2
		}
		l.workers = int(min(int64(l.workers), max(2, bytes/workerBytes())))
	}
	if int64(l.workers)*workerBytes() > bytes {
		l.workers = 1
	}
}

// fitWindow divides the given bytes between the window's arrays and its texts. It
// returns how many more bytes the longest list would need, or 0 if it fits.
func (l *layout) fitWindow(bytes, hubEnds int64) (missing int64) {
	least := max(l.windowSize(1, l.shape.MaxList), minWindowBytes)
	if l.listsTexts() {
		// An entry of the window takes perEdge bytes, and its id the mean length of a text.
		_, perEdge := l.windowCosts()
		mean := l.shape.TextBytes / max(1, l.shape.Vertices)
		allCopies := l.shape.TextBytes * int64(l.workers+1)
		l.textBytes = max(2*feed.MaxIDBytes, min(bytes*mean/(mean+perEdge), bytes-least, allCopies))
	}
	// Rows and the pool take shares of what the longest list leaves.
	l.fitRows(bytes - least)
	l.fitPool(bytes-least, hubEnds)
	l.windowBytes = min(bytes-l.textBytes, l.largestUsefulWindow()+l.hubBytes(0, l.hubs))
	return max(0, least-l.windowBytes)
}
