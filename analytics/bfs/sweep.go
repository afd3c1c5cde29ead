package bfs

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// sweepWork is what a sweep has done.
type sweepWork struct {
	entries  int64 // of lists that were read
	vertices int64 // whose lists were read, with one more for each word of a bitset
	arcs     int64 // the sum of the frontier's degrees
}

// sweep marks the next level by reading the lists of all open vertices, and settles the
// frontier. An edge is in the list of only one of its ends, so the frontier's lists are
// read top-down and the unseen vertices' bottom-up.
func (s *search) sweep() (sweepWork, error) {
	frontier := s.frontier.marked
	for _, q := range s.frontier.queue {
		frontier.add(q.vertex)
	}
	// No list before the frontier's first vertex can name any of it.
	least := 64 * int64(slices.IndexFunc(frontier, func(word uint64) bool { return word != 0 }))
	wanted := func(first, end int64) bool { return end > least && s.anyOpen(first, end) }
	var entries, vertices atomic.Int64
	err := s.scan.RunWhere(wanted, func(_ int, lists store.Batch) error {
		crossLists(lists, s.seen, frontier, s.next.marked)
		entries.Add(int64(len(lists.Entries)))
		vertices.Add(int64(len(lists.Ends)))
		return nil
	})
	s.next.size = s.seen.unite(s.next.marked)
	arcs := s.settle()
	return sweepWork{entries: entries.Load(), vertices: vertices.Load() + int64(len(frontier)), arcs: arcs}, err
}

// crossLists adds to next the unseen ends of the edges that leave the frontier.
func crossLists(lists store.Batch, seen, frontier, next bitset) {
	ends := lists.Ends
	var start uint32 // of the list of the i-th vertex
	for i := 0; i < len(ends); start = ends[i-1] {
		u := lists.First + uint32(i)
		// This many vertices from u on are unseen, within one word of the bitset.
		unseen := min(bits.TrailingZeros64(seen[u/64]>>(u%64)), int(64-u%64), len(ends)-i)
		if unseen == 0 {
			if frontier.has(u) {
				for _, v := range lists.Entries[start:ends[i]] {
					if !seen.has(v) {
						next.add(v)
					}
				}
			}
			i++
			continue
		}
		// The lists of a run of unseen vertices are searched as one, since a loop for
		// each would mispredict its end.
		owner := i
		end := ends[i+unseen-1]
		var found uint64 // a bit for each vertex of the run
		for {
			start += frontier.firstOf(lists.Entries[start:end])
			if start == end {
				break
			}
			for ends[owner] <= start {
				owner++
			}
			found |= 1 << ((owner - i) & 63)
			start = ends[owner]
		}
		if found != 0 {
			atomic.OrUint64(&next[u/64], found<<(u%64))
		}
		i += unseen
	}
}
