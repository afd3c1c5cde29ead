package dmgt

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

const (
	// A client gives a job up at its third failure.
	maxFailures = 3
	// A task that has been handed out this often must be killing its clients.
	maxDeliveries = 20
	// pullTime is how long a request for a task waits at the server.
	pullTime = 2 * beat
)

// A session is a worker's part in one job.
type session struct {
	*worker
	ctx    context.Context
	cancel context.CancelCauseFunc

	offer    atomic.Pointer[offer]
	changed  signal
	failures atomic.Int32
	tasks    atomic.Int32
}

func newSession(ctx context.Context, w *worker, o *offer) *session {
	s := &session{worker: w}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.offer.Store(o)
	return s
}

func (s *session) update(o *offer) {
	s.offer.Store(o)
	s.changed.send()
}

func (s *session) seat() (seat, bool) {
	o := s.offer.Load()
	if o.Strategy == Replicate {
		return seat{Rect: o.whole()}, true
	}
	at, seated := o.Seats[s.id]
	return at, seated
}

// run works on one part after another, until the job is no longer on offer.
func (s *session) run() {
	o, start := s.offer.Load(), time.Now()
	defer s.refuse(o.Master, nil)
	whole, done := s.inPlace(o)
	if whole != nil {
		defer done()
	}
	for s.ctx.Err() == nil && s.failures.Load() < maxFailures {
		changed := s.changed.next()
		if at, seated := s.seat(); seated {
			s.sit(at, whole)
			continue
		}
		select {
		case <-changed:
		case <-s.ctx.Done():
		}
	}
	<-s.ctx.Done()
	s.note("job %.8s: did %d tasks in %v", o.Job, s.tasks.Load(), time.Since(start).Round(time.Millisecond))
}

// failed counts a failure, at a task if one is given, and gives the job up if it
// is one too many.
func (s *session) failed(err error, task *int) {
	o := s.offer.Load()
	s.note("job %.8s: %v", o.Job, err)
	if s.failures.Add(1) == maxFailures {
		s.refuse(o.Master, &refusal{Cause: fmt.Sprintf("%.1000s", err), Task: task})
	}
}

// A holding is the lists that a part's tasks are run on: a store or pieces.
type holding struct {
	seat
	store   *store.Store
	part    *replica.Part
	close   func(damaged bool)
	damaged atomic.Bool
}

func isDamage(err error) bool {
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, pass.ErrBadPiece)
}

