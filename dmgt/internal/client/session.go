package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A client gives a job up at its third failure.
const maxFailures = 3

// A session is a client's work on one job.
type session struct {
	client *client
	ctx    context.Context
	cancel context.CancelCauseFunc

	offer    atomic.Pointer[wire.Offer]
	changed  queue.Signal
	failures atomic.Int32
	tasks    atomic.Int32 // whose results counted
}

func newSession(ctx context.Context, c *client, o *wire.Offer) *session {
	s := &session{client: c}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.offer.Store(o)
	return s
}

func (s *session) update(o *wire.Offer) {
	s.offer.Store(o)
	s.changed.Send()
}

func (s *session) note(what any) { s.client.note("job %.8s: %v", s.offer.Load().Job, what) }

// assigned returns the part that the master wants this client to work on, if any.
func (s *session) assigned() (wire.Assignment, bool) {
	o := s.offer.Load()
	if o.Strategy == replica.Replicate {
		return wire.Assignment{Rect: o.Whole()}, true
	}
	to, ok := o.Assignments[s.client.id]
	return to, ok
}

// run works on one part after another, until the job is no longer on offer.
func (s *session) run() {
	o, start := s.offer.Load(), time.Now()
	defer s.client.refuse(o.Master, nil)
	inPlace := s.client.own
	if shared := findShared(s.client.job.FS, s.client.shared, o); shared != nil {
		defer shared.Close()
		inPlace = shared
	}
	for s.ctx.Err() == nil && s.failures.Load() < maxFailures {
		changed := s.changed.Next()
		if to, ok := s.assigned(); ok {
			s.workOn(to, inPlace)
			continue
		}
		select {
		case <-changed:
		case <-s.ctx.Done():
		}
	}
	<-s.ctx.Done()
	s.note(fmt.Sprintf("did %d tasks in %v", s.tasks.Load(), time.Since(start).Round(time.Millisecond)))
}

// failed counts a failure, at a task if one is given, and gives the job up if it
// is one too many.
func (s *session) failed(err error, task *int) {
	s.note(err)
	if s.failures.Add(1) == maxFailures {
		s.client.refuse(s.offer.Load().Master, &wire.Refusal{Cause: fmt.Sprintf("%.1000s", err), Task: task})
	}
}

// workOn works on a part for as long as it is assigned to the client and its lists are
// sound. It fetches the lists unless the store is there in place.
func (s *session) workOn(to wire.Assignment, inPlace *store.Store) {
	ctx, cancel := context.WithCancel(s.ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer cancel()
	group.Go(func() {
		defer cancel()
		s.awaitOther(ctx, to)
	})
	a := &assignment{session: s, to: to, store: inPlace}
	if inPlace == nil {
		release, err := a.fetchLists(ctx)
		if errors.Is(err, extmem.ErrNoSpace) && s.client.cache.InUse() > 0 {
			queue.Sleep(ctx, wire.Heartbeat) // Another job has the room.
		} else if err != nil && ctx.Err() == nil {
			s.failed(err, nil)
		}
		if err != nil {
			return
		}
		defer func() { release(a.damaged.Load()) }()
	}
	if err := kind.Of(s.offer.Load()).Perform(ctx, a); err != nil && ctx.Err() == nil {
		a.damaged.Store(isDamage(err))
		s.failed(err, nil)
	}
}

// awaitOther returns when the client's assignment is no longer the given one, or ctx ends.
func (s *session) awaitOther(ctx context.Context, to wire.Assignment) {
	for ctx.Err() == nil {
		changed := s.changed.Next()
		if now, ok := s.assigned(); !ok || now != to {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}
