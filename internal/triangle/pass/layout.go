package pass

import (
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// A block of cones this long stays in the processor's own cache.
	cachedBlock = 32 << 10
	// With hubs, a longer block uses each hub's marks more often, up to this length.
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

// A layout divides the memory between the workers and the window.
type layout struct {
	shape    store.Shape
	goal     goal
	inPieces bool
	workers  int
	block    int   // entries of cones that a worker takes at once, besides one list
	hubs     int64 // the vertices below this are hubs

	windowBytes, textBytes int64
}

// batch is how many entries of cones are searched for pivots at once.
func (l *layout) batch() int { return min(l.block/4, 2<<10) }

// room is the most entries in a block.
func (l *layout) room() int { return l.block + int(l.shape.MaxList) + maxHeader }

// lists is the most lists in a block.
func (l *layout) lists() int { return min(l.block, cachedBlock) / 2 }

func (l *layout) degreeBatch() int { return max(store.IndexStep, l.lists()/4) }

func (l *layout) idChunk() int { return max(1<<10, min(l.block, cachedBlock)) }

func (l *layout) workerBytes() int64 {
	room, batch := int64(l.room()+kernel.Pad), int64(l.batch()+kernel.PairsPad)
	n := store.ListsBytes(l.degreeBatch()) + 4*room + 8*int64(l.lists()+1) + 64*batch + 16<<10
	if l.hubs > 0 {
		n += hubBytes(l.room(), l.hubs, l.shape.MaxList)
	}
	if l.goal != counting {
		n += 8 * int64(l.lists())
	}
	switch l.goal {
	case listing:
		n += matcherBytes(l) + store.LabelerBytes(l.shape, l.idChunk()) + batchBytes(l)
	case numbering:
		n += matcherBytes(l) + 12*int64(batchSize(l))
	case byVertex, byEdge:
		n += creditorBytes(l)
	}
	return n
}

// slabBytes is the memory of a window of the given size, besides its texts.
func (l *layout) slabBytes(vertices, edges int64) int64 {
	const fixed = 8*kernel.Pad + 8*kernel.MaskBits + 32
	perVertex, perEdge := l.windowCosts()
	return perVertex*vertices + perEdge*edges + fixed
}

// windowCosts returns the bytes that a window takes for a vertex and for an edge.
func (l *layout) windowCosts() (vertex, edge int64) {
	switch {
	case l.goal == listing:
		return 12, 16
	case l.goal == byEdge && l.inPieces:
		return 12, 8
	case l.goal == byEdge:
		return 4, 8
	}
	return 4, 4
}

// fits reports whether a window of the given size can be loaded. For texts that
// is a guess, and a window whose ids turn out too long is halved.
func (l *layout) fits(vertices, edges int64) bool {
	if l.textBytes > 0 && edges > l.shape.MaxList {
		ids := min(vertices+edges, l.shape.Vertices*int64(l.workers+1))
		if float64(ids)*float64(l.shape.TextBytes)/float64(l.shape.Vertices) > float64(l.textBytes) {
			return false
		}
	}
	return l.slabBytes(vertices, edges) <= l.windowBytes
}

// divide gives the workers up to a third of the memory, or half where most of
// the work is with hubs, and the window the rest.
func (l *layout) divide(j *job.Job, hubs, hubEnds int64) error {
	free, texts := j.Free(), l.goal == listing && !l.shape.Kind.Inline()
	if l.inPieces {
		free -= 4 * int64(l.pivotWords())
	}
	l.workers = j.Threads
	if free >= minHubMemory && !texts {
		// Grouping by hub takes room for the longest list several times over.
		l.hubs, l.block = hubs, minBlock
		if l.workerBytes() > free/2 {
			l.hubs = 0
		}
	}
	l.block = job.Fit(2*l.shape.Edges, minBlock, hubBlock)
	if l.hubs == 0 {
		l.block = min(l.block, cachedBlock)
	}
	// Blocks shrink first, then the team, and only then do blocks get too short to
	// read at full speed.
	share := free / 3
	if l.hubs > 0 && hubEnds > l.shape.Edges {
		share = free / 2
	}
	for _, shortest := range []int{8 * minBlock, minBlock} {
		for l.block > shortest && int64(l.workers)*l.workerBytes() > share {
			l.block /= 2
		}
		l.workers = int(min(int64(l.workers), max(2, share/l.workerBytes())))
	}
	if int64(l.workers)*l.workerBytes() > share {
		l.workers = 1
	}
	rest := free - int64(l.workers)*l.workerBytes()
	if l.goal == listing && l.hubs > 0 {
		rest -= 8 * maxHubs
	}
	leastWindow := max(l.slabBytes(1, l.shape.MaxList), 16<<10)
	if texts {
		mean := l.shape.TextBytes / max(1, l.shape.Vertices)
		l.textBytes = max(2*feed.MaxIDBytes, min(rest*mean/(mean+16), rest-leastWindow, l.shape.TextBytes*int64(l.workers+1)))
	}
	whole := l.slabBytes(l.shape.Vertices, l.shape.Edges)
	l.windowBytes = min(rest-l.textBytes, maxWindowBytes, max(cachedWindowBytes, whole/cheapWindows))
	if short := leastWindow - l.windowBytes; short > 0 {
		return &extmem.BudgetError{What: "this graph's longest list", Have: j.Memory, Need: 2 * (j.Memory + short)}
	}
	return nil
}

// CountHubs counts the first vertices, down to those whose lists are too short
// for marking to pay, and adds up their degrees.
func CountHubs(j *job.Job, s *store.Store) (hubs, ends int64, err error) {
	a := j.Arena("planning")
	defer a.Free()
	classes := store.NewColumn[store.Class](s, j, a, store.Degrees)
	if err := a.Err(); err != nil {
		return 0, 0, err
	}
	most := min(maxHubs, s.Shape().Vertices)
	for i := int64(0); i < s.Shape().Classes && hubs < most; i++ {
		c, err := classes.At(i)
		if err != nil || c.Degree < minHubDegree {
			return hubs, ends, err
		}
		n := min(int64(c.Vertices), most-hubs)
		hubs, ends = hubs+n, ends+n*int64(c.Degree)
	}
	return hubs, ends, nil
}