// sit works on a part for as long as the client has that seat and its lists are sound.
func (s *session) sit(at seat, whole *store.Store) {
	seated, leave := context.WithCancel(s.ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer leave()
	group.Go(func() {
		for {
			changed := s.changed.next()
			if now, ok := s.seat(); !ok || now != at {
				leave()
			}
			select {
			case <-changed:
			case <-seated.Done():
				return
			}
		}
	})
	lanes := s.lanes(s.offer.Load().WindowBytes)
	h := &holding{seat: at, store: whole, close: func(bool) {}}
	if whole == nil {
		err := s.withCores(seated, (s.job.Threads+lanes-1)/lanes, func(j *job.Job, a *job.Arena) error { return s.hold(j, a, h) })
		if errors.Is(err, extmem.ErrNoSpace) && s.cache.InUse() > 0 {
			sleep(seated, beat) // another job has the room
		} else if err != nil && seated.Err() == nil {
			s.failed(err, nil)
		}
		if err != nil {
			return
		}
	}
	defer func() { h.close(h.damaged.Load()) }()
	if s.offer.Load().Search != nil {
		if err := s.follow(seated, h); err != nil && seated.Err() == nil {
			h.damaged.Store(isDamage(err))
			s.failed(err, nil)
		}
		return
	}
	var running sync.WaitGroup
	for lane := range lanes {
		running.Go(func() {
			defer leave()
			cores := (s.job.Threads + lane) / lanes
			s.lane(seated, h, cores, func(ctx context.Context, t task) (res result, err error) {
				err = s.withCores(ctx, cores, func(j *job.Job, a *job.Arena) error {
					res, err = s.perform(j, a, t, h)
					return err
				})
				return res, err
			})
		})
	}
	running.Wait()
}

// hold fetches the lists of a part.
func (s *session) hold(j *job.Job, a *job.Arena, h *holding) error {
	o := s.offer.Load()
	size := int64(replica.PartBytes)
	if o.Strategy == Overlap {
		size += min(o.Store.Shape.Vertices/8, j.Free()/2)
	}
	buf := job.Make[byte](a, int(size))
	if err := a.Err(); err != nil {
		return err
	}
	if o.Strategy == Replicate {
		c, err := s.cache.Copy(j.Context(), o.Store, s.fetch, buf[:replica.BlockBytes])
		if err == nil {
			h.store, h.close = c.Store, c.Close
		}
		return err
	}
	layout := map[Strategy]replica.Layout{Overlap: replica.Overlap, Surrogate: replica.Surrogate, Grid: replica.Grid}[o.Strategy]
	part, err := s.cache.Part(j.Context(), o.Store, h.Rect, layout, o.Op == pass.CreditEdges, s.fetch, buf)
	if err == nil {
		h.part, h.close = part, part.Close
	}
	return err
}

// A performer does a task.
type performer func(context.Context, task) (result, error)

// lane takes one task after another, each of which will need the given cores.
// The one in hand is finished even if the seat
// is lost meanwhile.
func (s *session) lane(seated context.Context, h *holding, cores int, perform performer) {
	o := s.offer.Load()
	var consumer jetstream.Consumer
	var results jetstream.KeyValue
	for seated.Err() == nil && !h.damaged.Load() && s.failures.Load() < maxFailures {
		// While another job has the cores, the tasks are left to other clients.
		if cores > 0 && s.cores.Acquire(seated, int64(cores)) != nil {
			return
		}
		s.cores.Release(int64(cores))
		ctx, cancel := context.WithTimeout(seated, pullTime)
		var msg jetstream.Msg
		var err error
		if consumer == nil {
			if results, err = s.link.js.KeyValue(ctx, resultsName(o.Job)); err == nil {
				consumer, err = s.link.js.Consumer(ctx, queueName(o.Job), consumerName(h.Part))
			}
		}
		if err == nil {
			msg, err = consumer.Next(jetstream.FetchContext(ctx))
		}
		cancel()
		if err != nil {
			sleep(seated, eagerWait)
			continue
		}
		s.attempt(msg, h, perform, results)
	}
}

// attempt does a task, records its result unless another client has, and only then
// acknowledges it. An acknowledgement that is lost only has it done again.
func (s *session) attempt(msg jetstream.Msg, h *holding, perform performer, results jetstream.KeyValue) {
	var t task
	if _, err := decode(msg.Data(), &t); err != nil || t.Run != s.offer.Load().Run || !inside(t.Rect, h.Rect) {
		_ = msg.NakWithDelay(beat) // it was garbled, or is for the session that follows this one
		return
	}
	var renewing sync.WaitGroup
	ctx, cancel := context.WithCancel(s.ctx)
	renewing.Go(func() {
		for sleep(ctx, beat) {
			_ = msg.InProgress()
		}
	})
	err := s.do(ctx, t, msg, perform, results)
	cancel()
	renewing.Wait()
	if err == nil || errors.Is(err, errPast) {
		_ = msg.Ack()
		return
	}
	_ = msg.Nak()
	if s.ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		// Damage that several lanes meet is one failure.
		if !isDamage(err) || !h.damaged.Swap(true) {
			s.failed(err, &t.ID)
		}
	}
}

func (s *session) do(ctx context.Context, t task, msg jetstream.Msg, perform performer, results jetstream.KeyValue) error {
	key := resultKey(t.Run, t.ID)
	if meta, err := msg.Metadata(); err == nil && meta.NumDelivered > 1 {
		try, cancel := context.WithTimeout(ctx, beat)
		defer cancel()
		if _, err := results.Get(try, key); err == nil {
			return nil
		}
		if meta.NumDelivered > maxDeliveries {
			return fmt.Errorf("it was handed out %d times, and no client finished it", meta.NumDelivered-1)
		}
	}
	res, err := perform(ctx, t)
	if err != nil {
		return err
	}
	for {
		_, err = persist(ctx, func(ctx context.Context) (uint64, error) { return results.Create(ctx, key, encode(res)) })
		if err == nil {
			s.tasks.Add(1)
		}
		if err == nil || errors.Is(err, jetstream.ErrKeyExists) {
			return nil
		}
		if ctx.Err() != nil || !passing(err) {
			return err
		}
	}
}
