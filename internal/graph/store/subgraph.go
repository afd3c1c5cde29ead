package store

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Prefix returns a temporary store of lists alone, with the first vertices of s and
// all edges among them. Those are the first edges of s, and little else is read.
func Prefix(j *job.Job, s *Store, vertices int64) (*Store, error) {
	edges, err := s.EdgesAmong(j, vertices)
	if err != nil {
		return nil, err
	}
	return subgraph(j, s, Shape{Vertices: vertices, Edges: edges}, nil)
}

// EdgesAmong returns how many edges there are among the first vertices.
func (s *Store) EdgesAmong(j *job.Job, vertices int64) (int64, error) {
	a := j.Arena("reading the store")
	defer a.Free()
	lists := NewLists(s, j, a, IndexStep)
	if err := a.Err(); err != nil {
		return 0, err
	}
	return lists.Start(vertices)
}

// Subgraph returns a temporary store of lists alone, with the vertices of s and
// those of its edges whose mark is not 0. There must be kept of them.
func Subgraph(j *job.Job, s *Store, marks *array.Array[uint8], kept int64) (*Store, error) {
	return subgraph(j, s, Shape{Vertices: s.shape.Vertices, Edges: kept}, marks)
}

// subgraphShare divides the free memory into what the scan for a subgraph takes.
const subgraphShare = 4

// subgraph writes the lists of as many vertices as a shape has. With nil marks it keeps all their edges.
func subgraph(j *job.Job, s *Store, shape Shape, marks *array.Array[uint8]) (*Store, error) {
	w, err := Create(j, "", false)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	shape.Classes = s.shape.Classes
	shape.listsOnly = true
	if err := w.Begin(shape); err != nil {
		return nil, err
	}
	// The degrees of s are only upper bounds, but a triangle pass finds its hubs by them,
	// and is several times slower without.
	err = EachPart(j, s, Degrees, BlockBytes/8, func(first int64, classes []Class) error { return Write(w, Degrees, classes, first) })
	if err != nil {
		return nil, err
	}

	a := j.Arena("writing a subgraph")
	defer a.Free()
	scan := NewScan(s, j, a, ScanOptions{Bytes: j.Free() / subgraphShare})
	records := job.Make[Degree](a, int(scan.span))
	keep := job.Make[uint8](a, len(scan.workers[0].entries))
	if err := a.Err(); err != nil {
		return nil, err
	}
	j.Phase("subgraph", "edges", shape.Edges)
	var written int64
	err = scan.RunWhere(func(first, _ int64) bool { return first < shape.Vertices }, func(_ int, b Batch) error {
		if int64(b.First) >= shape.Vertices {
			return nil
		}
		b.Ends = b.Ends[:min(int64(len(b.Ends)), shape.Vertices-int64(b.First))]
		if marks != nil {
			if err := marks.Read(keep[:len(b.Entries)], b.Edge); err != nil {
				return err
			}
			b.compact(keep)
		}
		first := written
		for v, list := range b.Lists {
			records[v-b.First] = Degree{Vertex: v, Len: uint32(len(list))}
			written += int64(len(list))
		}
		j.Advance(written - first)
		return cmp.Or(w.WriteDegrees(records[:len(b.Ends)], first), Write(w, Adj, b.Entries[:written-first], first))
	})
	if err != nil {
		return nil, err
	}
	return w.Commit()
}

// compact leaves in the lists only the entries whose mark is not 0.
func (b Batch) compact(marks []uint8) {
	var at, kept uint32
	for i, end := range b.Ends {
		for ; at < end; at++ {
			b.Entries[kept] = b.Entries[at]
			kept += uint32(min(marks[at], 1))
		}
		b.Ends[i] = kept
	}
}
