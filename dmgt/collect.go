package dmgt

import (
	"cmp"
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/pass"
	"github.com/dmgt-go/dmgt/internal/replica"
)

// doubtBeats is how long no result may come before the watch and the queue are
// looked at. Either can be lost with a server.
const doubtBeats = 3

// spoolBufferBytes is the memory for reading spools.
const spoolBufferBytes = replica.BlockBytes + packedBytes

// A collector takes each task's result once.
type collector struct {
	*run
	plan  *plan
	crew  *crew
	rows  func([][3]uint32) error
	buf   []byte
	total pass.Result

	done     []bool
	left     int
	cost     int64  // of all tasks
	revision uint64 // of the last result seen
	started  bool   // the tasks are in the queue
	watch    watch
}

// collect hands out the tasks that have no result yet, and adds all results up.
func (r *run) collect(p *plan, crew *crew, rows func([][3]uint32) error) (pass.Result, error) {
	a := r.job.Arena("reading the clients' rows")
	defer a.Free()
	c := &collector{run: r, plan: p, crew: crew, rows: rows, done: make([]bool, len(p.tasks)), left: len(p.tasks)}
	c.total.Method = pass.Rescan
	defer c.watch.close()
	if c.buf = job.Make[byte](a, spoolBufferBytes); !a.Reserve(replica.PackBytes) {
		return c.total, a.Err()
	}
	for _, t := range p.tasks {
		c.cost += t.Cost
	}
	crew.employ(p)
	r.master.mu.Lock()
	r.master.report.Strategy = p.Strategy
	r.master.report.Tasks += len(p.tasks)
	r.master.mu.Unlock()
	r.job.Phase(r.offer.Op.Phase(), "edges", r.outline.Shape.Edges)
	if !r.master.opts.CoordinateOnly {
		stop, err := r.workLocally(a)
		if err != nil {
			return c.total, err
		}
		defer stop()
	}
	err := c.loop()
	return c.total, err
}

func (c *collector) loop() error {
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	c.renewWatch()
	changed := c.clients.change.next()
	for quiet, drained := 0, false; c.left > 0; {
		var err error
		select {
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		case entry, open := <-c.watch.updates:
			if !open {
				c.watch.close()
			} else if entry != nil {
				quiet, drained, err = 0, false, c.take(entry)
			} else if !c.started || drained { // the watch has caught up
				drained, err = false, c.start()
			}
		case <-changed:
			changed = c.clients.change.next()
		case <-ticker.C:
			if quiet++; quiet%doubtBeats == 0 || c.watch.updates == nil {
				drained = c.started && c.ledger.drained(c.ctx)
				c.renewWatch()
			}
		}
		if err == nil && c.started && c.left > 0 {
			err = c.crew.direct()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) renewWatch() {
	c.watch.renew(c.ctx, c.ledger.results, resultKey(c.plan.Run, "*"), jetstream.ResumeFromRevision(c.revision+1))
}

// start fills a new queue with the tasks that are left.
func (c *collector) start() error {
	if done := len(c.done) - c.left; !c.started && done > 0 {
		c.master.note("resuming the job, with %d of its %d tasks done", done, len(c.done))
	}
	c.started = true
	var tasks []task
	for i, t := range c.plan.tasks {
		if !c.done[i] {
			tasks = append(tasks, t)
		}
	}
	if err := c.ledger.openQueue(c.ctx); err != nil {
		return err
	}
	// Clients fetch their lists meanwhile.
	if err := c.crew.direct(); err != nil {
		return err
	}
	return c.ledger.enqueue(c.ctx, tasks)
}

// take counts a result and delivers its rows, unless its task is done. If the
// result or its rows are damaged, the task is done again.
func (c *collector) take(entry jetstream.KeyValueEntry) error {
	c.revision = max(c.revision, entry.Revision())
	id, ok := taskOfKey(entry.Key(), len(c.done))
	if !ok || c.done[id] || entry.Operation() != jetstream.KeyValuePut {
		return nil
	}
	var res result
	_, err := decode(entry.Value(), &res)
	if ok = err == nil && res.Task == id; ok {
		if ok, err = c.spools.whole(res.Spool, c.buf); err != nil {
			return err
		}
	}
	t := c.plan.tasks[id]
	if !ok {
		if err := c.ledger.strike(c.ctx, entry.Key()); err != nil || !c.started {
			return err
		}
		return c.ledger.enqueue(c.ctx, []task{t})
	}
	c.delivering.Store(true)
	defer c.delivering.Store(false)
	err = c.spools.read(res.Spool, c.buf, func(rows [][3]uint32) error {
		if err := c.rows(rows); err != nil {
			return errAbandoned{err}
		}
		return nil
	})
	if err != nil {
		return err
	}
	c.spools.retire(res.Spool)
	c.done[id], c.left = true, c.left-1
	c.total.Triangles, c.total.Windows = c.total.Triangles+res.Triangles, c.total.Windows+res.Windows
	c.total.Kernel = cmp.Or(c.total.Kernel, res.Kernel)
	c.job.Advance(int64(float64(t.Cost) / float64(c.cost) * float64(c.outline.Shape.Edges)))
	c.crew.finished(t, res, c.started)
	return nil
}
