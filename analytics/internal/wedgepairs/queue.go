package wedgepairs

import (
	"cmp"
	"sync"
)

// A task is consecutive vertices whose pairs one worker finds.
type task struct {
	first, end uint32
	turn       <-chan struct{} // closed when the pairs of all earlier tasks are delivered
	done       chan<- struct{} // for the worker to close when it has delivered this one's
}

// A queue hands out tasks in the order of their vertices.
type queue struct {
	mu        sync.Mutex
	next, end uint32
	last      chan struct{} // the latest task's done
}

func newQueue(vertices uint32) *queue {
	q := &queue{end: vertices, last: make(chan struct{})}
	close(q.last)
	return q
}

// take returns a task of up to n vertices, which has none if all are taken.
func (q *queue) take(n uint32) task {
	q.mu.Lock()
	defer q.mu.Unlock()
	done := make(chan struct{})
	t := task{first: q.next, end: q.next + min(n, q.end-q.next), turn: q.last, done: done}
	q.next = t.end
	q.last = done
	return t
}

const (
	// taskWedges makes a task long enough to repay its taking, and short enough that the
	// workers finish together.
	taskWedges      = 1 << 20
	maxTaskVertices = 64 << 10
)

// run works through the queue. It sizes each task by the one before, so that its pairs
// fit the buffer and the worker need not wait for its turn halfway.
func (w *worker) run(q *queue) error {
	vertices := uint32(1)
	for {
		w.task = q.take(vertices)
		if w.task.first == w.task.end {
			return nil
		}
		w.delivered = 0
		wedgesBefore := w.wedges
		for u := w.task.first; u < w.task.end; u++ {
			if err := w.partners(u); err != nil {
				return err
			}
		}
		if err := w.deliver(); err != nil {
			return err
		}
		close(w.task.done)
		w.job.Advance(int64(w.task.end - w.task.first))

		wedges := w.wedges - wedgesBefore
		switch {
		case w.delivered > cap(w.pairs)*3/4 || wedges > 4*taskWedges:
			vertices = (vertices + 1) / 2
		case w.delivered < cap(w.pairs)/4 && wedges < taskWedges:
			vertices = min(2*vertices, maxTaskVertices)
		}
	}
}

// deliver empties the buffer of pairs. If they are ordered, it waits for the task's turn.
func (w *worker) deliver() error {
	if w.ordered {
		select {
		case <-w.task.turn:
		case <-w.job.Context().Done():
		}
	}
	pairs := w.pairs
	w.pairs = pairs[:0]
	w.delivered += len(pairs)
	if err := cmp.Or(w.lists.arcs.Err(), w.job.Err()); err != nil || len(pairs) == 0 {
		return err
	}
	return w.visit(pairs)
}
