package export

import (
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// writeEdgeList writes each edge once, in the store's order.
func writeEdgeList(e *exporter) error {
	joined, err := e.store.WithDegree(e.job, 1)
	if err != nil {
		return err
	}
	if isolated := e.shape.Vertices - joined; isolated > 0 {
		e.note("an edge list cannot carry the graph's %s", vertices(isolated, "isolated"))
	}
	header, err := e.chooseHeader()
	if err != nil {
		return err
	}
	columns := header
	if header == nil {
		columns = []string{"u", "v"}
	}
	a := e.job.Arena("writing an edge list")
	defer a.Free()
	w, err := e.createTable(a, e.path, columns, header != nil)
	if err != nil {
		return err
	}
	defer func() {
		w.Abort()
		e.job.CountWritten(w.Written())
	}()
	out := w.Rows()
	e.job.Phase("write", "edges", e.shape.Edges)
	err = rows.EdgeLabels(e.job, e.store, func(us, vs []int64, texts *store.Texts) error {
		return out.AddEdges(us, vs, e.shape.Kind, func(dst []byte, label int64) []byte {
			return append(dst, texts.Get(label)...)
		})
	})
	if err != nil {
		return err
	}
	e.job.Phase("sync", "bytes", 0)
	return w.Commit()
}
