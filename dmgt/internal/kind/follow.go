package kind

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A follower is a client's side of Moves. It replays the master's log, and once it has
// caught up it takes tasks.
type follower struct {
	client   Client
	ctx      context.Context
	logGrown <-chan struct{}
	caughtUp func() // starts the taking of tasks

	requests chan *request
	held     *request // a task of a batch that is still to come
	rows     [][3]uint32
	row      [1][3]uint32 // an argument for Attempt.Add, which would otherwise be allocated

	block, unread []byte // of the log
	offset        int64  // in the log, of what follows unread
}

// A request is a task on its way from the goroutine that took it to that of the search.
type request struct {
	task   wire.Task
	result wire.Result
	done   chan error
}

// Perform runs the search on all cores, beside one goroutine that takes its tasks.
func (*Moves) Perform(ctx context.Context, c Client) error {
	o := c.Offer()
	cores, _ := c.Cores()
	var taking sync.WaitGroup
	defer taking.Wait()
	return c.WithCores(ctx, cores, func(j *job.Job, a *job.Arena) error {
		f := &follower{
			client:   c,
			ctx:      j.Context(),
			requests: make(chan *request),
			rows:     job.Make[[3]uint32](a, replica.BlockBytes/wire.RowBytes),
			block:    job.Make[byte](a, replica.BlockBytes),
		}
		shape := o.Store.Shape
		newLabels := func(a *job.Arena) []uint32 { return job.Make[uint32](a, int(shape.Vertices)) }
		need := job.Measure(func(a *job.Arena) { newLabels(a) }) + multilevel.LeastMemory(shape, o.Search.Method)
		if err := cmp.Or(a.Err(), j.Require(need, "the search for communities")); err != nil {
			return err
		}
		labels := newLabels(a)
		if err := a.Err(); err != nil {
			return err
		}
		grown, stop, err := c.WatchLog()
		if err != nil {
			return err
		}
		defer stop()
		f.logGrown = grown
		f.caughtUp = sync.OnceFunc(func() {
			// The search has the cores already, so a task needs none to be idle.
			taking.Go(func() { c.TakeTasks(f.ctx, 0, f.perform) })
		})
		whole, _ := c.Lists()
		if err := multilevel.DetectWith(j, whole, *o.Search, labels, f); err != nil {
			return err
		}
		<-ctx.Done()
		return nil
	})
}

// perform hands a task to the search.
func (f *follower) perform(_ context.Context, t wire.Task) (wire.Result, error) {
	if t.Moves == nil {
		return wire.Result{}, multilevel.ErrForeign
	}
	r := &request{task: t, done: make(chan error, 1)}
	for requests := f.requests; ; {
		select {
		case requests <- r:
			requests = nil
		case err := <-r.done:
			return r.result, err
		case <-f.ctx.Done():
			return wire.Result{}, context.Canceled
		}
	}
}

// Settle implements multilevel.Decider.
func (f *follower) Settle(b *multilevel.Batch) error {
	if b.Work < roundWork {
		return multilevel.Local{}.Settle(b)
	}
	for look := true; ; {
		if look && len(f.unread) == 0 {
			if err := f.fetchLog(); err != nil {
				return err
			}
		}
		if len(f.unread) > 0 {
			return f.replay(b)
		}
		f.caughtUp()
		if r := f.held; r != nil && r.task.Moves.Batch <= b.Number {
			r.done <- f.decide(b, r)
			f.held = nil
		}
		select {
		case f.held = <-f.requests: // There is one at a time.
			look = f.held.task.Moves.Batch > b.Number
		case <-f.logGrown:
			look = true
		case <-time.After(wire.Heartbeat):
			look = true
		case <-f.ctx.Done():
			return context.Cause(f.ctx)
		}
	}
}

// decide does a task of the batch b or of an earlier one.
func (f *follower) decide(b *multilevel.Batch, r *request) (err error) {
	m := r.task.Moves
	if m.Batch < b.Number {
		return ErrLate
	}
	if m.First < 0 || m.End < m.First || m.End > b.Parts() {
		return multilevel.ErrForeign
	}
	attempt := f.client.Begin(f.ctx, r.task, f.rows)
	if err := b.Decide(m.First, m.End); err != nil {
		return err
	}
	for part := m.First; part < m.End; part++ {
		for _, word := range b.Proposals(part) {
			f.row[0] = [3]uint32{uint32(part), uint32(word), uint32(word >> 32)}
			if err := attempt.Add(f.row[:]); err != nil {
				return err
			}
		}
	}
	r.result, err = attempt.Finish()
	return err
}

func (f *follower) fetchLog() (err error) {
	f.unread, err = f.client.ReadLog(f.ctx, f.offset, f.block)
	f.offset += int64(len(f.unread))
	return err
}

// read fills p from a round of the log, all of which is there once any of it is.
func (f *follower) read(p []byte) error {
	for len(p) > 0 {
		if len(f.unread) == 0 {
			if err := f.fetchLog(); err != nil {
				return err
			} else if len(f.unread) == 0 {
				return multilevel.ErrForeign
			}
		}
		n := copy(p, f.unread)
		p, f.unread = p[n:], f.unread[n:]
	}
	return nil
}

// replay applies the master's outcome of a batch, which is the next in the log.
func (f *follower) replay(b *multilevel.Batch) error {
	header := make([]logHeader, 1)
	if err := f.read(raw.Bytes(header)); err != nil {
		return err
	}
	h, changes := header[0], b.ChangeSpace()
	if h.batch != b.Number || h.changes < 0 || h.changes > int64(cap(changes)) {
		return fmt.Errorf("the master's search has gone another way: %w", multilevel.ErrForeign)
	}
	if err := f.read(raw.Bytes(changes[:h.changes])); err != nil {
		return err
	}
	return b.Replay(multilevel.Outcome{Changes: changes[:h.changes], Gain: math.Float64frombits(h.gain)})
}
