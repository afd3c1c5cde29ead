package master

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/client"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

const (
	// After this many heartbeats without a result, the master checks that its watch on the
	// results and the stream of tasks are still there. Either can be lost with a server.
	doubtBeats = 3
	// purgeRounds is how often the tasks and results of past rounds are removed.
	purgeRounds = 64
)

// rounds sees one round of tasks after another through, and takes each task's result once.
type rounds struct {
	run   *run
	parts *parts
	count int // of the rounds so far

	tasks []wire.Task // of the current round
	first int         // the number of the first of them
	done  []bool
	left  int

	watch    queue.Watch // on the results
	revision uint64      // of the last result seen
	started  bool        // the results of earlier masters are all taken, and tasks are handed out
}

// do is kind.Master.Round.
func (c *rounds) do(tasks []wire.Task, own func(wire.Task) error) (err error) {
	r := c.run
	c.begin(tasks)
	if c.started {
		err = c.restartIfLost(c.enqueue())
	} else {
		c.renewWatch()
	}
	ticker := time.NewTicker(wire.Heartbeat)
	defer ticker.Stop()
	changed := r.roster.members.Changed()
	quiet := 0       // heartbeats since the last result
	drained := false // the stream had no task left when the watch was last renewed
	for err == nil && (c.left > 0 || !c.started) {
		if own != nil && c.left > 0 && len(c.watch.Updates) == 0 {
			err = c.doOwn(own)
			continue
		}
		select {
		case <-r.ctx.Done():
			return context.Cause(r.ctx)
		case entry, open := <-c.watch.Updates:
			switch {
			case !open:
				c.watch.Close()
			case entry != nil:
				quiet = 0
				drained = false
				err = c.take(entry)
			case !c.started || drained: // The watch has shown every result that there is.
				drained = false
				err = c.start()
			}
		case <-changed:
			changed = r.roster.members.Changed()
		case <-ticker.C:
			quiet++
			if quiet%doubtBeats == 0 || c.watch.Updates == nil {
				drained = c.started && r.queue.Drained(r.ctx)
				c.renewWatch()
				if c.watch.Updates == nil && r.queue.ResultsGone(r.ctx) {
					return errors.New("the job's results were removed from the NATS cluster while it ran; run it again")
				}
			}
		}
		if err == nil && c.started && c.left > 0 {
			err = c.parts.update()
		}
		err = c.restartIfLost(err)
	}
	return err
}

// begin makes tasks the current round. Their numbers follow those of the last.
func (c *rounds) begin(tasks []wire.Task) {
	r := c.run
	c.count++
	if c.count%purgeRounds == 0 && !r.kind.Resumable() {
		r.queue.Purge(r.ctx)
	}
	c.first += len(c.tasks)
	for i := range tasks {
		tasks[i].Run = c.parts.placement.Run
		tasks[i].ID = c.first + i
	}
	c.tasks = tasks
	c.done = make([]bool, len(tasks))
	c.left = len(tasks)
	c.parts.begin(tasks)
	r.master.changeReport(func(report *Report) {
		report.Strategy = c.parts.placement.Strategy
		report.Tasks += len(tasks)
	})
}

// restartIfLost makes the stream of tasks anew if err says that a server has lost it.
func (c *rounds) restartIfLost(err error) error {
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return c.start()
	}
	return err
}

// doOwn does the last task that is left.
func (c *rounds) doOwn(own func(wire.Task) error) error {
	r, start := c.run, time.Now()
	i := len(c.done) - 1
	for c.done[i] {
		i--
	}
	if err := own(c.tasks[i]); err != nil {
		return err
	}
	r.master.account(r.id, func(report *ClientReport) {
		report.Host = client.Hostname()
		report.Local = true
		report.Cores = r.job.Threads
	})
	c.finish(i, wire.Result{Client: r.id, Busy: time.Since(start)})
	return context.Cause(r.ctx)
}

func (c *rounds) renewWatch() {
	keys := wire.ResultKey(c.parts.placement.Run, "*")
	c.watch.Renew(c.run.ctx, c.run.queue.Results, keys, jetstream.ResumeFromRevision(c.revision+1))
}

// start fills a new stream with the tasks that are left.
func (c *rounds) start() error {
	if done := len(c.done) - c.left; !c.started && done > 0 {
		c.run.master.opts.Note("resuming the job, with %d of its %d tasks done", done, len(c.done))
	}
	c.started = true
	if err := c.run.queue.Reset(c.run.ctx); err != nil {
		return err
	}
	return c.enqueue()
}

func (c *rounds) enqueue() error {
	// The offer goes first, so that clients fetch their lists meanwhile.
	if err := c.parts.update(); err != nil {
		return err
	}
	wanted := slices.DeleteFunc(slices.Clone(c.tasks), func(t wire.Task) bool { return t.Local || c.done[t.ID-c.first] })
	return c.run.queue.Add(c.run.ctx, wanted)
}

// take counts a result and delivers its rows, unless its task is done. If the
// result or its rows are damaged, the task is done again.
func (c *rounds) take(entry jetstream.KeyValueEntry) error {
	r := c.run
	c.revision = max(c.revision, entry.Revision())
	if entry.Operation() != jetstream.KeyValuePut {
		return nil
	}
	var result wire.Result
	_, err := wire.Decode(entry.Value(), &result)
	sound := err == nil
	if sound && !r.kind.Resumable() {
		defer r.spools.remove(result.Spool)
	}
	id, ok := wire.TaskOfKey(entry.Key())
	i := id - c.first
	if !ok || i < 0 || i >= len(c.tasks) || c.done[i] {
		return nil
	}
	sound = sound && result.Task == id
	if sound {
		if sound, err = r.spools.intact(result.Spool, r.rows); err != nil {
			return err
		}
	}
	if !sound {
		if err := r.queue.RemoveResult(r.ctx, entry.Key()); err != nil || !c.started {
			return err
		}
		return r.queue.Add(r.ctx, c.tasks[i:i+1])
	}
	r.delivering.Store(true)
	defer r.delivering.Store(false)
	rows := func(visit func([][3]uint32) error) error { return r.spools.read(result.Spool, r.rows, visit) }
	if err := r.kind.Deliver(c.tasks[i], result, rows); err != nil {
		return err
	}
	// A master that resumes needs the rows again, so they stay while the disk has room.
	if r.kind.Resumable() && r.spools.tight() {
		r.spools.remove(result.Spool)
	}
	c.finish(i, result)
	return nil
}

func (c *rounds) finish(i int, result wire.Result) {
	c.done[i] = true
	c.left--
	c.parts.finished(c.tasks[i], result.Busy)
	if !c.started {
		c.run.master.changeReport(func(report *Report) { report.Resumed++ })
		return
	}
	c.run.master.account(result.Client, func(report *ClientReport) {
		report.Tasks++
		report.Busy += result.Busy
		report.BytesHeld = max(report.BytesHeld, result.Held)
	})
}
