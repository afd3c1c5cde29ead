package trusspeel

import (
	"bytes"
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// read calls visit with all of an array, a part at a time.
func read[T any](j *job.Job, array *array.Array[T], visit func(first int64, part []T) error) error {
	a := j.Arena("peeling")
	defer a.Free()
	n := int64(job.Fit(j.Free()/8/int64(raw.Size[T]()), 256, 32<<10))
	var buffer []T
	if array.Held == nil {
		buffer = job.Make[T](a, int(n))
	}
	err := a.Err()
	for first := int64(0); first < array.Len() && err == nil; first += n {
		var part []T
		if part, err = view(array, buffer, first, min(n, array.Len()-first)); err == nil {
			err = visit(first, part)
		}
		if err == nil {
			err = j.Err()
		}
	}
	return err
}

// update is read for a visit that changes the elements.
func update[T any](j *job.Job, array *array.Array[T], visit func(first int64, part []T) error) error {
	return read(j, array, func(first int64, part []T) error {
		if err := visit(first, part); err != nil || array.Held != nil {
			return err
		}
		return array.Write(part, first)
	})
}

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
	marks *array.Array[uint8]
	kept  int64
}

func newSelection(j *job.Job, edges int64) (*selection, error) {
	marks, err := array.New[uint8](j, edges, j.Free()/64)
	return &selection{job: j, marks: marks}, err
}

// atLeast selects the edges with a value of least or more.
func (c *selection) atLeast(values *array.Array[uint32], least uint32) error {
	return c.beside(values, read, func(marks []uint8, first int64, part []uint32) error {
		kept := 0
		for i, value := range part {
			keep := one(value >= least)
			marks[i], kept = uint8(keep), kept+keep
		}
		c.kept += int64(kept)
		return c.marks.Write(marks, first)
	})
}

// beside walks values, and gives visit the marks of each part as well.
func (c *selection) beside(values *array.Array[uint32],
	walk func(*job.Job, *array.Array[uint32], func(int64, []uint32) error) error,
	visit func(marks []uint8, first int64, part []uint32) error,
) error {
	a := c.job.Arena("peeling")
	defer a.Free()
	var marks []uint8
	return walk(c.job, values, func(first int64, part []uint32) error {
		if len(marks) < len(part) {
			if marks = job.Make[uint8](a, len(part)); marks == nil {
				return a.Err()
			}
		}
		if err := c.marks.Read(marks[:len(part)], first); err != nil {
			return err
		}
		return visit(marks[:len(part)], first, part)
	})
}

// pack copies the values of the selected edges to packed, or with back set, from it.
func (c *selection) pack(values, packed *array.Array[uint32], back bool) error {
	a := c.job.Arena("peeling")
	defer a.Free()
	var buffer []uint32
	at, walk := int64(0), read[uint32]
	if back {
		walk = update
	}
	return c.beside(values, walk, func(marks []uint8, _ int64, part []uint32) error {
		if len(buffer) <= len(part) {
			if buffer = job.Make[uint32](a, len(part)+1); buffer == nil {
				return a.Err()
			}
		}
		n, from := len(marks)-bytes.Count(marks, []byte{0}), at
		at += int64(n)
		if n == 0 {
			return nil
		}
		next := 0
		if !back {
			for i, mark := range marks {
				buffer[next] = part[i]
				next += int(mark)
			}
			return packed.Write(buffer[:n], from)
		}
		err := packed.Read(buffer[:n], from)
		for i, mark := range marks {
			part[i] ^= (part[i] ^ buffer[next]) & -uint32(mark)
			next += int(mark)
		}
		return err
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
	return cmp.Or(c.pack(values, packed, true), packed.Close())
}

// orClose returns the array, or closes it and returns the error.
func orClose(values *array.Array[uint32], err error) (*array.Array[uint32], error) {
	if err != nil {
		values.Close()
		return nil, err
	}
	return values, nil
}
