package changelog

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// steps is a function of the vertex number that changes at few places.
type steps struct {
	starts, values []uint32 // each value holds from its start up to the next

	table []uint32 // the values of the first vertices, on which most edges end
	cells []uint32 // by cell of the others: the step of its first vertex
	shift uint
}

func newSteps(room int) *steps {
	return &steps{starts: make([]uint32, 0, room), values: make([]uint32, 0, room)}
}

// add sets the value from start on. Starts begin at 0 and do not descend.
func (s *steps) add(start, value uint32) {
	if n := len(s.starts); n > 0 && s.starts[n-1] == start {
		s.values[n-1] = value
		return
	}
	s.starts = append(s.starts, start)
	s.values = append(s.values, value)
}

// index prepares at for a number of vertices, in about the given bytes.
func (s *steps) index(a *job.Arena, vertices, bytes int64) {
	cells := job.Fit(min(bytes/16, 16*int64(len(s.starts))), 2, 1<<20)
	s.shift = uint(bits.Len64(uint64(vertices) / uint64(cells)))
	s.cells = job.Make[uint32](a, cells+1)
	s.table = job.Make[uint32](a, int(min(vertices, bytes*3/16)))
	step := 0
	advance := func(v int64) int {
		for step+1 < len(s.starts) && int64(s.starts[step+1]) <= v {
			step++
		}
		return step
	}
	for v := range s.table {
		s.table[v] = s.values[advance(int64(v))]
	}
	step = 0
	for cell := range s.cells {
		s.cells[cell] = uint32(advance(int64(cell) << s.shift))
	}
}

func (s *steps) at(v uint32) uint32 {
	if int(v) < len(s.table) {
		return s.table[v]
	}
	return s.search(v)
}

func (s *steps) search(v uint32) uint32 {
	cell := uint64(v) >> (s.shift & 63)
	low, high := s.cells[cell], s.cells[cell+1]
	for low < high {
		if middle := (low + high + 1) / 2; s.starts[middle] <= v {
			low = middle
		} else {
			high = middle - 1
		}
	}
	return s.values[low]
}
