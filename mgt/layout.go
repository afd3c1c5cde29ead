package mgt

import (
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/kernel"
	"github.com/dmgt-go/dmgt/internal/store"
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
	shape   store.Shape
	listing bool
	workers int
	block   int   // entries of cones that a worker takes at once, besides one list
	hubs    int64 // the vertices below this are hubs

	windowBytes, textBytes int64
}

// batch is how many entries of cones are searched for pivots at once.
func (l *layout) batch() int { return min(l.block/4, 2<<10) }

// room is the most entries in a block.
func (l *layout) room() int { return l.block + int(l.shape.MaxList) + routeHeader }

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
	if l.listing {
		n += 8*room + 8*int64(l.lists()) + 32*(batch+minQueue) + store.LabelerBytes(l.shape, l.idChunk()) + batchBytes(l)
	}
	return n
}

// slabBytes is the memory of a window of the given size, besides its texts.
func (l *layout) slabBytes(vertices, edges int64) int64 {
	const fixed = 4*kernel.Pad + 8*maskBits + 16
	if l.listing {
		return 12*vertices + 16*edges + fixed
	}
	return 4*vertices + 4*edges + fixed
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

// newLayout gives the workers up to a third of the memory, or half where most of
// the work is with hubs, and the window the rest.
func newLayout(j *job.Job, s *store.Store, listing bool) (l *layout, err error) {
	l = &layout{shape: s.Shape(), listing: listing, workers: j.Threads}
	free, hubEnds := j.Free(), int64(0)
	if j.Memory >= minHubMemory && (!listing || l.shape.Kind.Inline()) {
		if l.hubs, hubEnds, err = countHubs(j, s); err != nil {
			return nil, err
		}
	}
	if l.block = job.Fit(2*l.shape.Edges, minBlock, hubBlock); l.hubs == 0 {
		l.block = min(l.block, cachedBlock)
	}
	// Blocks shrink first, then the team, and only then do blocks get too short to
	// read at full speed.
	share := free / 3
	if hubEnds > l.shape.Edges {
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
	if listing && l.hubs > 0 {
		rest -= 8 * maxHubs
	}
	leastWindow := max(l.slabBytes(1, l.shape.MaxList), 16<<10)
	if listing && !l.shape.Kind.Inline() {
		mean := l.shape.TextBytes / max(1, l.shape.Vertices)
		l.textBytes = max(2*feed.MaxIDBytes, min(rest*mean/(mean+16), rest-leastWindow, l.shape.TextBytes*int64(l.workers+1)))
	}
	whole := l.slabBytes(l.shape.Vertices, l.shape.Edges)
	l.windowBytes = min(rest-l.textBytes, maxWindowBytes, max(cachedWindowBytes, whole/cheapWindows))
	if short := leastWindow - l.windowBytes; short > 0 {
		return nil, &extmem.BudgetError{What: "this graph's longest list", Have: j.Memory, Need: 2 * (j.Memory + short)}
	}
	return l, nil
}

// countHubs counts the first vertices, down to those whose lists are too short
// for marking to pay, and adds up their degrees.
func countHubs(j *job.Job, s *store.Store) (hubs, ends int64, err error) {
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
