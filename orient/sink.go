package orient

import (
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// A sink takes one goroutine's edges. Those between small integers need no
// dictionary, unless others do.
type sink struct {
	edges  *edgeWriter
	ids    *dict.Dictionary
	writer int

	declared int64 // vertices, which are recorded as loops
	spooled  int64 // records that went to the dictionary
	text     bool  // the dictionary is needed, whatever went to it
	held     int
	batch    [256]uint64
}

func (s *sink) Pairs(edges []uint64) error { return s.edges.add(s.writer, edges) }

func (s *sink) Edge(u, v []byte) error {
	if x, ok := ident.Small(u); ok {
		if y, ok := ident.Small(v); ok {
			return s.hold(x<<32 | y)
		}
	}
	if min(len(u), len(v)) == 0 || max(len(u), len(v)) > feed.MaxIDBytes {
		return fmt.Errorf("an id must have 1 to %d bytes", feed.MaxIDBytes)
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
	return s.ids.AllText(s.writer)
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
