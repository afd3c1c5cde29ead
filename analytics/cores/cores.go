// Package cores finds the core number of each vertex.
//
// The k-core is the largest subgraph in which every vertex has at least k neighbours
// (Seidman, 1983). The core number of a vertex is the highest k whose core holds it, and the
// highest core number is the graph's degeneracy.
//
// The method peels. For k from 0 up, it removes the vertices that have k neighbours left,
// which may bring others down to k, until none is due. Each list is read once, when its
// vertex goes, so a long chain costs no more than its edges. It holds 8 bytes for each vertex.
// The lists are in memory if they fit, and otherwise in scratch space.
//
// The package uses only the module's public API, and is meant as a model for your own.
package cores

import (
	"context"
	"fmt"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

// Options are the resources of a call and the rows that it gives. The zero value is ready
// to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Top limits the rows to this many with the highest core numbers, from the highest down,
	// with ties in the order of the ids. Zero means all rows, in the order of the ids.
	Top int64
}

// A Row is a vertex and its core number.
type Row struct {
	Vertex binfmt.ID
	Core   int64
}

// Result describes the graph.
type Result struct {
	MaxCore int64
	Sizes   []int64 // for each core number up to MaxCore, the vertices that have just that one
	Usage   extmem.Usage
}

// Decompose finds the core numbers, and calls visit for each row unless it is nil. An error
// from visit ends the call and is returned.
func Decompose(ctx context.Context, s *binfmt.Store, opts Options, visit func(Row) error) (Result, error) {
	if opts.Top < 0 {
		return Result{}, fmt.Errorf("cannot give the top %d vertices", opts.Top)
	}
	job, err := extmem.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer job.Close()

	p, err := newPeeling(job, s)
	if err != nil {
		return Result{}, err
	}
	sizes, err := p.run()
	if err != nil {
		return Result{}, err
	}
	if visit != nil {
		if err := eachRow(job, s, p.left, opts.Top, visit); err != nil {
			return Result{}, err
		}
	}
	if err := job.Close(); err != nil {
		return Result{}, err
	}
	return Result{MaxCore: int64(max(0, len(sizes)-1)), Sizes: sizes, Usage: job.Usage()}, nil
}

// eachRow puts ids on the core numbers.
func eachRow(job *extmem.Job, s *binfmt.Store, cores []uint32, top int64, visit func(Row) error) error {
	working, err := s.WorkingMemory()
	if err != nil {
		return err
	}
	values, err := extmem.NewArray[uint32](job, int64(len(cores)), (job.Free()-working)/2)
	if err != nil {
		return err
	}
	if err := values.Write(cores, 0); err != nil {
		return err
	}
	key := func(core uint32) uint64 { return uint64(core) }
	return binfmt.TopVertices(job, s, values, top, key, func(v binfmt.Vertex[uint32]) error {
		return visit(Row{Vertex: v.ID, Core: int64(v.Value)})
	})
}
