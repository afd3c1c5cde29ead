package edgefilter

import (
	"math/bits"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Sample is a source of the edges that a coin keeps, and of no other vertices
// than their ends.
type Sample struct {
	feed.Source
	loose atomic.Bool
}

// Loose reports, once the sample has been read, whether it may hold too many
// edges, so that its store must be sampled again with the same coin.
//
// Whether 2.0 is the vertex 2 or one of its own is known only at the end of the
// input. So an edge with such an id is let through if either reading keeps it.
// Giving both spellings one key instead would tie the fates of different edges.
func (s *Sample) Loose() bool { return s.loose.Load() }

// SampleSource returns a sample that drops the edges of src as they are read.
func SampleSource(src *feed.Source, c Coin) *Sample {
	s := &Sample{Source: feed.Source{Name: src.Name, Edges: c.expected(src.Edges)}}
	s.Read = func(j *job.Job, sinks []feed.Sink) error {
		sieves := make([]feed.Sink, len(sinks))
		for w, sink := range sinks {
			sieves[w] = &sieve{next: sink, coin: c, loose: &s.loose}
		}
		return src.Read(j, sieves)
	}
	return s
}

// SampleStore returns the sample of a store. Its ids are the store's vertex numbers.
func SampleStore(s *store.Store, c Coin) *Sample {
	return &Sample{Source: feed.Source{Name: "the sample", Edges: c.expected(s.Shape().Edges), Read: func(j *job.Job, sinks []feed.Sink) error {
		marks, err := newMarks(j, s, func(m *Marks) error { return m.toss(c) })
		if err != nil {
			return err
		}
		defer marks.Close()
		return marks.feed(sinks)
	}}}
}

// expected returns about how many of n edges are kept, and 0 only if n is.
func (c Coin) expected(n int64) int64 {
	kept, _ := bits.Mul64(2*uint64(n), c.below)
	return min(n, int64(kept)+1)
}

// feed gives the marked edges to the sinks.
func (m *Marks) feed(sinks []feed.Sink) error {
	return planScan(m.job, m.store, len(sinks)).run("read", func(e store.Edges) error {
		// The marks lie at the end of the spare words, where the pairs never catch up with them.
		marks := raw.Bytes(e.Spare)[7*len(e.Spare):]
		if err := m.Read(marks, e.First); err != nil {
			return err
		}
		n := 0
		for i, mark := range marks {
			e.Spare[n] = uint64(e.U[i])<<32 | uint64(e.V[i])
			n += int(min(mark, 1))
		}
		return sinks[e.Worker].Pairs(e.Spare[:n])
	})
}

// A sieve passes on the edges that a coin keeps. Of the ids that it drops it
// passes on only that one was text, which changes what the others mean.
type sieve struct {
	next  feed.Sink
	coin  Coin
	loose *atomic.Bool
	text  bool // next has been told
}

func (s *sieve) Pairs(edges []uint64) error {
	n, coin := uint64(0), s.coin
	for _, e := range edges {
		u, v := e>>32, uint64(uint32(e))
		edges[n] = e
		n += coin.toss(u, v) & (-(u ^ v) >> 63) // if the coin keeps it and u != v
	}
	return s.next.Pairs(edges[:n])
}

func (s *sieve) Edge(u, v []byte) error {
	if !wellSized(u) || !wellSized(v) {
		return s.next.Edge(u, v) // which refuses it
	}
	textU, numberU, integerU := keysOf(u)
	textV, numberV, integerV := keysOf(v)
	kept := s.coin.toss(textU, textV) == 1 && string(u) != string(v)
	switch {
	case !integerU || !integerV:
		if err := s.AllText(); err != nil {
			return err
		}
	case textU != numberU || textV != numberV:
		asNumbers := s.coin.toss(numberU, numberV) == 1 && numberU != numberV
		if kept != asNumbers && !s.loose.Load() {
			s.loose.Store(true)
		}
		kept = kept || asNumbers
	}
	if !kept {
		return nil
	}
	return s.next.Edge(u, v)
}

func wellSized(id []byte) bool { return len(id) > 0 && len(id) <= feed.MaxIDBytes }

func (s *sieve) Vertex(id []byte) error {
	if !wellSized(id) {
		return s.next.Vertex(id)
	}
	if _, _, integer := ident.ParseInt(id); !integer {
		return s.AllText()
	}
	return nil
}

func (s *sieve) Vertices(first uint32, count int64) error {
	if int64(first)+count > store.MaxVertices+1 {
		return s.next.Vertices(first, count) // which refuses them
	}
	return nil
}

func (s *sieve) AllText() error {
	if s.text {
		return nil
	}
	s.text = true
	return s.next.AllText()
}
