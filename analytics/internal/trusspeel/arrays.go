package trusspeel

import (
	"bytes"
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A selection outlasts the work on its subgraph, so it is in memory only if it takes
// no more than this fraction of what is free.
const selectionShare = 64

// one returns 1 for true, without a branch.
func one(b bool) int {
	if b {
		return 1
	}
	return 0
}

// A selection is some edges of a store. Its subgraph has them in the same order.
type selection struct {
	job   *job.Job
	marks *array.Array[uint8] // by edge: 1 if it is selected, and otherwise 0
	kept  int64
}

func newSelection(j *job.Job, edges int64) (*selection, error) {
	marks, err := array.New[uint8](j, edges, j.Free()/selectionShare)
	return &selection{job: j, marks: marks}, err
}

// atLeast selects the edges with a value of least or more.
func (c *selection) atLeast(values *array.Array[uint32], least uint32) error {
	return c.beside(values, array.Each, func(first int64, part []uint32, marks []uint8, _ []uint32) error {
		kept := 0
		for i, value := range part {
			keep := one(value >= least)
			marks[i] = uint8(keep)
			kept += keep
		}
		c.kept += int64(kept)
		return c.marks.Write(marks, first)
	})
}

// A walk is array.Each or array.Update.
type walk func(*job.Job, *array.Array[uint32], func(first int64, part []uint32) error) error

// beside walks values. With each part it gives visit its marks, and a spare buffer that
// is longer by one.
func (c *selection) beside(values *array.Array[uint32], walk walk, visit func(first int64, part []uint32, marks []uint8, spare []uint32) error) error {
	a := c.job.Arena("peeling")
	defer a.Free()
	var marks []uint8
	var spare []uint32
	return walk(c.job, values, func(first int64, part []uint32) error {
		if len(marks) < len(part) {
			marks = job.Make[uint8](a, len(part))
			spare = job.Make[uint32](a, len(part)+1)
			if err := a.Err(); err != nil {
				return err
			}
		}
		if err := c.marks.Read(marks[:len(part)], first); err != nil {
			return err
		}
		return visit(first, part, marks[:len(part)], spare)
	})
}

// pack copies the values of the selected edges to packed.
func (c *selection) pack(values, packed *array.Array[uint32]) error {
	at := int64(0)
	return c.beside(values, array.Each, func(_ int64, part []uint32, marks []uint8, spare []uint32) error {
		n := 0
		for i, mark := range marks {
			spare[n] = part[i]
			n += int(mark)
		}
		err := packed.Write(spare[:n], at)
		at += int64(n)
		return err
	})
}

// unpack copies packed to the values of the selected edges.
func (c *selection) unpack(values, packed *array.Array[uint32]) error {
	at := int64(0)
	return c.beside(values, array.Update, func(_ int64, part []uint32, marks []uint8, spare []uint32) error {
		n := bytes.Count(marks, []byte{1})
		if err := packed.Read(spare[:n], at); err != nil {
			return err
		}
		at += int64(n)
		next := 0
		for i, mark := range marks {
			part[i] ^= (part[i] ^ spare[next]) & -uint32(mark) // spare[next], if it is selected
			next += int(mark)
		}
		return nil
	})
}

// within has solve find values for the subgraph of the selected edges, and puts
// them in place of those in values.
func (c *selection) within(s *store.Store, values *array.Array[uint32], solve func(*store.Store) (*array.Array[uint32], error)) error {
	if c.kept == 0 {
		return nil
	}
	sub, err := store.Subgraph(c.job, s, c.marks, c.kept)
	if err != nil {
		return err
	}
	defer sub.Close()
	packed, err := solve(sub)
	if err != nil {
		return err
	}
	return cmp.Or(c.unpack(values, packed), packed.Close())
}

// orClose returns the array, or closes it and returns the error.
func orClose(values *array.Array[uint32], err error) (*array.Array[uint32], error) {
	if err != nil {
		values.Close()
		return nil, err
	}
	return values, nil
}
