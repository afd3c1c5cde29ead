package store

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// Reverse returns a store of lists alone, in which each vertex lists the
// neighbours that s leaves out: those with higher numbers. It is a derived set,
// and so is built once. The caller closes it.
func Reverse(j *job.Job, s *Store) (*Store, error) {
	shape := Shape{Vertices: s.shape.Vertices, Edges: s.shape.Edges, listsOnly: true, reversed: true}
	reverse, err := s.Derive(j, Recipe{
		Name: "reverse", Version: 1, Arrays: []string{"lengths", "lists", "index"}, Bytes: shape.Bytes(),
		Build: func(w *Writer) error {
			w.store.shape = shape
			err := writeReverse(j, s, w)
			w.SetValue("max_list", w.maxList)
			return err
		},
	})
	if err != nil {
		return nil, err
	}
	shape.MaxList = reverse.Value("max_list")
	reverse.shape = shape
	return reverse, nil
}

func writeReverse(j *job.Job, s *Store, w *Writer) error {
	j.Phase("reverse", "edges", s.shape.Edges)
	share, err := s.targetShare(j)
	if err != nil {
		return err
	}
	space := spill.NewSpace(j)
	defer space.Close()
	workers := j.Workers(1 << 20)
	bytes := j.Free() / 2 / int64(workers)
	cut := spill.CutArcs(s.shape.Vertices, spill.FanOut(bytes, s.shape.Edges, spill.CachedKeys), share)
	arcs, err := spill.NewPartition[uint64](space, cut, workers, bytes)
	if err != nil {
		return err
	}
	defer arcs.Free()
	scan := ScanOptions{Workers: workers, Bytes: int64(workers) * ScanBytes(s.shape)}
	err = ScanEdges(j, s, scan, job.Fit(bytes/128, 256, 16<<10), func(e Edges) error {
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
func (s *Store) targetShare(j *job.Job) (share func(v int64) float64, err error) {
	const places, run = 512, 16
	a := j.Arena("reversing the lists")
	defer a.Free()
	adj := NewColumn[uint32](s, j, a, Adj)
	if err := a.Err(); err != nil {
		return nil, err
	}
	var sample []uint32
	n := min(places, s.shape.Edges/(BlockBytes/4))
	for i := range n {
		first := s.shape.Edges / n * i &^ (BlockBytes/4 - 1)
		for k := range int64(run) {
			v, err := adj.At(first + k*(BlockBytes/4/run-1))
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
