package queue

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// Transient reports whether a request may succeed once a server is back or a leader
// elected.
func Transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		const unavailable, offline, tooManyRequests = 10008, 10118, 429
		return api.ErrorCode == unavailable || api.ErrorCode == offline || api.Code == tooManyRequests
	}
	final := []error{
		nats.ErrConnectionClosed, nats.ErrMaxPayload, ErrSuperseded,
		jetstream.ErrJetStreamNotEnabled, jetstream.ErrBucketNotFound, jetstream.ErrKeyNotFound, jetstream.ErrKeyExists,
	}
	return !slices.ContainsFunc(final, func(f error) bool { return errors.Is(err, f) })
}

// retryTime is how long JetStream may fail to answer before a job ends.
const retryTime = 2 * time.Minute

// RetryFor makes a request until it has an answer.
func RetryFor[T any](ctx context.Context, request func(context.Context) (T, error)) (T, error) {
	for start, wait := time.Now(), FirstWait; ; wait = min(2*wait, wire.Heartbeat) {
		try, cancel := context.WithTimeout(ctx, RequestTime)
		value, err := request(try)
		cancel()
		if ctx.Err() != nil && err != nil {
			return value, context.Cause(ctx)
		}
		if err == nil || !Transient(err) || time.Since(start) > retryTime {
			return value, err
		}
		Sleep(ctx, wait)
	}
}

// Retry is RetryFor for a request without a value.
func Retry(ctx context.Context, request func(context.Context) error) error {
	_, err := RetryFor(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, request(ctx) })
	return err
}

// Sleep waits, and reports whether ctx still lasts.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// A Signal wakes all who wait for it.
type Signal struct {
	mu   sync.Mutex
	wake chan struct{}
}

// Next returns a channel that the next Send closes.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wake == nil {
		s.wake = make(chan struct{})
	}
	return s.wake
}

// Send wakes those who have called Next.
func (s *Signal) Send() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wake != nil {
		close(s.wake)
		s.wake = nil
	}
}
