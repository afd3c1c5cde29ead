package binfmt

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
)

// Degrees gives the degree of any vertex. Vertices are numbered by descending degree, so it
// needs only a few bytes for each different degree. It is safe for concurrent use.
type Degrees struct{ degrees *rows.Degrees }

// Degrees reads the degrees, and charges them to the job until that is closed.
func (s *Store) Degrees(j *extmem.Job) (*Degrees, error) {
	engine, err := s.join(j)
	if err != nil {
		return nil, err
	}
	degrees, err := rows.NewDegrees(engine, s.impl())
	if err != nil {
		return nil, err
	}
	call.Hold(j, "the degrees", func() error {
		degrees.Close()
		return nil
	})
	return &Degrees{degrees}, nil
}

// Of returns the number of neighbours of vertex v, which must be below [Info.Vertices].
func (d *Degrees) Of(v uint32) uint32 { return d.degrees.Of(v) }

// A Vertex is a vertex's id and number, with its element of an array.
type Vertex[T any] struct {
	ID     ID
	Number uint32
	Value  T
}

// EachVertex turns an array with an element for each vertex number into rows. It calls
// visit, on the caller's goroutine, for every vertex in the order of the ids. An error from
// visit ends the call and is returned. It starts the phase "rows".
func EachVertex[T any](j *extmem.Job, s *Store, values *extmem.Array[T], visit func(Vertex[T]) error) error {
	return eachVertex(j, s, values, 0, nil, visit)
}

// TopVertices is EachVertex for the n vertices whose values have the highest keys, from the
// highest down, with ties in the order of the ids. With n = 0 it is EachVertex. The key of a
// float that is not negative is its [math.Float64bits].
func TopVertices[T any](j *extmem.Job, s *Store, values *extmem.Array[T], n int64, key func(T) uint64, visit func(Vertex[T]) error) error {
	if n < 0 {
		return fmt.Errorf("cannot give the top %d vertices", n)
	}
	if key == nil {
		return errors.New("the top vertices need a key function")
	}
	return eachVertex(j, s, values, n, func(_ uint32, value T) uint64 { return key(value) }, visit)
}

func eachVertex[T any](j *extmem.Job, s *Store, values *extmem.Array[T], top int64, key func(uint32, T) uint64, visit func(Vertex[T]) error) error {
	engine, err := s.join(j)
	if err != nil {
		return err
	}
	return call.UseArray(values, func(values *array.Array[T]) error {
		if vertices := s.impl().Shape().Vertices; values.Len() != vertices {
			return fmt.Errorf("an array of %d elements does not fit %d vertices", values.Len(), vertices)
		}
		return rows.Top(engine, s.impl(), values, top, key, func(id ident.ID, v uint32, value T) error {
			return visit(Vertex[T]{ID: ID(id), Number: v, Value: value})
		})
	})
}
