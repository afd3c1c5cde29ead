package client

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

const (
	// A task that has been handed out this often must be killing its clients.
	maxDeliveries = 20
	// pullTime is how long a request for a task waits at the server.
	pullTime = 2 * wire.Heartbeat
)

// TakeTasks finishes the task in hand even if ctx ends meanwhile, so that a new
// assignment wastes no work.
func (a *assignment) TakeTasks(ctx context.Context, cores int, perform kind.Performer) {
	s := a.session
	c := s.client
	o := a.Offer()
	var consumer jetstream.Consumer
	var results jetstream.KeyValue
	for ctx.Err() == nil && !a.damaged.Load() && s.failures.Load() < maxFailures {
		// While another job has the cores, the tasks are left to other clients.
		if cores > 0 && c.cores.Acquire(ctx, int64(cores)) != nil {
			return
		}
		c.cores.Release(int64(cores))
		pull, cancel := context.WithTimeout(ctx, pullTime)
		var msg jetstream.Msg
		var err error
		if consumer == nil {
			if results, err = c.link.JS.KeyValue(pull, wire.ResultsName(o.Job)); err == nil {
				consumer, err = c.link.JS.Consumer(pull, wire.QueueName(o.Job), wire.ConsumerName(a.to.Part))
			}
		}
		if err == nil {
			msg, err = consumer.Next(jetstream.FetchContext(pull))
		}
		cancel()
		if err != nil {
			queue.Sleep(ctx, queue.FirstWait)
			continue
		}
		a.handle(msg, perform, results)
	}
}

// handle does a task, records its result unless another client has, and only then
// acknowledges it. An acknowledgement that is lost only has it done again.
func (a *assignment) handle(msg jetstream.Msg, perform kind.Performer, results jetstream.KeyValue) {
	s := a.session
	var t wire.Task
	if _, err := wire.Decode(msg.Data(), &t); err != nil || t.Run != s.offer.Load().Run || !wire.Inside(t.Rect, a.to.Rect) {
		_ = msg.NakWithDelay(wire.Heartbeat) // it was garbled, or is for the session that follows this one
		return
	}
	var renewing sync.WaitGroup
	ctx, cancel := context.WithCancel(s.ctx)
	renewing.Go(func() {
		for queue.Sleep(ctx, wire.Heartbeat) {
			_ = msg.InProgress()
		}
	})
	err := s.do(ctx, t, msg, perform, results)
	cancel()
	renewing.Wait()
	if err == nil || errors.Is(err, kind.ErrLate) {
		_ = msg.Ack()
		return
	}
	_ = msg.Nak()
	if s.ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		// Damage that several tasks meet is one failure.
		if !isDamage(err) || !a.damaged.Swap(true) {
			s.failed(err, &t.ID)
		}
	}
}

// do performs a task, unless it has a result already, and records the result.
func (s *session) do(ctx context.Context, t wire.Task, msg jetstream.Msg, perform kind.Performer, results jetstream.KeyValue) error {
	key := wire.ResultKey(t.Run, t.ID)
	if meta, err := msg.Metadata(); err == nil && meta.NumDelivered > 1 {
		try, cancel := context.WithTimeout(ctx, wire.Heartbeat)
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
		_, err = queue.RetryFor(ctx, func(ctx context.Context) (uint64, error) { return results.Create(ctx, key, wire.Encode(res)) })
		if err == nil {
			s.tasks.Add(1)
		}
		if err == nil || errors.Is(err, jetstream.ErrKeyExists) {
			return nil
		}
		if ctx.Err() != nil || !queue.Transient(err) {
			return err
		}
	}
}
