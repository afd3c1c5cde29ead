package extmem

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"github.com/dmgt-go/dmgt/internal/external/job"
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
