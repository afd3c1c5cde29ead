package store

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// EachEdge calls visit with all edges (us[i], vs[i]) in the store's order, in
// batches of up to the given size, and with as many spare words. It checks that
// the lists ascend, stay below their vertex and agree with the index, and it
// advances the job's progress. It takes 16 bytes an edge of a batch, and
// ListsBytes(EachEdgeDegrees) and a little more.
func (s *Store) EachEdge(j *job.Job, batch int, visit func(us, vs []uint32, spare []uint64) error) error {
	return s.EachEdgeOfPart(j, 0, 1, batch, func(_ int64, us, vs []uint32, spare []uint64) error { return visit(us, vs, spare) })
}

// EachEdgeOfPart is EachEdge for one of several parts of about equal work, which
// follow each other in the store's order and divide no list. visit also gets the
// number of the batch's first edge.
func (s *Store) EachEdgeOfPart(j *job.Job, part, parts, batch int, visit func(first int64, us, vs []uint32, spare []uint64) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	lists := NewLists(s, j, a, EachEdgeDegrees)
	us := job.Make[uint32](a, batch)
	vs := job.Make[uint32](a, batch)
	spare := job.Make[uint64](a, batch)
	if err := a.Err(); err != nil {
		return err
	}
	from, done, err := lists.partStart(part, parts)
	if err != nil {
		return err
	}
	to, end, err := lists.partStart(part+1, parts)
	if err != nil {
		return err
	}
	var longest int64
	var last uint64
	n := 0
	flush := func() error {
		if err := lists.Adj.Read(vs[:n], done); err != nil {
			return err
		}
		for i, v := range vs[:n] {
			edge := uint64(us[i])<<32 | uint64(v)
			if v >= us[i] || edge <= last {
				return s.Damaged(Adj, "byte %d: the list of vertex %d is out of order or out of range", 4*(done+int64(i)), us[i])
			}
			last = edge
		}
		j.Advance(int64(n))
		err := visit(done, us[:n], vs[:n], spare[:n])
		done, n = done+int64(n), 0
		return err
	}
	for u := from; u < to; {
		records := lists.records[:min(EachEdgeDegrees, to-u)]
		if err := lists.deg.Read(records, u); err != nil {
			return err
		}
		for _, r := range records {
			start, err := done+int64(n), error(nil)
			if u%IndexStep == 0 {
				if start, err = lists.index.At(u / IndexStep); err != nil {
					return err
				}
			}
			if int64(r.Vertex) != u || start != done+int64(n) {
				return lists.Inconsistent(u)
			}
			for range r.Len {
				us[n] = r.Vertex
				n++
				if n == batch {
					if err := flush(); err != nil {
						return err
					}
				}
			}
			u, longest = u+1, max(longest, int64(r.Len))
		}
	}
	if done+int64(n) != end || longest > s.shape.MaxList || parts == 1 && longest != s.shape.MaxList {
		return lists.Inconsistent(to)
	}
	if n == 0 {
		return nil
	}
	return flush()
}

// partStart returns the first vertex and edge of a part. A vertex counts as an edge.
func (l *Lists) partStart(part, parts int) (v, edge int64, err error) {
	shape := l.store.shape
	if part == 0 {
		return 0, 0, nil
	} else if part == parts {
		return shape.Vertices, shape.Edges, nil
	}
	work := (shape.Vertices + shape.Edges) / int64(parts) * int64(part)
	step, _, err := search(0, l.index.Len(), func(i int64) (int, error) {
		at, err := l.index.At(i)
		return cmp.Compare(at+i*IndexStep, work), err
	})
	v = min(step*IndexStep, shape.Vertices)
	if err == nil {
		edge, err = l.Start(v)
	}
	return v, edge, err
}

// EachEdgeDegrees is how many degrees EachEdge reads at once.
const EachEdgeDegrees = 2048
