package format

import (
	"cmp"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/pdtl"
)

// Options has the fields of graphio.Options, checked.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
	Note     func(string)
	Format   string
}

// A reading is what a format's reader has to work with.
type reading struct {
	Options
	job    *job.Job
	sinks  []feed.Sink
	memory int64    // for one input, its wrappers included
	meter  *job.Job // only paces the reports to Options.Progress
}

// Read gives the edges of all inputs to the sinks, as the phase "read".
func Read(j *job.Job, inputs []*input.Input, opts Options, sinks []feed.Sink) error {
	// The meter takes nothing, so any budget does that needs no defaults looked up.
	meter, err := job.Start(j.Context(), extmem.Budget{Memory: extmem.MinMemory, TempDirs: j.TempDirs}, opts.Progress, "")
	if err != nil {
		return cmp.Or(j.Err(), err)
	}
	r := &reading{Options: opts, job: j, sinks: sinks, meter: meter}
	if threads := opts.Budget.Threads; threads > 0 {
		r.sinks = sinks[:min(threads, len(sinks))]
	}
	total := storedBytes(inputs)
	j.Phase("read", "bytes", total)
	meter.Phase("read", "bytes", total)
	defer meter.Finish()
	for _, in := range inputs {
		if err := r.read(in); err != nil {
			return err
		}
	}
	return nil
}

// storedBytes returns the size of all inputs, or 0 if one is a stream.
func storedBytes(inputs []*input.Input) (total int64) {
	for _, in := range inputs {
		if in.Size < 0 {
			return 0
		}
		total += in.Size
	}
	return total
}

func (r *reading) read(in *input.Input) error {
	if in.Pair != "" {
		if err := pdtl.Feed(r.job, in.Pair, r.sinks); err != nil {
			return err
		}
		r.meter.Advance(in.Size)
		return nil
	}
	r.memory = r.job.Free()
	if limit := r.Budget.Memory; limit > 0 {
		r.memory = min(r.memory, limit)
	}
	c, err := in.Open(r.job, r.memory, r.advance)
	if err != nil {
		return err
	}
	defer c.Close()
	return choose(r.Format, c).read(r, c)
}

func (r *reading) advance(n int64) {
	r.job.Advance(n)
	r.meter.Advance(n)
}
