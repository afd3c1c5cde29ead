package multilevel

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A Decider says where the moves of batches are decided: on this machine or on several.
//
// A follower is another machine that calls DetectWith with the same graph and Options,
// in any budget. It then meets the same batches in the same order, so that only
// proposals and outcomes have to travel, and never a graph.
type Decider interface {
	// Settle ends with one call of b.Commit, after each part has been decided or
	// Put, or with one call of b.Replay. The batch is not valid afterwards.
	Settle(b *Batch) error
}

// Local is the decider of one machine.
type Local struct{}

// Settle implements Decider.
func (Local) Settle(b *Batch) error {
	if err := b.Decide(0, b.Parts()); err != nil {
		return err
	}
	b.Commit()
	return nil
}

// A Cluster is the part of a job's settings to which Detect leaves its search.
type Cluster interface {
	// Lead has other machines follow a search of a store, which it starts by calling
	// search with its decider.
	Lead(j *job.Job, s *store.Store, opts Options, search func(Decider) error) error
}
