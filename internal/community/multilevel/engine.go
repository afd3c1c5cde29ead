package multilevel

import (
	"cmp"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// An engine is one search for communities. Its arrays are made once, with an element
// for each vertex of the input, and each level uses as many of them as it has vertices.
type engine struct {
	state
	job     *job.Job
	arena   *job.Arena
	decider Decider
	seed    uint64
	volume  int64 // of the whole graph: twice its edges
	reserve int64 // the memory that no graph may take, for sorting
	workers []*worker

	root   *graph   // the input
	top    []uint32 // for each vertex of root, the vertex of the level in hand that holds it
	coarse []uint32 // the communities, while the labels are their refined parts

	graph     *graph // the level in hand
	blocks    []block
	batchCost int64
	batch     Batch
	waiting   set // the vertices to visit
	due       set // those of the batch in hand

	hubLock sync.Mutex
	hub     table // for a list that is too long for a worker's table
}

// A worker is the buffers of one goroutine.
type worker struct {
	reader
	out   writer
	table table
	spare []uint32 // has room for the neighbours in one piece of a list

	cold   []uint32 // the members of communities that are still to be merged
	warmed int      // how many of them have been warmed
	sink   int64    // keeps the compiler from dropping the loads that warm the cache

	_ [64]byte // keeps workers off each other's cache lines
}

const (
	// A worker's buffers grow with the budget between these sizes, in words. The
	// least holds a piece of a list.
	leastBufferWords, mostBufferWords = 2 * pieceArcs, 32 << 10
	// wordsPerHeader is the words that a buffer has for each header of a list.
	wordsPerHeader = 8
	// A worker's table grows likewise.
	leastSlots, mostSlots = 1 << 10, 1 << 20

	// The workers get this fraction of what the state leaves. The rest is for the
	// graphs, because holding one saves more than larger buffers do.
	workersShare = 4
	// This fraction of what the workers leave is kept from the graphs for sorting, up to
	// mostReserve, beyond which a sort gets no faster.
	reserveShare, mostReserve = 4, 64 << 20
)

// makeBuffers gives a worker buffers of some words each to read and to write a graph.
func (w *worker) makeBuffers(a *job.Arena, words int) {
	w.headers = array.NewCursor[header](a, words/wordsPerHeader)
	w.words = array.NewCursor[uint32](a, words)
	w.out.headers = job.Make[header](a, words/wordsPerHeader)[:0]
	w.out.words = job.Make[uint32](a, words)[:0]
}

func newWorker(a *job.Arena, words, slots int) *worker {
	w := &worker{table: newTable(a, slots, true), spare: job.Make[uint32](a, pieceArcs)}
	w.makeBuffers(a, words)
	return w
}

// leastForWorker returns the memory of the smallest worker.
func leastForWorker() int64 {
	return job.Measure(func(a *job.Arena) { newWorker(a, leastBufferWords, leastSlots) })
}

// leastReserve returns the least memory in which the store is read, or arcs are sorted.
func leastReserve(shape store.Shape) int64 {
	return 512<<10 + adjacency.WorkBytes(shape) + rows.DegreesBytes(shape)
}

// LeastMemory returns the least free memory in which Detect works on a graph.
func LeastMemory(shape store.Shape, m Method) int64 {
	state := job.Measure(func(a *job.Arena) { new(engine).makeState(a, shape, m) })
	// A larger graph has more arcs to sort, and so is promised more room for that.
	sorting := leastReserve(shape) + 4*shape.Vertices
	return state + leastForWorker() + sorting
}

// makeState takes the arrays that have an element for each vertex, and those of a batch.
func (e *engine) makeState(a *job.Arena, shape store.Shape, m Method) {
	n := int(shape.Vertices)
	e.labels = job.Make[uint32](a, n)
	e.volumes = job.Make[int64](a, n)
	e.hub = newTable(a, n, false)
	if m.refines() {
		e.coarse = job.Make[uint32](a, n)
	}
	if m == Infomap {
		e.cuts = job.Make[int64](a, n)
		e.logs = logs()
	}
	e.waiting = newSet(a, n)
	e.due = newSet(a, n)

	blocks := maxBlocks(shape.Vertices)
	words := int(batchWords(shape.Vertices, 2*shape.Edges))
	e.blocks = job.Make[block](a, blocks)
	e.batch = Batch{
		engine:  e,
		parts:   job.Make[part](a, blocks),
		words:   job.Make[uint64](a, words),
		outcome: Outcome{Changes: job.Make[Change](a, words/proposalWords)},
	}
}

// allocate takes the state, and then as many workers as their share of the rest allows.
func (e *engine) allocate(shape store.Shape, m Method) error {
	j := e.job
	e.makeState(e.arena, shape, m)

	least := leastForWorker()
	bytes := max(least, (j.Free()-leastReserve(shape))/workersShare)
	workers := min(int64(j.Threads), bytes/least)
	// Half of a worker's memory is for its buffers, and half for its table.
	half := bytes / workers / 2
	perWord := job.Measure(func(a *job.Arena) { new(worker).makeBuffers(a, leastBufferWords) }) / leastBufferWords
	perSlot := job.Measure(func(a *job.Arena) { newTable(a, leastSlots, true) }) / leastSlots
	words := job.Fit(half/perWord, leastBufferWords, mostBufferWords)
	slots := job.Fit(min(half/perSlot, 2*shape.Vertices), leastSlots, mostSlots)
	for range workers {
		e.workers = append(e.workers, newWorker(e.arena, words, slots))
	}
	e.reserve = max(leastReserve(shape), min(j.Free()/reserveShare, mostReserve))
	return e.arena.Err()
}

// idleArray lends an element for each vertex of the input, while no list is being summed.
func (e *engine) idleArray() []uint32 { return e.hub.used }

// room returns the memory that a new graph may take.
func (e *engine) room() int64 { return e.job.Free() - e.reserve }

// sharedWork is the arcs from which work is worth waking other threads for.
const sharedWork = 8 << 10

// each calls visit for some items that together read about the given arcs.
func (e *engine) each(items int, work int64, visit func(w *worker, item int)) error {
	workers := int(min(int64(len(e.workers)), work/sharedWork+1))
	if workers > 1 && items > 1 {
		return e.job.Each(workers, items, func(worker, item int) error {
			w := e.workers[worker]
			visit(w, item)
			return cmp.Or(w.err(), w.out.err)
		})
	}
	w := e.workers[0]
	for item := range items {
		visit(w, item)
		if err := cmp.Or(w.err(), w.out.err, e.job.Err()); err != nil {
			return err
		}
	}
	return e.job.Err()
}

// table returns an empty table for some arcs whose labels lie below a bound. Hubs
// take turns at one table, so that their memory does not grow with the threads.
func (e *engine) table(w *worker, arcs int64, labels int) *table {
	if w.table.start(arcs, labels) {
		return &w.table
	}
	e.hubLock.Lock()
	return &e.hub
}

// release gives back a table that is empty again.
func (e *engine) release(t *table) {
	if t == &e.hub {
		e.hubLock.Unlock()
	}
}

// sum adds a list to a table.
func (w *worker) sum(t *table, list header, labels []uint32) {
	for list.arcs > 0 {
		t.add(w.next(&list), w.stride, labels, w.spare)
	}
}
