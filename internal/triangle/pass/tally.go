package pass

import (
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// Sums in memory are worth a smaller window, but not a much smaller one. So they may
	// take a third of the free memory.
	heldSumsShare = 3
	// Sums that go to scratch space need only buffers, for which an eighth is enough.
	spilledSumsShare = 8
)

// VertexCounts returns the number of triangles at each vertex. The array, which
// the caller closes, is in memory if it takes no more than keep bytes.
func VertexCounts(j *job.Job, s *store.Store, keep int64) (*array.Array[uint64], Result, error) {
	return tally[uint64](j, s, Vertices, s.Shape().Vertices, keep)
}

// EdgeCounts is VertexCounts for edges.
func EdgeCounts(j *job.Job, s *store.Store, keep int64) (*array.Array[uint32], Result, error) {
	return tally[uint32](j, s, Edges, s.Shape().Edges, keep)
}

// tally sums the credits of n vertices or edges.
func tally[T spill.Key](j *job.Job, s *store.Store, unit Unit, n, keep int64) (*array.Array[T], Result, error) {
	bytes := j.Free() / heldSumsShare
	if n*int64(raw.Size[T]()) > bytes {
		bytes = j.Free() / spilledSumsShare
	}
	t, err := spill.NewTally[T](j, n, j.Threads, bytes, keep)
	if err != nil {
		return nil, Result{}, err
	}
	result, err := Credits(j, s, Options{}, unit, t.Add)
	if err != nil {
		return nil, Result{}, errors.Join(err, t.Close())
	}
	sums, err := t.Finish()
	return sums, result, err
}
