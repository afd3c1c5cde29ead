package mgt

import (
	"context"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A Method is how cones reach the windows.
type Method string

// The methods.
const (
	// Rescan reads the cones from the store again for each window. It needs no
	// scratch space, and its cost grows with the square of the graph's size.
	Rescan Method = "rescan"
	// Route first copies to each window the slices of cones that it needs, for
	// many windows in one scan. Its cost grows in line with a sparse graph's size.
	Route Method = "route"
)

// A Plan is what a count would do. Its byte counts are estimates.
type Plan struct {
	Method       Method
	Windows      int
	Threads      int
	BytesRead    int64
	BytesWritten int64
	ScratchBytes int64 // the most at once
}

// PlanCount returns what [Count] would do with the same options, but for a
// checkpoint. It reads only a sample of the store.
func PlanCount(ctx context.Context, s *binfmt.Store, opts Options) (Plan, error) {
	j, err := (*store.Store)(s).Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Plan{}, err
	}
	defer j.Finish()
	p, err := pass.PlanCount(j, (*store.Store)(s), opts.pass())
	return Plan{
		Method: Method(p.Method), Windows: p.Windows, Threads: p.Threads,
		BytesRead: p.Read, BytesWritten: p.Written, ScratchBytes: p.Scratch,
	}, err
}
