package job

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
)

// A Handle is a job in the hands of a caller of the library. The public extmem.Job is
// declared as one, so that no field or method of a Job becomes part of the API.
type Handle struct {
	job *Job

	mu      sync.Mutex
	closed  bool
	holding map[*Holding]bool
}

// NewHandle returns a handle on j.
func NewHandle(j *Job) *Handle { return &Handle{job: j, holding: map[*Holding]bool{}} }

// Job returns the handle's job, even after Close.
func (h *Handle) Job() *Job { return h.job }

// Open returns the handle's job, or why it cannot work any more.
func (h *Handle) Open() (*Job, error) {
	if h == nil || h.job == nil {
		return nil, errors.New("the job was not started")
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, fmt.Errorf("the job: %w", fs.ErrClosed)
	}
	return h.job, h.job.Err()
}

// Close frees all that is still held for the caller, and finishes the job.
func (h *Handle) Close() error {
	h.mu.Lock()
	holding := h.holding
	h.holding = nil
	h.closed = true
	h.mu.Unlock()
	h.job.Finish()
	var errs []error
	for held := range holding {
		errs = append(errs, held.Close())
	}
	return errors.Join(errs...)
}

// A Holding guards memory or scratch space that a caller of the library can close at any
// time. It is never freed while in use, so a late use is an error and not a crash.
type Holding struct {
	handle *Handle
	what   string
	free   func() error

	mu     sync.Mutex
	users  int
	closed bool
}

// Hold returns the guard of something that free gives back. What names it in errors.
func (h *Handle) Hold(what string, free func() error) *Holding {
	held := &Holding{handle: h, what: what, free: free}
	h.mu.Lock()
	closed := h.closed
	if !closed {
		h.holding[held] = true
	}
	h.mu.Unlock()
	if closed {
		_ = held.Close() // Its first use tells the caller.
	}
	return held
}

// Use runs work, unless the holding is closed or its job has stopped.
func (held *Holding) Use(work func() error) error {
	held.mu.Lock()
	if held.closed {
		held.mu.Unlock()
		return fmt.Errorf("%s: %w", held.what, fs.ErrClosed)
	}
	held.users++
	held.mu.Unlock()
	defer held.leave()
	if err := held.handle.job.Err(); err != nil {
		return err
	}
	return work()
}

func (held *Holding) leave() {
	held.mu.Lock()
	defer held.mu.Unlock()
	held.users--
	if held.closed && held.users == 0 {
		_ = held.free() // Close has returned, so nobody is left to tell.
	}
}

// Close frees what is held: now or, if it is in use, when that use ends. It may be
// called again.
func (held *Holding) Close() error {
	held.handle.mu.Lock()
	delete(held.handle.holding, held)
	held.handle.mu.Unlock()

	held.mu.Lock()
	defer held.mu.Unlock()
	wasClosed := held.closed
	held.closed = true
	if wasClosed || held.users > 0 {
		return nil
	}
	return held.free()
}
