package mgt

import (
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// ListNumbers calls visit with every triangle once, as the vertex numbers u > v > w, in
// batches and in any order. It is faster than [List], because it reads no ids.
//
// Workers, which are numbered below the job's threads, call visit at the same time. It
// may change a batch, which is valid until it returns. Any error from visit, even
// [ErrStop], is returned, and the job is of no more use afterwards.
//
// The pass may take all the memory that the job has free, so make first whatever visit
// needs from the job. The result's Usage is that of the whole job so far.
func ListNumbers(j *extmem.Job, s *binfmt.Store, visit func(worker int, triangles [][3]uint32) error) (Result, error) {
	if visit == nil {
		return Result{}, errNoCallback
	}
	return step(j, s, func(engine *job.Job) (pass.Result, error) {
		return pass.Triangles(engine, (*store.Store)(s), pass.Options{}, visit)
	})
}

// VertexCounts returns the number of triangles at each vertex, by vertex number. The
// array lies in memory if it takes no more than the given bytes and the job has room for
// it, and otherwise in scratch space. It is closed with the job at the latest.
//
// The pass may take all the memory that the job has free. The result's Usage is that of
// the whole job so far.
func VertexCounts(j *extmem.Job, s *binfmt.Store, memory int64) (*extmem.Array[uint64], Result, error) {
	return publishCounts(j, s, memory, pass.VertexCounts)
}

// EdgeCounts is [VertexCounts] for the number of triangles on each edge, which is also
// called its support. Edges are numbered from 0 in the order of the store's lists: by the
// number of their higher end, and then by that of their lower end.
func EdgeCounts(j *extmem.Job, s *binfmt.Store, memory int64) (*extmem.Array[uint32], Result, error) {
	return publishCounts(j, s, memory, pass.EdgeCounts)
}

func publishCounts[T any](j *extmem.Job, s *binfmt.Store, memory int64,
	count func(*job.Job, *store.Store, int64) (*array.Array[T], pass.Result, error),
) (*extmem.Array[T], Result, error) {
	var counts *array.Array[T]
	result, err := step(j, s, func(engine *job.Job) (found pass.Result, err error) {
		counts, found, err = count(engine, (*store.Store)(s), memory)
		return found, err
	})
	if err != nil {
		return nil, Result{}, err
	}
	return call.Publish(j, counts), result, nil
}

// step makes a pass in a job that the caller started.
func step(j *extmem.Job, s *binfmt.Store, work func(*job.Job) (pass.Result, error)) (Result, error) {
	engine, err := call.Job(j)
	if err != nil {
		return Result{}, err
	}
	if err := (*store.Store)(s).Check(); err != nil {
		return Result{}, err
	}
	found, err := work(engine)
	if err != nil {
		return Result{}, err
	}
	engine.EndPhase()
	return newResult(found, j.Usage()), nil
}
