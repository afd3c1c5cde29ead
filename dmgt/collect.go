package dmgt

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// doubtBeats is how long no result may come before the watch and the queue are
// looked at. Either can be lost with a server.
const doubtBeats = 3

// spoolBufferBytes is the memory for reading spools.
const spoolBufferBytes = replica.BlockBytes + packedBytes

// A readRows calls visit with the rows of one task.
type readRows func(visit func([][3]uint32) error) error

// A collector sees rounds of tasks through, and takes each task's result once.
type collector struct {
	*run
	plan   *plan
	crew   *crew
	buf    []byte
	packer replica.Packer
	total  pass.Result

	tasks   []task // of the round
	first   int    // the number of the first of them
	done    []bool
	left    int
	deliver func(task, readRows) error

	revision uint64 // of the last result seen
	started  bool   // there is a queue
	watch    watch
}

// makePass is the master's pass.Remote: a job of one round.
func (m *Master) makePass(j *job.Job, s *store.Store, op pass.Op, rows func([][3]uint32) error) (total pass.Result, err error) {
	err = m.run(j, s, offer{Op: op}, func(c *collector) error {
		if !m.opts.CoordinateOnly {
			stop, err := c.workLocally()
			if err != nil {
				return err
			}
			defer stop()
		}
		edges, cost := s.Shape().Edges, 0.0
		for _, t := range c.plan.tasks {
			cost += float64(t.Cost)
		}
		j.Phase(op.Phase(), "edges", edges)
		err := c.round(c.plan.tasks, func(t task, read readRows) error {
			defer j.Advance(int64(float64(t.Cost) / cost * float64(edges)))
			return read(func(block [][3]uint32) error {
				if err := rows(block); err != nil {
					return errAbandoned{err}
				}
				return nil
			})
		}, nil)
		total, total.Method = c.total, pass.Rescan
		return err
	})
	return total, err
}

// round hands out those of the tasks that have no result yet, and delivers all
// results. The tasks' numbers follow those of the last round. With own, the master
// does not wait, but does the last task that is left itself.
func (c *collector) round(tasks []task, deliver func(task, readRows) error, own func(task) error) (err error) {
	c.first = c.first + len(c.tasks)
	c.tasks = tasks
	c.done = make([]bool, len(tasks))
	c.left = len(tasks)
	c.deliver = deliver
	c.crew.employ(tasks)
	if c.started {
		err = c.mend(c.enqueue())
	} else {
		c.renewWatch()
	}
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	changed := c.clients.change.next()
	for quiet, drained := 0, false; err == nil && (c.left > 0 || !c.started); {
		if own != nil && len(c.watch.updates) == 0 {
			err = c.doOwn(own)
			continue
		}
		select {
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		case entry, open := <-c.watch.updates:
			if !open {
				c.watch.close()
			} else if entry != nil {
				quiet = 0
				drained = false
				err = c.take(entry)
			} else if !c.started || drained { // the watch has caught up
				drained, err = false, c.start()
			}
		case <-changed:
			changed = c.clients.change.next()
		case <-ticker.C:
			quiet++
			if quiet%doubtBeats == 0 || c.watch.updates == nil {
				drained = c.started && c.ledger.drained(c.ctx)
				c.renewWatch()
				if c.watch.updates == nil && c.ledger.gone(c.ctx) {
					return errors.New("the job's results were removed from the NATS cluster while it ran; run it again")
				}
			}
		}
		if err == nil && c.started && c.left > 0 {
			err = c.crew.direct()
		}
		err = c.mend(err)
	}
	return err
}

// mend makes the queue anew if err says that a server has lost it.
func (c *collector) mend(err error) error {
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return c.start()
	}
	return err
}

func (c *collector) doOwn(own func(task) error) error {
	i, start := len(c.done)-1, time.Now()
	for c.done[i] {
		i--
	}
	if err := own(c.tasks[i]); err != nil {
		return err
	}
	c.master.account(c.id, func(r *ClientReport) {
		r.Host = hostname()
		r.Local = true
		r.Cores = c.job.Threads
	})
	c.finish(i, result{Client: c.id, Busy: time.Since(start)})
	return context.Cause(c.ctx)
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
	if err := c.ledger.openQueue(c.ctx); err != nil {
		return err
	}
	return c.enqueue()
}

func (c *collector) enqueue() error {
	// Clients fetch their lists meanwhile.
	if err := c.crew.direct(); err != nil {
		return err
	}
	return c.ledger.enqueue(c.ctx, slices.DeleteFunc(slices.Clone(c.tasks), func(t task) bool { return t.local || c.done[t.ID-c.first] }))
}

// take counts a result and delivers its rows, unless its task is done. If the
// result or its rows are damaged, the task is done again.
func (c *collector) take(entry jetstream.KeyValueEntry) error {
	c.revision = max(c.revision, entry.Revision())
	if entry.Operation() != jetstream.KeyValuePut {
		return nil
	}
	var res result
	_, err := decode(entry.Value(), &res)
	i, sound := taskOfKey(entry.Key())-c.first, err == nil
	if sound && !c.resumable() {
		defer c.spools.remove(res.Spool)
	}
	if i < 0 || i >= len(c.tasks) || c.done[i] {
		return nil
	}
	if sound = sound && res.Task == c.tasks[i].ID; sound {
		if sound, err = c.spools.whole(res.Spool, c.buf); err != nil {
			return err
		}
	}
	if !sound {
		if err := c.ledger.strike(c.ctx, entry.Key()); err != nil || !c.started {
			return err
		}
		return c.ledger.enqueue(c.ctx, c.tasks[i:i+1])
	}
	c.delivering.Store(true)
	defer c.delivering.Store(false)
	read := func(visit func([][3]uint32) error) error { return c.spools.read(res.Spool, &c.packer, c.buf, visit) }
	if err := c.deliver(c.tasks[i], read); err != nil {
		return err
	}
	// A master that resumes needs the rows again, but only while the disk has room.
	if c.resumable() && c.spools.tight() {
		c.spools.remove(res.Spool)
	}
	c.finish(i, res)
	return nil
}

func (c *collector) finish(i int, res result) {
	c.done[i], c.left = true, c.left-1
	c.total.Triangles, c.total.Windows = c.total.Triangles+res.Triangles, c.total.Windows+res.Windows
	c.total.Kernel = cmp.Or(c.total.Kernel, res.Kernel)
	c.crew.finished(c.tasks[i], res, c.started)
}
