package dmgt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A follower is a client's crew in the rounds of community detection. It follows
// the master's log, and once it has caught up it takes tasks.
type follower struct {
	*session
	ctx      context.Context
	settled  chan *nats.Msg
	caughtUp func()

	requests chan *request
	held     *request // a task of a batch that is still to come
	rows     [][3]uint32

	block, unread []byte // of the log
	offset        int64
}

// A request is a task that a lane has taken, and waits for.
type request struct {
	task
	result result
	done   chan error
}

// errPast reports a task whose round has ended without it.
var errPast = errors.New("the round is over")

// follow runs the job's search on all cores, beside one lane that takes its tasks.
func (s *session) follow(seated context.Context, h *holding) error {
	o := s.offer.Load()
	var lane sync.WaitGroup
	defer lane.Wait()
	return s.withCores(seated, s.job.Threads, func(j *job.Job, a *job.Arena) error {
		f := &follower{
			session: s, ctx: j.Context(), settled: make(chan *nats.Msg, 1), requests: make(chan *request),
			rows: job.Make[[3]uint32](a, replica.BlockBytes/rowBytes), block: job.Make[byte](a, replica.BlockBytes),
		}
		shape := o.Store.Shape
		if err := errors.Join(a.Err(), j.Require(4*shape.Vertices+multilevel.LeastMemory(shape, o.Search.Method), "the search for communities")); err != nil {
			return err
		}
		labels := job.Make[uint32](a, int(shape.Vertices))
		news, err := s.link.conn.ChanSubscribe(settledSubject(o.Master), f.settled)
		if err = errors.Join(err, a.Err()); err != nil {
			return err
		}
		defer news.Unsubscribe()
		f.caughtUp = sync.OnceFunc(func() { lane.Go(func() { s.lane(f.ctx, h, 0, f.perform) }) })
		if err := multilevel.DetectWith(j, h.store, *o.Search, labels, f); err != nil {
			return err
		}
		<-seated.Done()
		return nil
	})
}

// perform hands a task to the search.
func (f *follower) perform(_ context.Context, t task) (result, error) {
	if t.Moves == nil {
		return result{}, multilevel.ErrForeign
	}
	r := &request{task: t, done: make(chan error, 1)}
	for requests := f.requests; ; {
		select {
		case requests <- r:
			requests = nil
		case err := <-r.done:
			return r.result, err
		case <-f.ctx.Done():
			return result{}, context.Canceled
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
		if r := f.held; r != nil && r.Moves.Batch <= b.Number {
			r.done <- f.decide(b, r)
			f.held = nil
		}
		select {
		case f.held = <-f.requests: // the lane brings one at a time
			look = f.held.Moves.Batch > b.Number
		case <-f.settled:
			look = true
		case <-time.After(beat):
			look = true
		case <-f.ctx.Done():
			return context.Cause(f.ctx)
		}
	}
}

func (f *follower) decide(b *multilevel.Batch, r *request) error {
	m, start := r.Moves, time.Now()
	if m.Batch < b.Number {
		return errPast
	}
	if m.First < 0 || m.End < m.First || m.End > b.Parts() {
		return multilevel.ErrForeign
	}
	if err := b.Decide(m.First, m.End); err != nil {
		return err
	}
	out := f.newOutbox(f.ctx, f.rows)
	for part := m.First; part < m.End; part++ {
		for _, word := range b.Proposals(part) {
			if out.rows = append(out.rows, [3]uint32{uint32(part), uint32(word), uint32(word >> 32)}); len(out.rows) == cap(out.rows) {
				if err := out.flush(); err != nil {
					return err
				}
			}
		}
	}
	err := out.flush()
	r.result = result{Task: r.ID, Client: f.id, Held: f.worker.held(), Busy: time.Since(start), Spool: out.end}
	return err
}

func (f *follower) fetchLog() (err error) {
	f.unread, _, err = f.fetch(f.ctx, replica.Request{File: logFile, From: replica.Cursor{At: f.offset}}, f.block)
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
