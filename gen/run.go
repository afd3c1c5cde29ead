package gen

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

const (
	// chunkEdges is the size of a chunk, or for GNP its mean. It is part of the
	// definition of the graphs: another value gives other edges.
	chunkEdges = 2048

	// maxBatch is the most edges in a Batch.
	maxBatch = 2816
)

// A generator cuts a graph into chunks, each of which is a function of its number.
type generator struct {
	vertices, edges int64
	modelBytes      int64 // what the model holds on the Go heap
	chunks          uint64
	// fill writes a chunk's edges as u<<32|v into room for maxBatch, and returns them.
	fill func(room []uint64, chunk uint64) []uint64
}

// count completes the generator of a model that can produce the edges from any number on.
func (p *generator) count(fill func(edges []uint64, first uint64)) {
	m := uint64(p.edges)
	p.chunks = (m + chunkEdges - 1) / chunkEdges
	p.fill = func(room []uint64, chunk uint64) []uint64 {
		first := chunk * chunkEdges
		edges := room[:min(chunkEdges, m-first)]
		fill(edges, first)
		return edges
	}
}

// A Batch is the edges (U[i], V[i]). It is valid until the callback returns.
type Batch struct {
	U, V   []int64
	Worker int // from 0, and below the budget's threads

	pairs []uint64
	chunk uint64
	turns *turns
}

// Wait returns when the callbacks of all earlier batches have, or with the error
// that stops the run. So concurrent callbacks can prepare their batches on all
// cores, and then deliver them in order.
func (b *Batch) Wait() error { return b.turns.wait(b.chunk) }

// turns passes a token from each chunk to the next, through a ring of channels with
// one for each worker. A worker keeps its chunk until that has had its turn, so no two
// chunks in progress wait on the same channel.
type turns struct {
	job   *job.Job
	ring  []chan struct{}
	begun atomic.Uint64 // how many chunks have taken the token
}

func newTurns(j *job.Job, workers int) *turns {
	t := &turns{job: j, ring: make([]chan struct{}, workers)}
	for i := range t.ring {
		t.ring[i] = make(chan struct{}, 1)
	}
	t.give(0)
	return t
}

// give lets a chunk have its turn.
func (t *turns) give(chunk uint64) { t.ring[chunk%uint64(len(t.ring))] <- struct{}{} }

// wait returns once it is the chunk's turn, or the job has stopped.
func (t *turns) wait(chunk uint64) error {
	if t.begun.Load() != chunk+1 {
		select {
		case <-t.ring[chunk%uint64(len(t.ring))]:
			t.begun.Store(chunk + 1)
		case <-t.job.Context().Done():
		}
	}
	return t.job.Err()
}

// batchBuffers are one worker's room for a Batch.
type batchBuffers struct {
	pairs  []uint64
	us, vs []int64
}

func newBatchBuffers(a *job.Arena) batchBuffers {
	return batchBuffers{
		pairs: job.MakeOnHeap[uint64](a, maxBatch),
		us:    job.MakeOnHeap[int64](a, maxBatch),
		vs:    job.MakeOnHeap[int64](a, maxBatch),
	}
}

// run calls visit concurrently for the chunks that have edges, and counts those.
func (p *generator) run(j *job.Job, threads int, visit func(*Batch) error) (edges int64, err error) {
	arena := j.Arena("generating")
	defer arena.Free()
	arena.Reserve(p.modelBytes)
	each := job.Measure(func(a *job.Arena) { newBatchBuffers(a) })
	workers := int(min(uint64(threads), uint64(j.Workers(each)), p.chunks))
	buffers := make([]batchBuffers, workers)
	for w := range buffers {
		buffers[w] = newBatchBuffers(arena)
	}
	if err := arena.Err(); err != nil {
		return 0, err
	}
	t := newTurns(j, workers)
	var next atomic.Uint64
	err = j.Parallel(workers, func(w int) error {
		us, vs := buffers[w].us, buffers[w].vs
		b := new(Batch)
		for chunk := next.Add(1) - 1; chunk < p.chunks; chunk = next.Add(1) - 1 {
			pairs := p.fill(buffers[w].pairs, chunk)
			for i, pair := range pairs {
				us[i], vs[i] = int64(pair>>32), int64(uint32(pair))
			}
			n := len(pairs)
			*b = Batch{U: us[:n], V: vs[:n], Worker: w, pairs: pairs, chunk: chunk, turns: t}
			if n > 0 {
				if err := visit(b); err != nil {
					return err
				}
			}
			if err := t.wait(chunk); err != nil {
				return err
			}
			// Only the holder of the token counts. GNP may exceed the total of the phase.
			j.Advance(min(int64(n), max(0, p.edges-edges)))
			edges += int64(n)
			t.give(chunk + 1)
		}
		return nil
	})
	return edges, err
}
