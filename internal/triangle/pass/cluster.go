package pass

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// An Op is a kind of pass that other machines can make. Its output is rows of
// three words.
type Op string

// The operations.
const (
	CountAll       Op = "count"    // has no rows
	ListAll        Op = "list"     // a row is a triangle's vertex numbers
	CreditVertices Op = "vertices" // a row is a key's low and high word, and its increment
	CreditEdges    Op = "edges"
)

// Phase returns the name of the phase in which the operation runs.
func (op Op) Phase() string {
	if op == ListAll {
		return "list"
	}
	return "count"
}

// A Cluster is the part of a job's settings that makes passes on other machines.
type Cluster interface {
	// Pass has other machines call [Do] on tasks that cover a store. It calls rows with
	// all that they give, and those calls do not overlap.
	Pass(j *job.Job, s *store.Store, op Op, rows func([][3]uint32) error) (Result, error)
}

// Distributed reports whether Count, Triangles and Credits hand a pass to the job's
// cluster. They do so if it has one, and the pass is over a whole store that has edges.
func Distributed(j *job.Job, s *store.Store, opts Options) bool {
	_, clustered := j.Cluster.(Cluster)
	return clustered && opts.Pivots == nil && opts.Tile == nil && opts.Pieces == nil && s.Shape().Edges > 0
}

// rowBatch is how many rows are converted at once.
const rowBatch = 512

// Do makes the pass of an operation. Workers call rows at the same time.
func Do(j *job.Job, s *store.Store, opts Options, op Op, rows func([][3]uint32) error) (Result, error) {
	unit := Vertices
	switch op {
	case CountAll:
		return Count(j, s, opts)
	case ListAll:
		return Triangles(j, s, opts, func(_ int, triangles [][3]uint32) error { return rows(triangles) })
	case CreditEdges:
		unit = Edges
	case CreditVertices:
	default:
		return Result{}, fmt.Errorf("unknown operation %q", op)
	}
	buffers := make([][rowBatch][3]uint32, j.Threads)
	return Credits(j, s, opts, unit, func(worker int, keys []uint64, counts []uint32) error {
		for len(keys) > 0 {
			batch := buffers[worker][:min(len(keys), rowBatch)]
			for i := range batch {
				batch[i] = [3]uint32{uint32(keys[i]), uint32(keys[i] >> 32), counts[i]}
			}
			if err := rows(batch); err != nil {
				return err
			}
			keys, counts = keys[len(batch):], counts[len(batch):]
		}
		return nil
	})
}

// remoteCredits is Credits on the job's cluster.
func remoteCredits(j *job.Job, s *store.Store, unit Unit, visit func(worker int, keys []uint64, counts []uint32) error) (Result, error) {
	op := CreditVertices
	if unit == Edges {
		op = CreditEdges
	}
	keys, counts := make([]uint64, rowBatch), make([]uint32, rowBatch)
	return j.Cluster.(Cluster).Pass(j, s, op, func(rows [][3]uint32) error {
		for batch := range slices.Chunk(rows, rowBatch) {
			for i, row := range batch {
				keys[i], counts[i] = uint64(row[0])|uint64(row[1])<<32, row[2]
			}
			if err := visit(0, keys[:len(batch)], counts[:len(batch)]); err != nil {
				return err
			}
		}
		return nil
	})
}

// RemoteTriangles is [Triangles] for a pass that is [Distributed]. The clients find
// the triangles, and the given number of this machine's workers share the calls of visit.
func RemoteTriangles(j *job.Job, s *store.Store, workers int, visit func(worker int, triangles [][3]uint32) error) (Result, error) {
	a := j.Arena("listing triangles")
	defer a.Free()
	buffers := job.MakeOnHeap[[rowBatch][3]uint32](a, workers)
	if err := a.Err(); err != nil {
		return Result{}, err
	}
	vertices := s.Shape().Vertices
	deliver := func(worker int, rows [][3]uint32) error {
		triangles := buffers[worker][:len(rows):len(rows)]
		copy(triangles, rows)
		for _, t := range triangles {
			if int64(t[0]) >= vertices || t[1] >= t[0] || t[2] >= t[1] {
				return errors.New("a client sent a row that is no triangle")
			}
		}
		return visit(worker, triangles)
	}
	return j.Cluster.(Cluster).Pass(j, s, ListAll, func(rows [][3]uint32) error {
		// An error goes back to the master and does not stop the job. The master would
		// take a stopped job for an interruption, and keep its results for a later run.
		var failure atomic.Pointer[error]
		stopped := j.Each(workers, (len(rows)+rowBatch-1)/rowBatch, func(worker, i int) error {
			if failure.Load() != nil {
				return nil
			}
			if err := deliver(worker, rows[i*rowBatch:min((i+1)*rowBatch, len(rows))]); err != nil {
				failure.CompareAndSwap(nil, &err)
			}
			return nil
		})
		if err := failure.Load(); err != nil {
			return *err
		}
		return stopped
	})
}
