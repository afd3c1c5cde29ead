// Package call starts and finishes the job behind a call of the library. It joins the
// public types of package extmem to the engine, which lies below extmem and so cannot
// name them.
package call

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Start checks a budget and fills in its defaults. Scratch files go to outputDir if
// the budget names no directory and outputDir is not empty. The caller must finish
// the job.
func Start(ctx context.Context, b extmem.Budget, progress func(extmem.Progress), outputDir string) (*job.Job, error) {
	if len(b.TempDirs) == 0 && outputDir != "" {
		b.TempDirs = []string{outputDir}
	}
	public, err := extmem.Start(ctx, b, progress)
	if err != nil {
		return nil, err
	}
	return Job(public)
}

// Job returns the engine's side of a job that a caller of the library started, or an
// error if that cannot be used any more.
func Job(j *extmem.Job) (*job.Job, error) { return (*job.Handle)(j).Open() }

// Hold returns the guard of something that the caller who started j may close at any time,
// and that is closed with j at the latest.
func Hold(j *extmem.Job, what string, free func() error) *job.Holding {
	return (*job.Handle)(j).Hold(what, free)
}

// Publish hands an array to the caller who started j, who then owns it.
func Publish[T any](j *extmem.Job, a *array.Array[T]) *extmem.Array[T] {
	return (*extmem.Array[T])(array.NewHandle((*job.Handle)(j), a))
}

// UseArray runs work on the engine's side of a caller's array, unless that is closed.
func UseArray[T any](a *extmem.Array[T], work func(*array.Array[T]) error) error {
	return (*array.Handle[T])(a).Use(work)
}

// Finish ends a job and returns what it used. It may be called again.
func Finish(j *job.Job) extmem.Usage {
	j.Finish()
	return (*extmem.Job)(job.NewHandle(j)).Usage()
}

// AddUsage adds a step to a call that runs several jobs, one after another.
func AddUsage(sum *extmem.Usage, step extmem.Usage) {
	sum.PeakMemory = max(sum.PeakMemory, step.PeakMemory)
	sum.PeakScratch = max(sum.PeakScratch, step.PeakScratch)
	sum.BytesRead += step.BytesRead
	sum.BytesWritten += step.BytesWritten
	for _, p := range step.Phases {
		if i := slices.IndexFunc(sum.Phases, func(old extmem.Phase) bool { return old.Name == p.Name }); i >= 0 {
			sum.Phases[i].Time += p.Time
		} else {
			sum.Phases = append(sum.Phases, p)
		}
	}
}

// CheckScratch fails if the scratch directories are clearly too small for work that
// needs an estimated number of bytes: if even three quarters of it would not fit.
func CheckScratch(j *job.Job, estimate int64, what string) error {
	free, known := j.FreeScratch()
	if !known || free >= estimate-estimate/4 {
		return nil
	}
	return fmt.Errorf("%w: %s needs about %s of scratch space, and there is %s in %s", extmem.ErrNoSpace,
		what, humanize.IBytes(uint64(estimate)), humanize.IBytes(uint64(free)), strings.Join(j.TempDirs, ", "))
}
