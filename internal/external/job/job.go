// Package job carries one call's context and budget to all the code that works for
// it, and keeps its accounts. It is the lowest layer of the engine: package call starts
// a job from the public types.
package job

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// ErrScratchChanged reports scratch data that cannot be right.
var ErrScratchChanged = errors.New("a scratch file does not hold what was written to it")

// A Config is what a job may use, with no default left open.
type Config struct {
	Memory   int64
	Threads  int
	TempDirs []string
	Progress func(Progress) // may be nil

	// TooSmall returns the error for something that would fit a budget of need bytes.
	TooSmall func(what string, need int64) error
}

// A Job is one call of the library. Its methods are safe for concurrent use.
type Job struct {
	settings.Settings

	Memory   int64
	Threads  int
	TempDirs []string // never empty

	ctx        context.Context
	cancel     context.CancelCauseFunc
	tooSmall   func(what string, need int64) error
	firstPanic atomic.Pointer[Panic]

	memory   gauge // of arenas
	resident gauge // of arenas and the cache
	cache    *Cache

	scratch       gauge
	read, written atomic.Int64
	meter         meter
}

// Start returns a job that the caller must finish.
func Start(ctx context.Context, c Config) *Job {
	j := &Job{
		Settings: settings.From(ctx),
		Memory:   c.Memory,
		Threads:  c.Threads,
		TempDirs: c.TempDirs,
		tooSmall: c.TooSmall,
	}
	j.meter.report = c.Progress
	j.ctx, j.cancel = context.WithCancelCause(ctx)
	return j
}

// Finish ends the job. It may be called again.
func (j *Job) Finish() {
	j.meter.finish(j.Err() == nil)
	j.cancel(nil)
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

// ReadAt fills p from f, unless the job has stopped.
func (j *Job) ReadAt(f vfs.File, p []byte, off int64) error {
	if err := j.Err(); err != nil {
		return err
	}
	n, fromDisk, err := readAt(f, p, off)
	j.CountRead(int64(fromDisk))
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
	_, toDisk, err := writeAt(f, p, off)
	j.CountWritten(int64(toDisk))
	return err
}
