package job

import (
	"sync/atomic"
	"time"
)

// Usage is what a job has used, as extmem.Usage describes it.
type Usage struct {
	PeakMemory   int64
	PeakScratch  int64
	BytesRead    int64
	BytesWritten int64
	Phases       []Phase
}

// A Phase is the time that one step of a job took.
type Phase struct {
	Name string
	Time time.Duration
}

// Usage returns what the job has used so far.
func (j *Job) Usage() Usage {
	peakScratch := j.scratch.peak.Load()
	if j.cache != nil {
		// What stayed in memory took no disk space.
		peakScratch = min(peakScratch, j.written.Load())
	}
	return Usage{
		PeakMemory:   j.resident.peak.Load(),
		PeakScratch:  peakScratch,
		BytesRead:    j.read.Load(),
		BytesWritten: j.written.Load(),
		Phases:       j.meter.times(),
	}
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
