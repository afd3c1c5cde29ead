package binfmt

import (
	"errors"
	"fmt"
	"sync"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
)

// Neighbors are the lists of a store in both directions: all neighbours of each vertex, by
// number. They lie in memory or in scratch space, at 8 bytes an edge.
//
// So that no buffer grows with the degree of a hub, a long list comes in pieces. One worker
// gets them in ascending order and in a row.
//
// Neighbors serve one call at a time, and are closed with their job at the latest.
type Neighbors struct {
	job     *job.Job
	holding *job.Holding
	busy    sync.Mutex

	lists   *adjacency.Lists[uint32]
	scanner *adjacency.Scanner[uint32]
	workers []neighborWorker
}

// A neighborWorker copies lists to the Go heap, where a callback may see them.
type neighborWorker struct {
	reader  *adjacency.Reader[uint32]
	ends    []uint32
	entries []uint32
}

const (
	// pieceLength is the most entries in a batch or in a piece of a list.
	pieceLength = 2 * MaxLists
	// cachedPages is how many pages of lists in scratch space a worker keeps for Visit.
	cachedPages = 4
	// visitBatch is how many vertices a worker of Visit takes at once. Fewer are not worth
	// starting a goroutine.
	visitBatch = 256
)

// Neighbors builds the lists in both directions, in a phase of its own. They stay in memory
// if they take no more than the given bytes. Building uses all of the job's free memory,
// so it is best done before arrays are made.
func (s *Store) Neighbors(j *extmem.Job, memory int64) (*Neighbors, error) {
	engine, err := s.join(j)
	if err != nil {
		return nil, err
	}
	lists, err := adjacency.Build[uint32](engine, s.impl(), adjacency.Options{Bytes: memory})
	if err != nil {
		return nil, err
	}
	n := &Neighbors{job: engine, lists: lists}
	each := job.Measure(func(a *job.Arena) { n.makeWorkers(a, 1) })
	a := engine.Arena("reading neighbours")
	n.makeWorkers(a, engine.Workers(scanShare*each))
	n.holding = call.Hold(j, "the neighbours", func() error {
		a.Free()
		return lists.Close()
	})
	if err := a.Err(); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Neighbors) makeWorkers(a *job.Arena, count int) {
	n.scanner = n.lists.NewScanner(n.job, a, count, pieceLength)
	n.workers = make([]neighborWorker, count)
	for w := range n.workers {
		n.workers[w] = neighborWorker{
			reader:  n.lists.NewReader(a, cachedPages),
			ends:    job.MakeOnHeap[uint32](a, MaxLists),
			entries: job.MakeOnHeap[uint32](a, pieceLength),
		}
	}
}

// Workers returns how many goroutines call a callback at once. They are numbered from 0.
func (n *Neighbors) Workers() int { return len(n.workers) }

func (n *Neighbors) use(work func() error) error {
	if !n.busy.TryLock() {
		return errors.New("the neighbours are in use by another call")
	}
	defer n.busy.Unlock()
	return n.holding.Use(work)
}

// Scan calls visit with the lists of all vertices, on all workers at once, with batches in
// roughly ascending order. It advances the running phase by the entries, two for each edge.
func (n *Neighbors) Scan(visit func(worker int, lists Lists) error) error {
	return n.use(func() error {
		return n.scanner.Scan(func(worker int, b adjacency.Batch[uint32]) error {
			w := &n.workers[worker]
			whole := Lists{First: b.First, Ends: b.Ends, Entries: w.entries[:copy(w.entries, b.Arcs)]}
			return whole.eachPart(w.ends, func(_ uint32, part Lists) error { return visit(worker, part) })
		})
	})
}

// Visit calls visit with the lists of the given vertices, on all workers at once if there
// are many. It skips empty lists. Its cost follows the length of those lists, and in scratch
// space it is lowest if the vertices ascend.
func (n *Neighbors) Visit(vertices []uint32, visit func(worker int, v uint32, neighbors []uint32) error) error {
	return n.use(func() error {
		if len(vertices) <= visitBatch {
			return n.visit(0, vertices, visit)
		}
		return n.job.Each(len(n.workers), (len(vertices)+visitBatch-1)/visitBatch, func(worker, batch int) error {
			first := batch * visitBatch
			return n.visit(worker, vertices[first:min(first+visitBatch, len(vertices))], visit)
		})
	})
}

func (n *Neighbors) visit(worker int, vertices []uint32, visit func(int, uint32, []uint32) error) error {
	w := &n.workers[worker]
	for _, v := range vertices {
		if int64(v) >= n.lists.Vertices {
			return fmt.Errorf("vertex number %d: %w", v, ErrNoVertex)
		}
		start, end := w.reader.Span(v)
		for start < end {
			piece := w.entries[:copy(w.entries, w.reader.Arcs.View(start, end-start))]
			if err := w.reader.Err(); err != nil {
				return err
			}
			start += int64(len(piece))
			if err := visit(worker, v, piece); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close gives the memory and the scratch space back. It may be called again.
func (n *Neighbors) Close() error { return n.holding.Close() }
