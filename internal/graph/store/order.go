package store

import "github.com/dmgt-go/dmgt/internal/external/job"

// EachInOrder calls visit with all vertices in the order of their ids, in batches of
// up to the given size, and with the place of each batch's first. It checks that they
// are vertices. It takes 4 bytes a vertex of a batch, and ColumnBytes.
func (s *Store) EachInOrder(j *job.Job, batch int, visit func(first int64, vertices []uint32) error) error {
	a := j.Arena("reading ids")
	defer a.Free()
	order := NewColumn[uint32](s, j, a, Order)
	vertices := job.Make[uint32](a, batch)
	if err := a.Err(); err != nil {
		return err
	}
	count := s.shape.Vertices
	for first := int64(0); first < count; first += int64(batch) {
		vertices = vertices[:min(int64(batch), count-first)]
		if err := order.Read(vertices, first); err != nil {
			return err
		}
		for _, v := range vertices {
			if int64(v) >= count {
				return s.Damaged(Order, "it names vertex %d of %d", v, count)
			}
		}
		if err := visit(first, vertices); err != nil {
			return err
		}
	}
	return nil
}
