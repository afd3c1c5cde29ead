package multilevel

import (
	"cmp"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// An engine is one run. Its arrays are made once, for the input's vertices, and
// each level uses their start.
type engine struct {
	state
	job     *job.Job
	arena   *job.Arena
	decider Decider
	seed    uint64
	volume  int64 // of the whole graph: twice its edges
	reserve int64 // the memory that no graph may take, for sorting
	workers []*worker

	root   *graph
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
	spare []uint32

	cold   []uint32 // the members that are still to be merged
	warmed int      // how many of them have been warmed
	sink   int64    // keeps the compiler from dropping the loads that warm the cache

	_ [64]byte // keeps workers off each other's cache lines
}

const (
	// A worker's buffers grow with the budget between these sizes, in words. The
	// least holds a piece of a list.
	leastBufferWords, mostBufferWords = 2 * pieceArcs, 32 << 10
	// bufferWordBytes is a worker's memory for each of them: a reader's and a
	// writer's words, and a node of each for every eighth.
	bufferWordBytes = 2 * (4 + nodeBytes/8)
	// Its table grows likewise.
	leastSlots, mostSlots = 1 << 10, 1 << 20

	leastWorkerBytes = leastBufferWords*bufferWordBytes + leastSlots*tableSlotBytes + 4*pieceArcs + 4
)

// reserveBytes returns the least memory in which the store is read, or arcs are sorted.
func reserveBytes(shape store.Shape) int64 { return 512<<10 + store.ScanBytes(shape) }

// LeastMemory returns the least free memory in which Detect works on a graph.
func LeastMemory(shape store.Shape, m Method) int64 {
	return stateBytes(shape, m) + leastWorkerBytes + reserveBytes(shape)
}

func stateBytes(shape store.Shape, m Method) int64 {
	n, words := shape.Vertices, batchWords(shape.Vertices, 2*shape.Edges)
	each := int64(4 + 4 + 8 + hubSlotBytes) // top, labels, volumes
	if m.refines() {
		each += 4
	}
	if m == Infomap {
		each += 8
	}
	const pages = 12 << 12 // for rounding up each array
	return each*n + n/4 + 8*words + 8*(words/proposalWords) + int64(maxBlocks(n))*(blockBytes+partBytes) + pages
}

// allocate takes the state, and then as many workers as a part of the rest allows.
func (e *engine) allocate(shape store.Shape, m Method) error {
	j := e.job
	a := e.arena
	n := int(shape.Vertices)
	words := int(batchWords(shape.Vertices, 2*shape.Edges))
	e.labels = job.Make[uint32](a, n)
	e.volumes = job.Make[int64](a, n)
	e.hub = newTable(a, n, false)
	if m.refines() {
		e.coarse = job.Make[uint32](a, n)
	}
	if m == Infomap {
		e.cuts, e.logs = job.Make[int64](a, n), logs()
	}
	e.waiting, e.due = job.Make[uint64](a, (n+63)/64), job.Make[uint64](a, (n+63)/64)
	e.blocks = job.Make[block](a, maxBlocks(shape.Vertices))
	e.batch = Batch{
		engine: e, parts: job.Make[part](a, len(e.blocks)), words: job.Make[uint64](a, words),
		outcome: Outcome{Changes: job.Make[Change](a, words/proposalWords)},
	}

	bytes := max(leastWorkerBytes, (j.Free()-reserveBytes(shape))/4)
	workers := min(int64(j.Threads), bytes/leastWorkerBytes)
	bytes /= workers
	buffer := job.Fit(bytes/2/bufferWordBytes, leastBufferWords, mostBufferWords)
	slots := job.Fit(min(bytes/2/tableSlotBytes, 2*shape.Vertices), leastSlots, mostSlots)
	for range workers {
		w := &worker{table: newTable(a, slots, true), spare: job.Make[uint32](a, pieceArcs)}
		w.nodes.buf, w.words.buf = job.Make[node](a, buffer/8), job.Make[uint32](a, buffer)
		w.out.nodes, w.out.words = job.Make[node](a, buffer/8)[:0], job.Make[uint32](a, buffer)[:0]
		e.workers = append(e.workers, w)
	}
	e.reserve = max(reserveBytes(shape), min(j.Free()/4, 64<<20))
	return a.Err()
}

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
			return cmp.Or(w.err, w.out.err)
		})
	}
	for w, item := e.workers[0], 0; item < items; item++ {
		visit(w, item)
		if err := cmp.Or(w.err, w.out.err, e.job.Err()); err != nil {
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
func (w *worker) sum(t *table, list node, labels []uint32) {
	for list.arcs > 0 {
		piece := w.next(&list)
		if w.err == nil {
			t.add(piece, w.stride, labels, w.spare)
		}
	}
}
