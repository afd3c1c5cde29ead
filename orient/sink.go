package orient

import (
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// A sink takes one goroutine's edges. Those between small integers need no
// dictionary, unless others do.
type sink struct {
	edges  *edgeWriter
	ids    *dict.Dictionary
	writer int

	// maxSpan is the range of ids beyond which the dictionary will hardly be avoided, or 0.
	maxSpan int64

	declared int64 // vertices, which are recorded as loops
	spooled  int64 // records that went to the dictionary
	text     bool  // the dictionary is needed, whatever went to it
	held     int
	batch    [256]uint64
}

func (s *sink) Pairs(edges []uint64) error {
	t := &s.edges.tallies[s.writer]
	sparse := s.maxSpan > 0 && int64(t.greatest)-int64(t.least) > s.maxSpan
	if s.spooled == 0 && !sparse {
		return s.edges.add(s.writer, edges)
	}
	s.spooled += int64(len(edges))
	return s.ids.AddPairs(s.writer, edges)
}

func (s *sink) Integers(ids []uint64) error {
	s.spooled += int64(len(ids) / 2)
	return s.ids.AddIntegers(s.writer, ids)
}

func (s *sink) Edge(u, v []byte) error {
	if len(u) > 0 && u[0]-'0' <= 9 {
		x, smallU := ident.Small(u)
		y, smallV := ident.Small(v)
		if smallU && smallV {
			return s.hold(x<<32 | y)
		}
	}
	s.spooled++
	return s.ids.Add(s.writer, u, v)
}

func (s *sink) Vertex(id []byte) error {
	s.declared++
	return s.Edge(id, id)
}

func (s *sink) Vertices(first uint32, count int64) error {
	if int64(first)+count > math.MaxUint32+1 {
		return fmt.Errorf("%d vertices are more than the %d that a store holds", count, uint32(math.MaxUint32))
	}
	s.declared += count
	for i := range count {
		v := uint64(first) + uint64(i)
		if err := s.hold(v<<32 | v); err != nil {
			return err
		}
	}
	return nil
}

func (s *sink) AllText() error {
	s.text = true
	s.ids.AllText(s.writer)
	return nil
}

func (s *sink) hold(edge uint64) error {
	s.batch[s.held] = edge
	s.held++
	if s.held < len(s.batch) {
		return nil
	}
	return s.flush()
}

func (s *sink) flush() error {
	n := s.held
	s.held = 0
	return s.Pairs(s.batch[:n])
}

// maxSpanFor returns a sink's maxSpan for an estimate of the edges, which may be half of the truth.
// If it is less, the ids may go through the dictionary without need, which only costs time.
func maxSpanFor(estimate int64) int64 {
	if estimate == 0 {
		return 0
	}
	return 2*maxPositionsPerEdge*min(estimate, math.MaxUint32) + 1<<16
}
