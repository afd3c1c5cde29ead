package cores

import (
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

// A peeling is the state of the method. All of it is closed with the job.
type peeling struct {
	job       *extmem.Job
	neighbors *binfmt.Neighbors
	degrees   *binfmt.Degrees

	// By vertex: its neighbours that are left. That never drops below the level, so it ends as
	// the core number.
	left []uint32
	// The vertices in the order in which they became due. The first queued are filled in.
	queue  []uint32
	queued atomic.Int64
}

// ownMemory is enough for one reader of the neighbours, and for a spilled array of rows.
const ownMemory = 96 << 10

func newPeeling(job *extmem.Job, s *binfmt.Store) (*peeling, error) {
	working, err := s.WorkingMemory()
	if err != nil {
		return nil, err
	}
	// The neighbours' readers take up to an eighth of what is free before the arrays are made.
	vertices := s.Info().Vertices
	need := (8*vertices + working + ownMemory) * 8 / 7
	if err := job.Require(need, "core numbers"); err != nil {
		return nil, err
	}
	p := &peeling{job: job}
	if p.neighbors, err = s.Neighbors(job, job.Free()-need); err != nil {
		return nil, err
	}
	if p.degrees, err = s.Degrees(job); err != nil {
		return nil, err
	}
	if p.left, err = extmem.Make[uint32](job, vertices, "core numbers"); err != nil {
		return nil, err
	}
	for v := range p.left {
		p.left[v] = p.degrees.Of(uint32(v))
	}
	p.queue, err = extmem.Make[uint32](job, vertices, "core numbers")
	return p, err
}

// run peels all vertices, and returns how many went at each level.
func (p *peeling) run() (sizes []int64, err error) {
	p.job.Phase("peel", "vertices", int64(len(p.left)))
	// Vertices are numbered by descending degree, so at level k only a prefix can be left.
	// Searching it at every level costs no more than the sum of the degrees.
	prefix := p.left
	for k := uint32(0); p.queued.Load() < int64(len(p.left)); k++ {
		for len(prefix) > 0 && p.degrees.Of(uint32(len(prefix)-1)) < k {
			prefix = prefix[:len(prefix)-1]
		}
		first := p.queued.Load()
		for v, left := range prefix {
			if left == k {
				p.push(uint32(v))
			}
		}
		if err := p.removeDue(first, k); err != nil {
			return nil, err
		}
		sizes = append(sizes, p.queued.Load()-first)
	}
	return sizes, p.neighbors.Close()
}

func (p *peeling) push(v uint32) { p.queue[p.queued.Add(1)-1] = v }

// removeDue removes the queued vertices from first on, in rounds, and all that this brings
// down to k neighbours.
func (p *peeling) removeDue(first int64, k uint32) error {
	remove := func(_ int, _ uint32, neighbors []uint32) error {
		for _, v := range neighbors {
			p.lower(v, k)
		}
		return nil
	}
	for first < p.queued.Load() {
		round := p.queue[first:p.queued.Load()]
		slices.Sort(round) // This makes the lists come in the order in which they lie.
		if err := p.neighbors.Visit(round, remove); err != nil {
			return err
		}
		first += int64(len(round))
		p.job.Advance(int64(len(round)))
	}
	return p.job.Err()
}

// lower takes a neighbour from v, unless v is already due at level k or gone.
func (p *peeling) lower(v, k uint32) {
	for {
		left := atomic.LoadUint32(&p.left[v])
		if left <= k {
			return
		}
		if atomic.CompareAndSwapUint32(&p.left[v], left, left-1) {
			if left-1 == k {
				p.push(v)
			}
			return
		}
	}
}
