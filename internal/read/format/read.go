package format

import (
	"cmp"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/read/format/delimited"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// A run is the reading of all inputs.
type run struct {
	reading.Reading
	meter  *job.Job // only paces the reports to Options.Progress
	opener input.Opener
}

// Read gives the edges of all inputs to the sinks, as the phase "read".
func Read(j *job.Job, inputs []*input.Input, opts reading.Options, sinks []feed.Sink) error {
	return read(j, inputs, opts, sinks, nil)
}

// ReadLabels reads tables in which each row is a vertex and its label, and gives the
// rows to the sink as edges. Of a text table, it reports an IDError from the sink with
// its line. Rows start where isVertex knows the first id.
func ReadLabels(j *job.Job, inputs []*input.Input, note func(string), sink feed.Sink, isVertex func(id string) bool) error {
	return read(j, inputs, reading.Options{Note: note}, []feed.Sink{sink}, isVertex)
}

func read(j *job.Job, inputs []*input.Input, opts reading.Options, sinks []feed.Sink, isVertex func(string) bool) error {
	// The meter takes nothing, so any budget does that needs no defaults looked up.
	meter, err := call.Start(j.Context(), extmem.Budget{Memory: extmem.MinMemory, TempDirs: j.TempDirs}, opts.Progress, "")
	if err != nil {
		return cmp.Or(j.Err(), err)
	}
	r := &run{Reading: reading.Reading{Options: opts, Job: j, Sinks: sinks, IsVertex: isVertex}, meter: meter}
	if threads := opts.Budget.Threads; threads > 0 {
		r.Sinks = sinks[:min(threads, len(sinks))]
	}
	total := storedBytes(inputs)
	j.Phase("read", "bytes", total)
	meter.Phase("read", "bytes", total)
	defer meter.Finish()
	named, _ := lookUp(opts.Format)
	r.opener = input.Opener{
		Job: j, Limit: opts.Budget.Memory, Binary: named.Binary, Advance: r.advance,
		Note: func(c *input.Content, text string) { r.Notef(c, "%s", text) },
	}
	defer r.opener.Close()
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

func (r *run) read(in *input.Input) (err error) {
	if in.Note != "" && r.Note != nil {
		r.Note(in.Note)
	}
	switch {
	case in.Pair != "":
		r.opener.Close()
		err = pdtl.Feed(r.Job, in.Pair, r.Sinks)
	case in.Pair64 != "":
		r.opener.Close()
		err = pdtl.Feed64(r.Job, in.Pair64, r.Sinks)
	default:
		return r.opener.Each(in, r.readContent)
	}
	if err == nil {
		r.meter.Advance(in.Size)
	}
	return err
}

func (r *run) readContent(c *input.Content) error {
	f, err := choose(r.Format, c)
	if err != nil {
		return err
	}
	if r.IsVertex != nil && !f.Binary {
		f = delimited.Any // two columns of numbers can pass for several formats
	}
	r.Memory = c.Room()
	return f.Read(&r.Reading, c)
}

func (r *run) advance(n int64) {
	r.Job.Advance(n)
	r.meter.Advance(n)
}
