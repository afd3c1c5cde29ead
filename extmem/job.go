package extmem

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Job is one budget that several steps share. Arrays, sorts and scans all take their
// memory and scratch space from a job, and stop when its context is cancelled. An error
// from one of its workers, or from a callback that they run, stops the whole job.
//
// A Job is opaque, and safe for concurrent use.
type Job opaqueJob

type opaqueJob = job.Handle

func (j *Job) handle() *job.Handle { return (*job.Handle)(j) }

// Start checks a budget, fills in its defaults and returns a job that the caller must
// close. Progress may be nil.
func Start(ctx context.Context, b Budget, progress func(Progress)) (*Job, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if b.Threads < 0 {
		return nil, fmt.Errorf("a budget of %d threads cannot work", b.Threads)
	}
	if b.Memory == 0 {
		b.Memory = DefaultMemory()
	}
	if b.Memory < MinMemory {
		return nil, &BudgetError{What: "any work", Have: b.Memory, Need: MinMemory}
	}
	if len(b.TempDirs) == 0 {
		b.TempDirs = []string{vfs.TempDir()}
	}
	config := job.Config{
		Memory:   b.Memory,
		Threads:  cmp.Or(b.Threads, runtime.GOMAXPROCS(0)),
		TempDirs: b.TempDirs,
		TooSmall: func(what string, need int64) error { return &BudgetError{What: what, Have: b.Memory, Need: need} },
	}
	if progress != nil {
		config.Progress = func(p job.Progress) { progress(Progress(p)) }
	}
	return (*Job)(job.NewHandle(job.Start(ctx, config))), nil
}

// Close ends the job, and closes all that was made from it. It may be called again.
func (j *Job) Close() error { return j.handle().Close() }

// Usage returns what the job has used so far. It may be called after Close.
func (j *Job) Usage() Usage {
	used := j.handle().Job().Usage()
	usage := Usage{
		PeakMemory:   used.PeakMemory,
		PeakScratch:  used.PeakScratch,
		BytesRead:    used.BytesRead,
		BytesWritten: used.BytesWritten,
	}
	for _, phase := range used.Phases {
		usage.Phases = append(usage.Phases, Phase(phase))
	}
	return usage
}

// Threads returns the most goroutines that work for the job at once. A callback that is
// given the number of its worker gets one below this.
func (j *Job) Threads() int { return j.handle().Job().Threads }

// Free returns the bytes of the budget that the next steps may take.
func (j *Job) Free() int64 { return j.handle().Job().Free() }

// Err returns why the job has stopped, or nil. A long loop that makes no other call on
// the job should check it now and then.
func (j *Job) Err() error {
	_, err := j.handle().Open()
	return err
}

// Phase ends the running phase, and starts one of total units, or 0 if that is not known.
// Phases are reported as [Progress], and timed in [Usage].
func (j *Job) Phase(name, unit string, total int64) { j.handle().Job().Phase(name, unit, total) }

// Advance reports n more units of the running phase as done.
func (j *Job) Advance(n int64) { j.handle().Job().Advance(n) }

// Each calls work for the items 0 to n-1, on up to the given number of the job's workers.
// It hands the items out in order, and returns when all are done or one has failed.
func (j *Job) Each(workers, n int, work func(worker, item int) error) error {
	engine, err := j.handle().Open()
	if err != nil {
		return err
	}
	return engine.Each(max(1, min(workers, engine.Threads)), n, work)
}

// Make returns an ordinary slice of n zero values, of a type that holds no pointers, and
// charges it to the job's budget until the job is closed. If it does not fit, the error
// is a [BudgetError] that calls it what.
func Make[T any](j *Job, n int64, what string) ([]T, error) {
	engine, err := j.handle().Open()
	if err != nil {
		return nil, err
	}
	if err := checkElements[T](n); err != nil {
		return nil, err
	}
	if err := engine.Require(n*int64(raw.Size[T]()), what); err != nil {
		return nil, err
	}
	a := engine.Arena(what)
	slice := job.MakeOnHeap[T](a, int(n))
	err = a.Err()
	j.handle().Hold(what, func() error {
		a.Free()
		return nil
	})
	return slice, err
}

// Require returns nil if the given bytes of the budget are free, and otherwise a
// [BudgetError] that calls them what. An analytic that checks all its needs first
// can advise a budget that works.
func (j *Job) Require(bytes int64, what string) error {
	return j.handle().Job().Require(bytes, what)
}
