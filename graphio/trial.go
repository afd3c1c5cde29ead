package graphio

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// trialMemory is what the reader gets in a trial. It is the same in every budget,
// so that the verdict is too.
const trialMemory = extmem.MinMemory / 2

// readsBack is the export.Trial by which Export learns whether an edge list needs
// a header. It gives the first rows to the reader that Open would use.
func readsBack(j *job.Job, name string, text []byte, edges [][2]string) (bool, error) {
	in, err := input.Stream(name, bytes.NewReader(text), input.NoPairs)
	if err != nil {
		return false, err
	}
	a := j.Arena("writing an edge list")
	defer a.Free()
	if !a.Reserve(trialMemory) {
		return false, a.Err()
	}
	// A refusal stops the job that reads, so the trial has one of its own.
	trial, err := call.Start(j.Context(), extmem.Budget{Memory: extmem.MinMemory, Threads: 1, TempDirs: j.TempDirs}, nil, "")
	if err != nil {
		return false, cmp.Or(j.Err(), err)
	}
	defer trial.Finish()
	sink := &trialSink{missing: slices.Clone(edges)}
	opts := reading.Options{Budget: extmem.Budget{Memory: trialMemory}}
	err = format.Read(trial, []*input.Input{in}, opts, []feed.Sink{sink})
	if errors.Is(err, extmem.ErrBudget) {
		return false, err
	}
	return err == nil && len(sink.missing) == 0, j.Err()
}

var errMisread = errors.New("not what was written")

// A trialSink takes each of the edges that it expects once, and nothing else.
type trialSink struct{ missing [][2]string }

func (s *trialSink) Edge(u, v []byte) error {
	i := slices.Index(s.missing, [2]string{string(u), string(v)})
	if i < 0 {
		return errMisread
	}
	s.missing = slices.Delete(s.missing, i, i+1)
	return nil
}

func (s *trialSink) Pairs(edges []uint64) error {
	for _, edge := range edges {
		if err := s.Edge(strconv.AppendUint(nil, edge>>32, 10), strconv.AppendUint(nil, uint64(uint32(edge)), 10)); err != nil {
			return err
		}
	}
	return nil
}

func (*trialSink) Vertex([]byte) error          { return errMisread }
func (*trialSink) AllText() error               { return nil }
func (*trialSink) Vertices(uint32, int64) error { return errMisread }
