package rows

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// edgesAtOnce returns how many edges to read at a time, each with a value of the
// given size, and the memory that this leaves for finding their ids.
func edgesAtOnce(j *job.Job, s *store.Store, valueBytes int) (edges int, left int64) {
	const edgeShare = 32 // Finding the ids gains more from memory than reading the edges does.
	each := int64(16 + valueBytes)
	edges = job.Fit(j.Free()/edgeShare/each, blockRows, 16<<10)
	return edges, j.Free() - int64(edges*valueBytes) - store.ScanEdgesBytes(s.Shape(), edges)
}

// Edges calls visit for the edges that keep accepts, in the store's order. Keep
// may be nil, and runs ahead of visit. Edges starts the phase "rows", and uses all
// free memory. With nil values, all are zero.
func Edges[T any](j *job.Job, s *store.Store, values *array.Array[T], keep func(u, v uint32, value T) bool, visit func(u, v ident.ID, value T) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	size, bytes := edgesAtOnce(j, s, raw.Size[T]())
	read := makeValues[T](a, size)
	if err := a.Err(); err != nil {
		return err
	}
	l, err := NewLabeler[T](j, s, 2, bytes, nil)
	if err != nil {
		return err
	}
	defer l.Close()
	b := l.batch
	b.emit = func(first int, labels []int64) error {
		var u ident.ID
		for i, value := range l.values[first:][:len(labels)/2] {
			if i == 0 || labels[2*i] != labels[2*i-2] { // a list's edges share one copy of its text
				u = l.maker.id(labels[2*i])
			}
			if err := visit(u, l.maker.id(labels[2*i+1]), value); err != nil {
				return err
			}
		}
		return nil
	}
	j.Phase("rows", "edges", s.Shape().Edges)
	err = store.ScanEdges(j, s, store.ScanOptions{}, size, func(e store.Edges) error {
		if values != nil {
			if err := values.Read(read[:len(e.U)], e.First); err != nil {
				return err
			}
		}
		kept := len(e.U)
		if keep != nil {
			kept = 0
			for i, u := range e.U {
				if keep(u, e.V[i], read[i]) {
					e.U[kept] = u
					e.V[kept] = e.V[i]
					read[kept] = read[i]
					kept++
				}
			}
		}
		return b.addEdges(e.U[:kept], e.V[:kept], raw.Bytes(read))
	})
	if err != nil {
		return err
	}
	return b.flush()
}

// EdgeLabels is Edges for a caller that takes all edges in bulk, and starts the
// phase itself. A label is an inline id, or refers to texts. Visit may overwrite
// the labels, and must keep neither them nor the texts.
func EdgeLabels(j *job.Job, s *store.Store, visit func(us, vs []int64, texts *store.Texts) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	us, vs := job.Make[int64](a, blockRows), job.Make[int64](a, blockRows)
	if err := a.Err(); err != nil {
		return err
	}
	size, bytes := edgesAtOnce(j, s, 0)
	b, err := newBatch(j, s, 2, 0, bytes, nil)
	if err != nil {
		return err
	}
	defer b.close()
	b.emit = func(_ int, labels []int64) error {
		n := len(labels) / 2
		for i := range n {
			us[i], vs[i] = labels[2*i], labels[2*i+1]
		}
		return visit(us[:n], vs[:n], &b.texts)
	}
	if err := store.ScanEdges(j, s, store.ScanOptions{}, size, func(e store.Edges) error { return b.addEdges(e.U, e.V, nil) }); err != nil {
		return err
	}
	return b.flush()
}

// addEdges adds rows to a batch of width 2.
func (b *batch) addEdges(us, vs []uint32, values []byte) error {
	for len(us) > 0 {
		n := min(len(us), b.size-b.rows)
		ends := b.vertices[2*b.rows:]
		for i, u := range us[:n] {
			ends[2*i], ends[2*i+1] = u, vs[i]
		}
		copy(b.values[b.rows*b.valueBytes:], values[:n*b.valueBytes])
		us = us[n:]
		vs = vs[n:]
		values = values[n*b.valueBytes:]
		b.rows += n
		if b.rows == b.size {
			if err := b.empty(); err != nil {
				return err
			}
		}
	}
	return nil
}
