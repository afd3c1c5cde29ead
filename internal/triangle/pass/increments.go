package pass

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// increments holds what one worker has ready for the caller: amounts[i] is to be added to
// the count of the vertex or edge keys[i].
type increments struct {
	keys    []uint64
	amounts []uint32
	visit   func(keys []uint64, amounts []uint32) error

	// Increments to vertices are first summed in a table. In its first half the first
	// vertices, which have the most triangles, each have a place of their own. The others
	// share the second half, where a vertex pushes out the one that was in its place. That
	// suits a graph with locality.
	table    []vertexSum
	combined int // how many keys have been through the table
	used     int // the table is empty from here on
}

type vertexSum struct{ vertex, sum uint32 }

func newIncrements(l *layout, a *job.Arena, visit func(keys []uint64, amounts []uint32) error) *increments {
	// There is room for two batches of entries, even if each entry has a cone of its own.
	room := 4 * l.searchBatch()
	n := &increments{keys: job.Make[uint64](a, room)[:0], amounts: job.Make[uint32](a, room)[:0], visit: visit}
	if l.goal == byVertex {
		n.table = job.Make[vertexSum](a, job.Fit(2*l.shape.Vertices, 2, 2*min(l.block, maxHubs)))
	}
	return n
}

// extend returns room for more increments, which the caller fills.
func (n *increments) extend(more int) ([]uint64, []uint32) {
	at := len(n.keys)
	n.keys = n.keys[:at+more]
	n.amounts = n.amounts[:at+more]
	return n.keys[at:], n.amounts[at:]
}

// add gives a vertex an amount that may need several increments.
func (n *increments) add(vertex int64, amount uint64) error {
	for amount > 0 {
		if len(n.keys) == cap(n.keys) {
			if err := n.makeRoom(1); err != nil {
				return err
			}
		}
		part := min(amount, math.MaxUint32)
		n.keys = append(n.keys, uint64(vertex))
		n.amounts = append(n.amounts, uint32(part))
		amount -= part
	}
	return nil
}

// makeRoom combines the increments, and delivers them if that does not suffice.
func (n *increments) makeRoom(more int) error {
	if len(n.keys)+more <= cap(n.keys) {
		return nil
	}
	n.combine()
	if len(n.keys) <= cap(n.keys)/4 {
		return nil
	}
	return n.deliver()
}

// combine moves new increments into the table, and keeps those that they push out.
func (n *increments) combine() {
	if len(n.table) == 0 {
		return
	}
	keys, amounts, table := n.keys, n.amounts[:len(n.keys)], n.table
	half := uint32(len(table) / 2)
	kept := n.combined
	used := uint32(n.used)
	for i := kept; i < len(keys); i++ {
		v, amount := uint32(keys[i]), amounts[i]
		at := min(v, half|v&(half-1)) // v if v < half, and otherwise half + v%half
		old := table[at]
		sum := uint64(old.sum) + uint64(amount)
		// The old sum goes if it is another vertex's, or if the new one would overflow.
		// Then goes is all ones, and otherwise zero.
		goes := -uint32(nonzero(old.vertex ^ v | uint32(sum>>32)))
		table[at] = vertexSum{v, amount + old.sum&^goes}
		keys[kept], amounts[kept] = uint64(old.vertex), old.sum
		kept += nonzero(old.sum & goes) // if the old sum goes and is not zero
		used = max(used, at+1)
	}
	n.keys = keys[:kept]
	n.amounts = amounts[:kept]
	n.combined = kept
	n.used = int(used)
}

func (n *increments) deliver() error {
	keys, amounts := n.keys, n.amounts
	n.keys = keys[:0]
	n.amounts = amounts[:0]
	n.combined = 0
	if len(keys) == 0 {
		return nil
	}
	return n.visit(keys, amounts)
}

// finish delivers all that is left at the end of the pass.
func (n *increments) finish() error {
	n.combine()
	for _, s := range n.table[:n.used] {
		if len(n.keys) == cap(n.keys) {
			if err := n.deliver(); err != nil {
				return err
			}
		}
		if s.sum > 0 {
			n.keys = append(n.keys, uint64(s.vertex))
			n.amounts = append(n.amounts, s.sum)
		}
	}
	return n.deliver()
}

// eachCounted calls visit with the places from one up to another whose counts are
// not zero, in batches. Each time there is room for twice as many increments.
func (c *creditor) eachCounted(counts []uint32, from, to uint32, visit func(places []uint32) error) error {
	for batch := uint32(c.worker.pass.layout.searchBatch()); from < to; from += batch {
		// The kernel's search for pivots finds the entries in any range, here from 1 up.
		c.span = [2]uint32{from, min(from+batch, to)}
		n := c.worker.pass.kernel.Pivots(counts, c.span[:1], c.span[1:], 0, 1, math.MaxUint32, c.worker.starts, c.worker.places)
		if n == 0 {
			continue
		}
		if err := c.increments.makeRoom(2 * n); err != nil {
			return err
		}
		if err := visit(c.worker.places[:n]); err != nil {
			return err
		}
	}
	return nil
}

// creditEdges passes on the counts of lists, whose first edges are given.
func (c *creditor) creditEdges(counts, starts, ends []uint32, edges []int64) error {
	list := 0
	return c.eachCounted(counts, starts[0], ends[len(ends)-1], func(places []uint32) error {
		keys, amounts := c.increments.extend(len(places))
		for i := 0; i < len(places); {
			for places[i] >= ends[list] {
				list++
			}
			for offset, end := uint64(edges[list])-uint64(starts[list]), ends[list]; i < len(places) && places[i] < end; i++ {
				keys[i], amounts[i] = offset+uint64(places[i]), counts[places[i]]
			}
		}
		return nil
	})
}

// creditVertices passes on the counts of a block that has its tags.
func (c *creditor) creditVertices(b *block) error {
	list, twice := 0, uint64(0) // twice the triangles of that list's cone so far
	counts, data := c.counts, b.data
	err := c.eachCounted(counts, b.starts[0], b.ends[len(b.ends)-1], func(places []uint32) error {
		keys, amounts := c.increments.extend(len(places))
		for i, place := range places {
			keys[i], amounts[i] = uint64(data[place]), counts[place]
		}
		for i := 0; i < len(places); {
			if places[i] >= b.ends[list] {
				if err := c.increments.add(b.tags[list], twice/2); err != nil {
					return err
				}
				for twice = 0; places[i] >= b.ends[list]; {
					list++
				}
			}
			sum := twice
			for end := b.ends[list]; i < len(places) && places[i] < end; i++ {
				sum += uint64(counts[places[i]])
			}
			twice = sum
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.increments.add(b.tags[list], twice/2)
}
