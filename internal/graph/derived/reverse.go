package derived

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Reverse returns a store of lists alone, in which each vertex lists the
// neighbours that s leaves out: those with higher numbers. It is a derived set,
// and so is built once. The caller closes it.
func Reverse(j *job.Job, s *store.Store) (*store.Store, error) {
	shape := s.Shape().Reversed(0)
	reverse, err := Build(j, s, Recipe{
		Name: "reverse", Version: 1, Arrays: []string{"lengths", "lists", "index"}, Bytes: shape.Bytes(),
		Build: func(w *store.Writer) error {
			w.SetShape(shape)
			err := writeReverse(j, s, w)
			w.SetValue("max_list", w.MaxList())
			return err
		},
	})
	if err != nil {
		return nil, err
	}
	reverse.SetShape(shape.Reversed(reverse.Value("max_list")))
	return reverse, nil
}

func writeReverse(j *job.Job, s *store.Store, w *store.Writer) error {
	j.Phase("reverse", "edges", s.Shape().Edges)
	space := spill.NewSpace(j)
	defer space.Close()
	arcs, err := adjacency.Reversed(j, space, s)
	if err != nil {
		return err
	}
	return w.WriteLists(arcs)
}
