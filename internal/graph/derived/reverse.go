package derived

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/graph/store"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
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
	share, err := targetShare(j, s)
	if err != nil {
		return err
	}
	space := spill.NewSpace(j)
	defer space.Close()
	workers := j.Workers(1 << 20)
	bytes := j.Free() / 2 / int64(workers)
	cut := spill.CutArcs(s.Shape().Vertices, spill.FanOut(bytes, s.Shape().Edges, spill.CachedKeys), share)
	arcs, err := spill.NewPartition[uint64](space, cut, workers, bytes)
	if err != nil {
		return err
	}
	defer arcs.Free()
	scan := store.ScanOptions{Workers: workers, Bytes: int64(workers) * store.ScanBytes(s.Shape())}
	err = store.ScanEdges(j, s, scan, job.Fit(bytes/128, 256, 16<<10), func(e store.Edges) error {
		for i, u := range e.U {
			e.Spare[i] = uint64(e.V[i])<<32 | uint64(u)
		}
		return arcs.Add(e.Worker, e.Spare)
	})
	if err != nil {
		return err
	}
	if err := arcs.Seal(); err != nil {
		return err
	}
	return w.WriteLists(arcs)
}

// targetShare estimates, from a sample, the share of the edges that point to a
// vertex below v. They crowd towards the hubs, by how much no formula tells.
func targetShare(j *job.Job, s *store.Store) (share func(v int64) float64, err error) {
	const places, run = 512, 16
	a := j.Arena("reversing the lists")
	defer a.Free()
	adj := store.NewColumn[uint32](s, j, a, store.Adj)
	if err := a.Err(); err != nil {
		return nil, err
	}
	var sample []uint32
	n := min(places, s.Shape().Edges/(store.BlockBytes/4))
	for i := range n {
		first := s.Shape().Edges / n * i &^ (store.BlockBytes/4 - 1)
		for k := range int64(run) {
			v, err := adj.At(first + k*(store.BlockBytes/4/run-1))
			if err != nil {
				return nil, err
			}
			sample = append(sample, v)
		}
	}
	slices.Sort(sample)
	return func(v int64) float64 {
		below, _ := slices.BinarySearch(sample, uint32(v))
		return float64(below) / float64(len(sample)+1)
	}, nil
}
