package store

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Prefix returns a temporary store of lists alone, with the first vertices of s and
// all edges among them. Those are the first edges of s, and nothing else is read.
func Prefix(j *job.Job, s *Store, vertices int64) (*Store, error) {
	a := j.Arena("writing a subgraph")
	defer a.Free()
	batch := int64(job.Fit(j.Free()/64, IndexStep, 32<<10))
	lists := NewLists(s, j, a, int(batch))
	entries := job.Make[uint32](a, int(batch))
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
	if err := w.beginSubgraph(s, vertices, edges); err != nil {
		return nil, err
	}
	j.Phase("subgraph", "edges", edges)
	for first, start := int64(0), int64(0); first < vertices; first += batch {
		records := lists.records[:min(batch, vertices-first)]
		if err := lists.Deg.Read(records, first); err != nil {
			return nil, err
		}
		end := start
		for i, r := range records {
			end += int64(r.Len)
			if int64(r.Vertex) != first+int64(i) || end > edges {
				return nil, lists.Inconsistent(first)
			}
		}
		if err := w.WriteDegrees(records, start); err != nil {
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

// beginSubgraph starts a store of some of the edges of from, with its degree classes.
// They are only upper bounds, but a triangle pass finds its hubs by them, and is
// several times slower without.
func (w *Writer) beginSubgraph(from *Store, vertices, edges int64) error {
	a := w.job.Arena("writing a subgraph")
	defer a.Free()
	source := NewColumn[Class](from, w.job, a, Degrees)
	classes := job.Make[Class](a, BlockBytes/8)
	if err := a.Err(); err != nil {
		return err
	}
	if err := w.Begin(Shape{Vertices: vertices, Edges: edges, Classes: source.Len(), listsOnly: true}); err != nil {
		return err
	}
	for first := int64(0); first < source.Len(); first += int64(len(classes)) {
		part := classes[:min(int64(len(classes)), source.Len()-first)]
		if err := source.Read(part, first); err != nil {
			return err
		}
		if err := Write(w, Degrees, part, first); err != nil {
			return err
		}
	}
	return nil
}
