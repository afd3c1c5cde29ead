package store

import "github.com/dmgt-go/dmgt/internal/external/job"

// EachPart calls visit with all of a file, in parts of up to the given elements, and with
// the index of each part's first. It takes memory for one part, and ColumnBytes.
func EachPart[T any](j *job.Job, s *Store, f File, size int, visit func(first int64, part []T) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	column := NewColumn[T](s, j, a, f)
	part := job.Make[T](a, size)
	if err := a.Err(); err != nil {
		return err
	}
	for first := int64(0); first < column.Len(); first += int64(size) {
		part = part[:min(int64(size), column.Len()-first)]
		if err := column.Read(part, first); err != nil {
			return err
		}
		if err := visit(first, part); err != nil {
			return err
		}
	}
	return nil
}

// EachInOrder is EachPart for the vertices in the order of their ids. It checks that they are vertices.
func (s *Store) EachInOrder(j *job.Job, size int, visit func(first int64, vertices []uint32) error) error {
	return EachPart(j, s, Order, size, func(first int64, vertices []uint32) error {
		if err := s.CheckVertices(Order, vertices...); err != nil {
			return err
		}
		return visit(first, vertices)
	})
}

// CheckVertices makes sure that the store has some vertices, which come from its file f.
func (s *Store) CheckVertices(f File, vertices ...uint32) error {
	for _, v := range vertices {
		if int64(v) >= s.shape.Vertices {
			return s.Damaged(f, "it names vertex %d of %d", v, s.shape.Vertices)
		}
	}
	return nil
}

// classesAtOnce is enough for the degree classes of a small graph, and takes little memory.
const classesAtOnce = 256

// WithDegree returns how many vertices have at least a degree. They are the first.
func (s *Store) WithDegree(j *job.Job, least int64) (vertices int64, err error) {
	err = EachPart(j, s, Degrees, classesAtOnce, func(_ int64, classes []Class) error {
		for _, c := range classes {
			if int64(c.Degree) >= least {
				vertices += int64(c.Vertices)
			}
		}
		return nil
	})
	return min(vertices, s.shape.Vertices), err
}

// WrongDegrees returns the error for degrees that cannot be those of the lists.
func (s *Store) WrongDegrees() error {
	return s.Damaged(Degrees, "the degrees disagree with the lists")
}
