package job

import (
	"iter"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A Panic is one that was recovered on a goroutine, to be raised again on the
// goroutine that waits for it.
type Panic struct {
	value any
	stack []byte
}

// Caught returns the Panic for a result of recover, or nil if that is nil. It must be
// called by the deferred function, while the stack still shows where the panic began.
func Caught(value any) *Panic {
	if value == nil {
		return nil
	}
	return &Panic{value: value, stack: debug.Stack()}
}

// Raise panics twice: with the first goroutine's stack, and then with its value. So a
// crash prints both, and a caller that recovers gets the value itself.
func (p *Panic) Raise() {
	defer func() { panic(p.value) }()
	panic("a worker panicked in " + string(p.stack))
}

// Parallel runs work on n goroutines and waits for all. The first error stops the whole
// job and is returned. A panic is passed on to the caller, with the worker's stack.
func (j *Job) Parallel(n int, work func(worker int) error) error {
	var group sync.WaitGroup
	var panicked atomic.Bool
	for w := range n {
		group.Go(func() {
			returned := false
			defer func() {
				if p := Caught(recover()); p != nil {
					// The job keeps its first panic, so that nested calls show the innermost stack.
					j.firstPanic.CompareAndSwap(nil, p)
					panicked.Store(true)
				}
				if !returned {
					j.cancel(nil)
				}
			}()
			if err := work(w); err != nil {
				j.cancel(err)
			}
			returned = true
		})
	}
	group.Wait()
	if panicked.Load() {
		j.firstPanic.Load().Raise()
	}
	return j.Err()
}

// Each hands the items 0 to items-1, in order, to whichever worker is idle.
func (j *Job) Each(workers, items int, work func(worker, item int) error) error {
	var next atomic.Int64
	return j.Parallel(min(workers, items), func(w int) error {
		for j.Err() == nil {
			item := int(next.Add(1) - 1)
			if item >= items {
				break
			}
			if err := work(w, item); err != nil {
				return err
			}
		}
		return nil
	})
}

// Indices yields 0 to n-1, for a loop over memory that does nothing else to notice
// that the job has stopped. It then ends early, so the caller must check Err.
func (j *Job) Indices(n int) iter.Seq[int] {
	const checkEvery = 1 << 18
	return func(yield func(int) bool) {
		for i := range n {
			if i&(checkEvery-1) == 0 && j.Err() != nil || !yield(i) {
				return
			}
		}
	}
}

// Workers returns how many threads get at least each bytes of the free memory:
// no more than the budget's threads, and at least one.
func (j *Job) Workers(each int64) int {
	return int(max(1, min(int64(j.Threads), j.Free()/each)))
}
