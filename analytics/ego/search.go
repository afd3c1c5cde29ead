package ego

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A search finds the edges among the neighbours of a vertex. It takes one round for
// each range of vertex numbers in which there are neighbours: one, unless a bit for
// each vertex is more than fits.
type search struct {
	job    *job.Job
	graph  *store.Store
	finder *store.Finder
	lists  *store.Lists
	vertex uint32
	degree int64

	bitmap             []uint64 // a bit for each vertex from first on: whether it is a neighbour
	first              uint32
	neighbors, entries []uint32
}

// newSearch returns a search that still lacks its vertex and its bitmap.
func newSearch(j *job.Job, a *job.Arena, graph *store.Store) *search {
	return &search{
		job:       j,
		graph:     graph,
		finder:    store.NewFinder(graph, j, a, nil),
		lists:     store.NewLists(graph, j, a, store.IndexStep),
		neighbors: job.Make[uint32](a, batch),
		entries:   job.Make[uint32](a, batch),
	}
}

// run calls found with each edge u > v between neighbours.
func (s *search) run(found func(u, v uint32) error) error {
	for done := int64(0); done < s.degree; {
		marked, err := s.mark(done)
		if err != nil {
			return err
		}
		s.job.Phase("list", "vertices", s.degree-done)
		err = s.eachNeighbor(done, func(u uint32) (bool, error) {
			s.job.Advance(1)
			return true, s.probe(u, found)
		})
		if err != nil {
			return err
		}
		done += marked
		if done < s.degree {
			clear(s.bitmap)
		}
	}
	return nil
}

// eachNeighbor visits the neighbours after the first skip, ascending, while more are wanted.
func (s *search) eachNeighbor(skip int64, visit func(u uint32) (more bool, err error)) error {
	for skip < s.degree {
		neighbors, err := s.finder.Neighbors(s.neighbors, s.vertex, skip)
		if err != nil {
			return err
		}
		skip += int64(len(neighbors))
		if len(neighbors) == 0 {
			return s.graph.Damaged(store.Degrees, "vertex %d has fewer neighbours than its degree", s.vertex)
		}
		for _, u := range neighbors {
			if more, err := visit(u); !more || err != nil {
				return err
			}
		}
	}
	return nil
}

// mark starts the bitmap at the neighbour after the first skip, and returns how many
// lie in it.
func (s *search) mark(skip int64) (marked int64, err error) {
	err = s.eachNeighbor(skip, func(u uint32) (bool, error) {
		if marked == 0 {
			s.first = u
		}
		bit := u - s.first
		if int(bit/64) >= len(s.bitmap) {
			return false, nil
		}
		s.bitmap[bit/64] |= 1 << (bit % 64)
		marked++
		return true, nil
	})
	return marked, err
}

// marked reports whether the bitmap has v as a neighbour.
func (s *search) marked(v uint32) bool {
	bit := v - s.first
	return v >= s.first && int(bit/64) < len(s.bitmap) && s.bitmap[bit/64]>>(bit%64)&1 != 0
}

// probe reports the entries of the list of u that are marked.
func (s *search) probe(u uint32, found func(u, v uint32) error) error {
	at, end, err := s.lists.Extent(u)
	for ; err == nil && at < end; at += batch {
		entries := s.entries[:min(batch, end-at)]
		if err := s.lists.Adj.Read(entries, at); err != nil {
			return err
		}
		for _, v := range entries {
			if s.marked(v) {
				if err := found(u, v); err != nil {
					return err
				}
			}
		}
	}
	return err
}
