package store

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Subgraph returns a temporary store of lists alone, with the vertices of s and
// those of its edges whose mark is not 0. There must be kept of them.
func Subgraph(j *job.Job, s *Store, marks *array.Array[uint8], kept int64) (*Store, error) {
	w, err := Create(j, "", false)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	vertices := s.shape.Vertices
	if err := w.beginSubgraph(s, vertices, kept); err != nil {
		return nil, err
	}
	a := j.Arena("writing a subgraph")
	defer a.Free()
	batch := job.Fit(j.Free()/64, 256, 32<<10)
	records := job.Make[Degree](a, batch)
	if err := a.Err(); err != nil {
		return nil, err
	}

	// The records are those of the vertices from first on, whose lists start at start.
	var first, start, written, read int64
	flush := func(end int64) error {
		full := records[:min(int64(batch), vertices-first)]
		for i := range full {
			full[i].Vertex = uint32(first) + uint32(i)
		}
		err := w.WriteDegrees(full, start)
		clear(full)
		first += int64(len(full))
		start = end
		return err
	}
	j.Phase("subgraph", "edges", s.shape.Edges)
	err = ScanEdges(j, s, ScanOptions{}, batch, func(e Edges) error {
		keep := raw.Bytes(e.Spare)[:len(e.U)]
		if err := marks.Read(keep, read); err != nil {
			return err
		}
		n := int64(0)
		for i, u := range e.U {
			for int64(u)-first >= int64(batch) {
				if err := flush(written + n); err != nil {
					return err
				}
			}
			one := min(keep[i], 1)
			records[int64(u)-first].Len += uint32(one)
			e.V[n] = e.V[i]
			n += int64(one)
		}
		read += int64(len(e.U))
		written += n
		return Write(w, Adj, e.V[:n], written-n)
	})
	for err == nil && first < vertices {
		err = flush(written)
	}
	if err != nil {
		return nil, err
	}
	return w.Commit()
}
