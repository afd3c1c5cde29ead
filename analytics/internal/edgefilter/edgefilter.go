// Package edgefilter chooses a part of a graph's edges: at random, from a store or while
// a file is read, or by the overlap of their ends' neighbours.
package edgefilter

import (
	"bytes"
	"fmt"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// The values of Options.Method.
const (
	Global  = "global"  // each edge by the toss of a Coin
	Local   = "local"   // those, and a random edge of each vertex that would lose all
	Jaccard = "jaccard" // the edges with a high enough Jaccard index
)

// Options says which edges to keep. Nothing in it has a default.
type Options struct {
	Method string
	Keep   float64 // the coin's share
	Min    float64 // the least Jaccard index
	Seed   uint64
}

// CheckShare refuses a value that is not from 0 to 1.
func CheckShare(what string, x float64) error {
	if x >= 0 && x <= 1 {
		return nil
	}
	return fmt.Errorf("%s must be from 0 to 1, not %v", what, x)
}

func (o Options) check() error {
	switch o.Method {
	case Global, Local:
		return CheckShare("the share of edges to keep", o.Keep)
	case Jaccard:
		return CheckShare("the least Jaccard index", o.Min)
	}
	return fmt.Errorf("unknown way to sparsify %q; expected %s, %s or %s", o.Method, Global, Local, Jaccard)
}

const (
	// The marks take up to this part of the free memory. They are read in order, so they
	// gain less from it than a word for each vertex does.
	marksShare = 8
	// Each worker needs this much free memory, most of which it leaves for those words.
	workerBytes = 1 << 20
	// roundingBytes covers the rounding of a few buffers to pages, and the smallest partition.
	roundingBytes = 16 << 10

	minScanEdges, maxScanEdges = 512, 8 << 10
)

// A Mark says why an edge is kept, and is 0 if it is not.
type Mark = uint8

const (
	chosen Mark = 1 << iota
	rescued
)

// Marks holds a mark for each edge of a store.
type Marks struct {
	*array.Array[Mark]
	job   *job.Job
	store *store.Store
	kept  atomic.Int64
}

// Kept returns the number of marked edges.
func (m *Marks) Kept() int64 { return m.kept.Load() }

// newMarks returns the marks that fill has set.
func newMarks(j *job.Job, s *store.Store, fill func(*Marks) error) (*Marks, error) {
	marks, err := array.New[Mark](j, s.Shape().Edges, j.Free()/marksShare)
	if err != nil {
		return nil, err
	}
	m := &Marks{Array: marks, job: j, store: s}
	if err := fill(m); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// Bytes returns the free memory in which EachOverlap works.
func Bytes(s store.Shape) int64 {
	return besideMarks(store.ScanEdgesBytes(s, minScanEdges) + rows.DegreesBytes(s))
}

// besideMarks returns the free memory of which the marks leave the given bytes.
func besideMarks(bytes int64) int64 { return (bytes + roundingBytes) * marksShare / (marksShare - 1) }

// Choose marks the edges to keep. The marks take up to an eighth of the free
// memory until the caller closes them.
func Choose(j *job.Job, s *store.Store, opts Options) (*Marks, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	need := Bytes(s.Shape())
	if opts.Method != Jaccard {
		need = besideMarks(rows.JoinBytes(s.Shape()))
	}
	if err := j.Require(need, "choosing edges"); err != nil {
		return nil, err
	}
	if opts.Method == Jaccard {
		return chooseSimilar(j, s, opts.Min)
	}
	coin := NewCoin(opts.Keep, opts.Seed)
	return newMarks(j, s, func(m *Marks) error {
		if err := m.toss(coin); err != nil || opts.Method == Global {
			return err
		}
		return m.rescue(coin)
	})
}

// marksOf returns room for the marks of some edges, in their spare words.
func marksOf(e store.Edges) []Mark { return raw.Bytes(e.Spare)[:len(e.U)] }

// marked returns how many of some marks are not 0.
func marked(marks []Mark) int64 { return int64(len(marks) - bytes.Count(marks, []byte{0})) }

// An edgeScan is the sizes for a scan of a store's edges.
type edgeScan struct {
	job   *job.Job
	store *store.Store
	opts  store.ScanOptions
	edges int   // in a visit
	bytes int64 // that it takes while it runs
}

// planScan returns a scan with up to the given workers, which leaves most memory free.
func planScan(j *job.Job, s *store.Store, workers int) edgeScan {
	const edgeShare = 256 // An edge takes 16 bytes, so the edges take a 16th of the memory.
	each := store.ScanBytes(s.Shape())
	workers = min(workers, j.Workers(workerBytes+2*each))
	edges := job.Fit(j.Free()/int64(workers)/edgeShare, minScanEdges, maxScanEdges)
	return edgeScan{
		job:   j,
		store: s,
		opts:  store.ScanOptions{Workers: workers, Bytes: int64(workers) * each},
		edges: edges,
		bytes: int64(workers) * store.ScanEdgesBytes(s.Shape(), edges),
	}
}

func (s edgeScan) run(phase string, visit func(store.Edges) error) error {
	s.job.Phase(phase, "edges", s.store.Shape().Edges)
	return store.ScanEdges(s.job, s.store, s.opts, s.edges, visit)
}

// Store returns a temporary store of lists alone, with the vertex numbers of s and
// only the edges that are kept. The caller closes it.
func Store(j *job.Job, s *store.Store, opts Options) (*store.Store, error) {
	m, err := Choose(j, s, opts)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	return store.Subgraph(j, s, m.Array, m.Kept())
}
