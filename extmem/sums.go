package extmem

import (
	"cmp"
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// Sums add up amounts by index, in any order and from all workers at once. If the sums do
// not fit in memory, the amounts go to scratch space by ranges of indices, and each range
// is added up later. So no disk is ever used at random.
//
// Sums are of integers, which wrap around, so that the order cannot change them. Fractions
// can be summed as fixed-point numbers.
type Sums struct {
	job     *Job
	tally   *spill.Tally[uint64]
	holding *job.Holding
	pending []pendingAmounts // by worker
}

// pendingAmounts are those that one worker has not passed on yet.
type pendingAmounts struct {
	indices []uint64
	amounts []uint64
	n       int
	err     error
	_       [64]byte // Workers do not share a cache line.
}

// NewSums returns n sums of zero. They take up to the given bytes of memory, and some
// tens of KiB at least. The caller finishes or closes them.
func NewSums(j *Job, n, memory int64) (*Sums, error) {
	engine, err := j.handle().Open()
	if err != nil {
		return nil, err
	}
	if err := checkElements[uint64](n); err != nil {
		return nil, err
	}
	memory = min(memory, engine.Free())

	// The workers' batches take up to a sixteenth of the memory, at 16 bytes an amount.
	batch := job.Fit(memory/16/16/int64(engine.Threads), 8, 1024)
	s := &Sums{job: j, pending: make([]pendingAmounts, engine.Threads)}
	a := engine.Arena("summing")
	for w := range s.pending {
		s.pending[w].indices = job.MakeOnHeap[uint64](a, batch)
		s.pending[w].amounts = job.MakeOnHeap[uint64](a, batch)
	}
	memory -= 16 * int64(batch*engine.Threads)
	if err = a.Err(); err == nil {
		s.tally, err = spill.NewTally[uint64](engine, n, engine.Threads, memory, memory)
	}
	if err != nil {
		a.Free()
		return nil, err
	}
	s.holding = j.handle().Hold("the sums", func() error {
		a.Free()
		return s.tally.Close()
	})
	if err := s.tally.Separate(engine.Threads, memory); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Add adds an amount to the sum at an index. Worker is a number below the job's Threads
// that no other goroutine uses meanwhile, such as the one that a scan gives its callback.
//
// So that an inner loop need not check for errors, Finish returns the first. An index
// that is out of range is one.
func (s *Sums) Add(worker int, index int64, amount uint64) {
	p := &s.pending[worker]
	p.indices[p.n] = uint64(index)
	p.amounts[p.n] = amount
	p.n++
	if p.n == len(p.indices) {
		s.flush(worker)
	}
}

// AddToEach is Add of one amount at several indices, such as a vertex's neighbours.
func (s *Sums) AddToEach(worker int, indices []uint32, amount uint64) {
	p := &s.pending[worker]
	for len(indices) > 0 {
		piece := indices[:min(len(indices), len(p.indices)-p.n)]
		to, amounts := p.indices[p.n:][:len(piece)], p.amounts[p.n:][:len(piece)]
		for i, index := range piece {
			to[i] = uint64(index)
			amounts[i] = amount
		}
		p.n += len(piece)
		indices = indices[len(piece):]
		if p.n == len(p.indices) {
			s.flush(worker)
		}
	}
}

func (s *Sums) flush(worker int) {
	p := &s.pending[worker]
	if p.err == nil {
		p.err = s.holding.Use(func() error { return spill.AddAmounts(s.tally, worker, p.indices[:p.n], p.amounts[:p.n]) })
	}
	p.n = 0
}

// Finish closes the sums, and returns them as an array, which the caller closes. No Add
// may run meanwhile.
func (s *Sums) Finish() (*Array[uint64], error) {
	var err error
	for worker := range s.pending {
		s.flush(worker)
		err = cmp.Or(err, s.pending[worker].err)
	}
	var sums *array.Array[uint64]
	if err == nil {
		err = s.holding.Use(func() (err error) {
			sums, err = s.tally.Finish()
			return err
		})
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return (*Array[uint64])(array.NewHandle(s.job.handle(), sums)), s.Close()
}

// Close gives the memory and the scratch space back. It may be called again, and after Finish.
func (s *Sums) Close() error { return s.holding.Close() }
