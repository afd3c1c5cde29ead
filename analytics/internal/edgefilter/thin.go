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

func newMarks(j *job.Job, s *store.Store) (*Marks, error) {
	marks, err := array.New[Mark](j, s.Shape().Edges, j.Free()/8)
	return &Marks{Array: marks, job: j, store: s}, err
}

// Bytes returns the free memory in which Choose and EachOverlap work.
func Bytes(s store.Shape) int64 {
	const buffers = 40 << 10 // for a block, a keyer and a window
	return (store.ScanBytes(s) + rows.DegreesBytes(s) + buffers) * 5 / 4
}

// Choose marks the edges to keep. The marks take up to an eighth of the free
// memory until the caller closes them.
func Choose(j *job.Job, s *store.Store, opts Options) (*Marks, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if err := j.Require(Bytes(s.Shape()), "choosing edges"); err != nil {
		return nil, err
	}
	if opts.Method == Jaccard {
		return chooseSimilar(j, s, opts.Min)
	}
	m, err := newMarks(j, s)
	if err != nil {
		return nil, err
	}
	coin := NewCoin(opts.Keep, opts.Seed)
	if err = m.toss(coin); err == nil && opts.Method == Local {
		err = m.rescue(coin)
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// update lets change rewrite the marks of the lists from that of a vertex on.
func (m *Marks) update(sc *scanner, vertex uint32, change func(*Block) error) error {
	return sc.scan(vertex, func(b *Block) error {
		if err := m.Read(b.marks, b.First); err != nil {
			return err
		}
		before := unmarked(b.marks)
		if err := change(b); err != nil {
			return err
		}
		m.kept.Add(before - unmarked(b.marks))
		return m.Write(b.marks, b.First)
	})
}

func unmarked(marks []Mark) int64 { return int64(bytes.Count(marks, []byte{0})) }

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
