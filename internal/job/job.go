// Package job carries one call's context and budget to all the code that
// works for it, and keeps its accounts.
package job

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/vfs"
)

// A Job is one call of the library. Its methods are safe for concurrent use.
type Job struct {
	FS       vfs.FS
	Memory   int64
	Threads  int
	TempDirs []string // never empty

	ctx    context.Context
	cancel context.CancelCauseFunc

	memory, scratch gauge
	read, written   atomic.Int64
	meter           meter
	heapWatcher     func(int64)
}

// Start checks a budget and fills in its defaults. Scratch files go to
// outputDir if the budget names no directory and outputDir is not empty.
// The caller must call Finish.
func Start(ctx context.Context, b extmem.Budget, progress func(extmem.Progress), outputDir string) (*Job, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if b.Threads < 0 {
		return nil, fmt.Errorf("a budget of %d threads cannot work", b.Threads)
	}
	if b.Memory == 0 {
		b.Memory = extmem.DefaultMemory()
	}
	if b.Memory < extmem.MinMemory {
		return nil, &extmem.BudgetError{What: "any work", Have: b.Memory, Need: extmem.MinMemory}
	}
	if len(b.TempDirs) == 0 {
		if outputDir == "" {
			outputDir = vfs.TempDir()
		}
		b.TempDirs = []string{outputDir}
	}
	j := &Job{
		FS:       vfs.From(ctx),
		Memory:   b.Memory,
		Threads:  cmp.Or(b.Threads, runtime.GOMAXPROCS(0)),
		TempDirs: b.TempDirs,
	}
	j.meter.report = progress
	j.heapWatcher, _ = ctx.Value(heapWatcherKey{}).(func(int64))
	j.ctx, j.cancel = context.WithCancelCause(ctx)
	return j, nil
}

// Finish ends the job and returns what it used. It may be called again.
func (j *Job) Finish() extmem.Usage {
	phases := j.meter.finish(j.Err() == nil)
	j.cancel(nil)
	return extmem.Usage{
		PeakMemory:   j.memory.peak.Load(),
		PeakScratch:  j.scratch.peak.Load(),
		BytesRead:    j.read.Load(),
		BytesWritten: j.written.Load(),
		Phases:       phases,
	}
}

// Context is cancelled when the caller gives up or a worker fails.
func (j *Job) Context() context.Context { return j.ctx }

// Err returns why the job should stop, or nil.
func (j *Job) Err() error {
	if j.ctx.Err() == nil {
		return nil
	}
	return context.Cause(j.ctx)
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

// Parallel runs work on n goroutines and waits for all. The first error stops
// the whole job and is returned. A panic is passed on to the caller.
func (j *Job) Parallel(n int, work func(worker int) error) error {
	var group sync.WaitGroup
	var panicked atomic.Pointer[any]
	for w := range n {
		group.Go(func() {
			returned := false
			defer func() {
				if p := recover(); p != nil {
					panicked.CompareAndSwap(nil, &p)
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
	if p := panicked.Load(); p != nil {
		panic(*p)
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

// ReadAt fills p from f, unless the job has stopped.
func (j *Job) ReadAt(f vfs.File, p []byte, off int64) error {
	if err := j.Err(); err != nil {
		return err
	}
	n, err := f.ReadAt(p, off)
	j.CountRead(int64(n))
	if n == len(p) {
		return nil
	}
	if err == io.EOF {
		err = &fs.PathError{Op: "read", Path: f.Name(), Err: io.ErrUnexpectedEOF}
	}
	return err
}

// WriteAt writes p to f, unless the job has stopped.
func (j *Job) WriteAt(f vfs.File, p []byte, off int64) error {
	if err := j.Err(); err != nil {
		return err
	}
	n, err := f.WriteAt(p, off)
	j.CountWritten(int64(n))
	return err
}

// CountRead records bytes that were read without ReadAt.
func (j *Job) CountRead(n int64) { j.read.Add(n) }

// CountWritten records bytes that were written without WriteAt.
func (j *Job) CountWritten(n int64) { j.written.Add(n) }

// CountScratch records scratch space taken, or given back if n is negative.
func (j *Job) CountScratch(n int64) { j.scratch.add(n, 1<<62) }

// A gauge is a level and the highest that it has been.
type gauge struct{ level, peak atomic.Int64 }

// add changes the level, unless that would take it past limit.
func (g *gauge) add(n, limit int64) bool {
	for {
		old := g.level.Load()
		if n > limit-old {
			return false
		}
		if !g.level.CompareAndSwap(old, old+n) {
			continue
		}
		for peak := g.peak.Load(); old+n > peak && !g.peak.CompareAndSwap(peak, old+n); {
			peak = g.peak.Load()
		}
		return true
	}
}
