package adjacency

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An edgeBatch is edges (us[i], vs[i]) with us[i] > vs[i], in the store's order.
type edgeBatch struct {
	worker int
	us, vs []uint32
	spare  []uint64 // a word for each edge, for the visitor's own use

	first   int64    // the number of the first edge, before any was left out
	numbers []uint32 // of each edge, or nil if none can have been left out
}

// number returns the place of the i-th edge in the store.
func (e *edgeBatch) number(i int) uint32 {
	if e.numbers == nil {
		return uint32(e.first) + uint32(i)
	}
	return e.numbers[i]
}

const (
	// batchShare divides a worker's memory into the edges of its batch. An edge takes 20
	// bytes, so the batch leaves most of that memory to the scan.
	batchShare = 64
	minBatch   = 256
	maxBatch   = 8 << 10 // fits in a processor's own cache
)

// eachEdge visits the edges that a filter keeps. Each worker takes up to the given bytes,
// or the least that a scan needs. A lone worker visits the edges in order.
func eachEdge(j *job.Job, s *store.Store, filter Filter, workers int, bytes int64, visit func(*edgeBatch) error) error {
	size := job.Fit((bytes-store.ScanBytes(s.Shape()))/batchShare, minBatch, maxBatch)
	a := j.Arena("reading the store")
	defer a.Free()
	batches := make([]edgeBatch, workers)
	if filter != nil {
		for w := range batches {
			batches[w].numbers = job.Make[uint32](a, size)
		}
	}
	if err := a.Err(); err != nil {
		return err
	}
	opts := store.ScanOptions{Workers: workers, Bytes: int64(workers) * (bytes - batchShare/2*int64(size))}
	return store.ScanEdges(j, s, opts, size, func(edges store.Edges) error {
		e := &batches[edges.Worker]
		*e = edgeBatch{worker: edges.Worker, us: edges.U, vs: edges.V, spare: edges.Spare, first: edges.First, numbers: e.numbers}
		if filter != nil {
			if err := e.apply(filter); err != nil {
				return err
			}
		}
		return visit(e)
	})
}

// apply leaves in a batch only the edges that the filter keeps.
func (e *edgeBatch) apply(filter Filter) error {
	keep := raw.Cast[uint32](e.spare)[:len(e.us)]
	if err := filter(e.first, e.us, e.vs, keep); err != nil {
		return err
	}
	n := 0
	for i, kept := range keep {
		e.us[n] = e.us[i]
		e.vs[n] = e.vs[i]
		e.numbers[n] = uint32(e.first) + uint32(i)
		if kept != 0 {
			n++
		}
	}
	e.us = e.us[:n]
	e.vs = e.vs[:n]
	e.spare = e.spare[:n]
	return nil
}
