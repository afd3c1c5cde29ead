package store

import (
	"github.com/dmgt-go/dmgt/internal/job"
)

// Prefix returns a temporary store of lists alone, with the first vertices of s and
// all edges among them. Those are the first edges of s, and nothing else is read.
func Prefix(j *job.Job, s *Store, vertices int64) (*Store, error) {
	a := j.Arena("writing a subgraph")
	defer a.Free()
	batch := int64(job.Fit(j.Free()/64, IndexStep, 32<<10))
	lists, entries := NewLists(s, j, a, int(batch)), job.Make[uint32](a, int(batch))
	if err := a.Err(); err != nil {
		return nil, err
	}
	edges, err := lists.Start(vertices)
	if err != nil {
		return nil, err
	}
	w, err := Create(j, "", false)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	if err := w.Begin(Shape{Vertices: vertices, Edges: edges, listsOnly: true}); err != nil {
		return nil, err
	}
	j.Phase("subgraph", "edges", edges)
	for first, start := int64(0), int64(0); first < vertices; first += batch {
		records := lists.records[:min(batch, vertices-first)]
		if err := lists.deg.Read(records, first); err != nil {
			return nil, err
		}
		end := start
		for i, r := range records {
			if end += int64(r.Len); int64(r.Vertex) != first+int64(i) || end > edges {
				return nil, lists.Inconsistent(first)
			}
		}
		if err := w.writeDegrees(records, start); err != nil {
			return nil, err
		}
		start = end
	}
	for first := int64(0); first < edges; first += batch {
		part := entries[:min(batch, edges-first)]
		if err := lists.Adj.Read(part, first); err != nil {
			return nil, err
		}
		if err := Write(w, Adj, part, first); err != nil {
			return nil, err
		}
		j.Advance(int64(len(part)))
	}
	return w.Commit()
}
