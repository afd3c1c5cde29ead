package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// These calls are the package's own, but take the method m whatever it costs. The
// empty method is the cheapest.

func (m Method) Count(j *job.Job, s *store.Store, opts Options) (Result, error) {
	return m.run(j, s, opts, &output{goal: counting})
}

func (m Method) List(j *job.Job, s *store.Store, opts Options, visit func(*Batch) error) (Result, error) {
	return m.run(j, s, opts, &output{goal: listing, batches: visit})
}

func (m Method) Triangles(j *job.Job, s *store.Store, opts Options, visit func(int, [][3]uint32) error) (Result, error) {
	return m.run(j, s, opts, &output{goal: numbering, triples: visit})
}

func (m Method) Credits(j *job.Job, s *store.Store, opts Options, unit Unit, visit func(int, []uint64, []uint32) error) (Result, error) {
	return m.run(j, s, opts, &output{goal: unit.goal(), credits: visit})
}

func (m Method) run(j *job.Job, s *store.Store, opts Options, out *output) (Result, error) {
	if m == "" {
		return runHere(j, s, opts, out)
	}
	p, err := newPass(j, s, opts, out)
	if err != nil {
		return Result{}, err
	}
	if m == Route && len(p.schedule.spans) > 0 {
		p.schedule.method = Route
		if p.schedule.rounds, _, err = p.schedule.cutRounds(); err != nil {
			return Result{}, err
		}
	}
	return p.run()
}
