package input

import (
	"context"
	"errors"
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// detach runs a call that may block for good on a goroutine of its own, and
// stops waiting when ctx ends. A result that comes too late goes to discard.
// The call must touch neither the job nor an arena, because it can outlive both.
func detach[T any](ctx context.Context, call func() (T, error), discard func(T)) (T, error) {
	type result struct {
		value    T
		err      error
		panicked *job.Panic
	}
	done := make(chan result)
	go func() {
		r := result{err: errors.New("the call did not return")}
		defer func() {
			r.panicked = job.Caught(recover())
			select {
			case done <- r:
			case <-ctx.Done():
				if r.err == nil {
					discard(r.value)
				}
			}
		}()
		r.value, r.err = call()
	}()
	select {
	case r := <-done:
		if r.panicked != nil {
			r.panicked.Raise()
		}
		return r.value, r.err
	case <-ctx.Done():
		return *new(T), context.Cause(ctx)
	}
}

// emptyReads is how often in a row a reader may return nothing, without an
// error, before it counts as broken.
const emptyReads = 100

// A detachedReader makes a reader that may block stop with a context. The
// blocked read only ever has the reader's own buffer, which is on the Go heap.
type detachedReader struct {
	ctx    context.Context
	from   io.Reader
	buffer []byte
	unread []byte
	err    error // follows unread
}

func (d *detachedReader) Read(p []byte) (int, error) {
	if len(d.unread) == 0 && d.err == nil {
		d.unread, d.err = detach(d.ctx, d.fill, func([]byte) {})
	}
	if len(d.unread) == 0 {
		return 0, d.err
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}

func (d *detachedReader) fill() ([]byte, error) {
	for range emptyReads {
		if err := d.ctx.Err(); err != nil {
			return nil, err
		}
		if n, err := d.from.Read(d.buffer); n != 0 || err != nil {
			return d.buffer[:n], err
		}
	}
	return nil, io.ErrNoProgress
}
