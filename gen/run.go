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

	workerBytes = 3 * 8 * maxBatch
)

// A plan cuts a graph into chunks, each of which is a function of its number.
type plan struct {
	vertices, edges int64
	bytes           int64 // held by the model
	chunks          uint64
	// fill writes a chunk's edges as u<<32|v into room for maxBatch, and returns them.
	fill func(room []uint64, chunk uint64) []uint64
}

// count completes the plan of a model that can produce the edges from any number on.
func (p *plan) count(fill func(edges []uint64, first uint64)) {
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

// turns passes a token from each chunk to the next. A worker holds one chunk until
// its turn is over, so no two chunks in progress share a seat.
type turns struct {
	job   *job.Job
	seats []chan struct{}
	now   atomic.Uint64 // the chunk that last took the token, plus 1
}

func (t *turns) seat(chunk uint64) chan struct{} { return t.seats[chunk%uint64(len(t.seats))] }

func (t *turns) wait(chunk uint64) error {
	if t.now.Load() != chunk+1 {
		select {
		case <-t.seat(chunk):
			t.now.Store(chunk + 1)
		case <-t.job.Context().Done():
		}
	}
	return t.job.Err()
}

// run calls visit concurrently for the chunks that have edges, and counts those.
func (p *plan) run(j *job.Job, threads int, visit func(*Batch) error) (edges int64, err error) {
	arena := j.Arena("generating")
	defer arena.Free()
	arena.Reserve(p.bytes)
	workers := int(min(uint64(min(threads, j.Workers(workerBytes))), p.chunks))
	// The buffers reach the user's callback, so they are the collector's.
	if !arena.Reserve(int64(workers) * workerBytes) {
		return 0, arena.Err()
	}
	t := &turns{job: j, seats: make([]chan struct{}, workers)}
	for i := range t.seats {
		t.seats[i] = make(chan struct{}, 1)
	}
	t.seats[0] <- struct{}{}
	var next atomic.Uint64
	err = j.Parallel(workers, func(w int) error {
		room := make([]uint64, maxBatch)
		us := make([]int64, maxBatch)
		vs := make([]int64, maxBatch)
		b := new(Batch)
		for chunk := next.Add(1) - 1; chunk < p.chunks; chunk = next.Add(1) - 1 {
			pairs := p.fill(room, chunk)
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
			t.seat(chunk + 1) <- struct{}{}
		}
		return nil
	})
	return edges, err
}
