package format

import (
	"cmp"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/format/reading"
	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/pdtl"
)

// A run is the reading of all inputs.
type run struct {
	reading.Reading
	meter *job.Job // only paces the reports to Options.Progress
}

// Read gives the edges of all inputs to the sinks, as the phase "read".
func Read(j *job.Job, inputs []*input.Input, opts reading.Options, sinks []feed.Sink) error {
	// The meter takes nothing, so any budget does that needs no defaults looked up.
	meter, err := job.Start(j.Context(), extmem.Budget{Memory: extmem.MinMemory, TempDirs: j.TempDirs}, opts.Progress, "")
	if err != nil {
		return cmp.Or(j.Err(), err)
	}
	r := &run{Reading: reading.Reading{Options: opts, Job: j, Sinks: sinks}, meter: meter}
	if threads := opts.Budget.Threads; threads > 0 {
		r.Sinks = sinks[:min(threads, len(sinks))]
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

func (r *run) read(in *input.Input) error {
	if in.Pair != "" {
		if err := pdtl.Feed(r.Job, in.Pair, r.Sinks); err != nil {
			return err
		}
		r.meter.Advance(in.Size)
		return nil
	}
	r.Memory = r.Job.Free()
	if limit := r.Budget.Memory; limit > 0 {
		r.Memory = min(r.Memory, limit)
	}
	c, err := in.Open(r.Job, r.Memory, r.advance)
	if err != nil {
		return err
	}
	defer c.Close()
	return choose(r.Format, c).Read(&r.Reading, c)
}

func (r *run) advance(n int64) {
	r.Job.Advance(n)
	r.meter.Advance(n)
}
