package pass

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// increments is what a creditor has ready for the caller.
type increments struct {
	keys    []uint64
	amounts []uint32

	// For vertices, increments meet in a table first. Its first half is for the first
	// vertices, which have the most triangles. In the second half a vertex takes the
	// place of the one that was there, which suits a graph with locality.
	table    []vertexSum
	combined int // how many keys have been through the table
	used     int // the table is empty from here on
}

type vertexSum struct{ vertex, sum uint32 }

// incrementsRoom holds two batches of entries, each with a cone of its own.
func (l *layout) incrementsRoom() int { return 4 * l.batch() }

func (l *layout) tableSize() int {
	if l.goal != byVertex {
		return 0
	}
	most := min(2*l.block, 2*maxHubs)
	return job.Fit(2*l.shape.Vertices, 2, most)
}

func incrementsBytes(l *layout) int64 { return 12*int64(l.incrementsRoom()) + 8*int64(l.tableSize()) }

func newIncrements(l *layout, a *job.Arena) increments {
	return increments{
		keys: job.Make[uint64](a, l.incrementsRoom())[:0], amounts: job.Make[uint32](a, l.incrementsRoom())[:0],
		table: job.Make[vertexSum](a, l.tableSize()),
	}
}

// eachCounted calls visit with the places from one up to another whose counts are
// not zero, in batches. Each time there is room for twice as many increments.
func (c *creditor) eachCounted(counts []uint32, from, to uint32, visit func(places []uint32) error) error {
	for batch := uint32(c.pass.batch()); from < to; from += batch {
		c.span = [2]uint32{from, min(from+batch, to)}
		n := c.pass.kernel.Pivots(counts, c.span[:1], c.span[1:], 0, 1, math.MaxUint32, c.starts, c.places)
		if n == 0 {
			continue
		}
		if err := c.makeRoom(2 * n); err != nil {
			return err
		}
		if err := visit(c.places[:n]); err != nil {
			return err
		}
	}
	return nil
}

// creditEdges passes on the counts of lists, whose first edges are given.
func (c *creditor) creditEdges(counts, starts, ends []uint32, edges []int64) error {
	list := 0
	return c.eachCounted(counts, starts[0], ends[len(ends)-1], func(places []uint32) error {
		keys, amounts := c.extend(len(places))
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

func (n *increments) extend(more int) ([]uint64, []uint32) {
	at := len(n.keys)
	n.keys, n.amounts = n.keys[:at+more], n.amounts[:at+more]
	return n.keys[at:], n.amounts[at:]
}

// creditVertices passes on the counts of a block that has its tags.
func (c *creditor) creditVertices(b *block) error {
	list, twice := 0, uint64(0) // the triangles of that list's cone so far
	counts, data := c.counts, b.data
	err := c.eachCounted(counts, b.starts[0], b.ends[len(b.ends)-1], func(places []uint32) error {
		keys, amounts := c.extend(len(places))
		for i, place := range places {
			keys[i], amounts[i] = uint64(data[place]), counts[place]
		}
		for i := 0; i < len(places); {
			if places[i] >= b.ends[list] {
				if err := c.add(b.tags[list], twice/2); err != nil {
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
	return c.add(b.tags[list], twice/2)
}

// add gives a vertex an amount that may need several increments.
func (c *creditor) add(vertex int64, amount uint64) error {
	for amount > 0 {
		if len(c.keys) == cap(c.keys) {
			if err := c.makeRoom(1); err != nil {
				return err
			}
		}
		part := min(amount, math.MaxUint32)
		c.keys = append(c.keys, uint64(vertex))
		c.amounts = append(c.amounts, uint32(part))
		amount = amount - part
	}
	return nil
}

// makeRoom combines the increments, and delivers them if that does not suffice.
func (c *creditor) makeRoom(n int) error {
	if len(c.keys)+n <= cap(c.keys) {
		return nil
	}
	c.combine()
	if len(c.keys) <= cap(c.keys)/4 {
		return nil
	}
	return c.deliver()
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
		at := min(v, half|v&(half-1))
		old := table[at]
		sum := uint64(old.sum) + uint64(amount)
		// The old sum goes if it is another vertex's, or if the new one would overflow.
		goes := -uint32(nonzero(old.vertex ^ v | uint32(sum>>32)))
		table[at] = vertexSum{v, amount + old.sum&^goes}
		keys[kept], amounts[kept] = uint64(old.vertex), old.sum
		kept, used = kept+nonzero(old.sum&goes), max(used, at+1)
	}
	n.keys = keys[:kept]
	n.amounts = amounts[:kept]
	n.combined = kept
	n.used = int(used)
}

func (c *creditor) deliver() error {
	keys, amounts := c.keys, c.amounts
	c.keys = keys[:0]
	c.amounts = amounts[:0]
	c.combined = 0
	if err := c.pass.job.Err(); err != nil || len(keys) == 0 {
		return err
	}
	return c.pass.credits(c.index, keys, amounts)
}

// finish delivers all that is left at the end of the pass.
func (c *creditor) finish() error {
	c.combine()
	for _, s := range c.table[:c.used] {
		if len(c.keys) == cap(c.keys) {
			if err := c.deliver(); err != nil {
				return err
			}
		}
		if s.sum > 0 {
			c.keys, c.amounts = append(c.keys, uint64(s.vertex)), append(c.amounts, s.sum)
		}
	}
	return c.deliver()
}
