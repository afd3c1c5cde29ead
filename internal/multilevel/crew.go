package multilevel

import "context"

// A Crew decides the moves of batches, on this machine or on several.
//
// A replica is a machine that calls Detect with the same graph and Options, in any
// budget. It then meets the same batches in the same order, so that only proposals
// and outcomes have to travel, and never a graph.
type Crew interface {
	// Settle ends with one call of b.Commit, after each part has been decided or
	// Put, or with one call of b.Replay. The batch is not valid afterwards.
	Settle(b *Batch) error
}

// Local is the crew of one machine.
type Local struct{}

// Settle implements Crew.
func (Local) Settle(b *Batch) error {
	if err := b.Decide(0, b.Parts()); err != nil {
		return err
	}
	b.Commit()
	return nil
}

type crewKey struct{}

// WithCrew returns a context under which Detect gives its batches to c, not to Local.
func WithCrew(ctx context.Context, c Crew) context.Context {
	return context.WithValue(ctx, crewKey{}, c)
}

func crewOf(ctx context.Context) Crew {
	if c, ok := ctx.Value(crewKey{}).(Crew); ok {
		return c
	}
	return Local{}
}
