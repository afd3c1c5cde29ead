package export

import (
	"bytes"
	"errors"
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

// A Trial reports whether a file of the given name that holds text is read as just
// the given edges. It takes its memory from j.
type Trial func(j *job.Job, name string, text []byte, edges [][2]string) (bool, error)

// A trial covers what the reader judges a table by: its first rows, and the start
// of each cell. None of these depends on the budget, so the output does not.
const (
	trialEdges   = 160
	trialBytes   = 16 << 10
	trialIDBytes = 256
)

// headers are tried in turn, because names that are also ids are no sure header.
var headers = [][]string{nil, {"source", "target"}, {"src_id", "dst_id"}, {":START_ID", ":END_ID"}}

// chooseHeader returns the header that an edge list needs, which is usually none.
// With text ids its first rows can look like a header, a title or another format.
// Only the reader can tell, so it is given them on trial.
func (e *exporter) chooseHeader() ([]string, error) {
	extension, _ := table.Extension(e.path)
	if e.shape.Kind != ident.Text || e.shape.Edges == 0 || extension == ".parquet" {
		return nil, nil
	}
	a := e.job.Arena("writing an edge list")
	defer a.Free()
	if !a.Reserve(4 * trialBytes) { // the ids, and their rows with quotes
		return nil, a.Err()
	}
	edges, err := e.firstEdges()
	if err != nil {
		return nil, err
	}
	dir, err := vfs.NewWorkDir(e.job.FS, e.job.TempDirs[0])
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	name := "trial.tsv"
	if extension == ".csv" {
		name = "trial.csv"
	}
	for _, header := range headers {
		text, err := e.render(dir.Path(name), header, edges)
		if err != nil {
			return nil, err
		}
		same, err := e.readsBack(e.job, e.path, text, edges)
		if err != nil {
			return nil, err
		}
		if !same {
			continue
		}
		if header != nil {
			e.note("the first edges could be misread on their own, so the edge list starts with the header %s, %s", header[0], header[1])
		}
		return header, nil
	}
	e.note("some ids would not read back from this edge list as they are; .parquet keeps all ids")
	return nil, nil
}

// errEnough ends a scan that has found what it was after.
var errEnough = errors.New("enough has been read")

// firstEdges returns the edges of a trial.
func (e *exporter) firstEdges() (edges [][2]string, err error) {
	a := e.job.Arena("reading ids")
	defer a.Free()
	namer, buf := store.NewNamer(e.store, e.job, a), job.Make[byte](a, feed.MaxIDBytes)
	if err := a.Err(); err != nil {
		return nil, err
	}
	size := 0
	err = store.ScanEdges(e.job, e.store, store.ScanOptions{}, trialEdges, func(pairs store.Edges) error {
		for i := 0; i < len(pairs.U) && size < trialBytes; i++ {
			var edge [2]string
			for end, v := range [2]uint32{pairs.U[i], pairs.V[i]} {
				id, err := namer.Append(buf[:0], v)
				if err != nil {
					return err
				}
				edge[end] = string(bytes.ToValidUTF8(id[:min(len(id), trialIDBytes)], []byte("?")))
				size += len(edge[end])
			}
			edges = append(edges, edge)
		}
		return errEnough
	})
	if err != errEnough {
		return nil, err
	}
	return edges, nil
}

// render returns the table of edges that a file at path would hold.
func (e *exporter) render(path string, header []string, edges [][2]string) ([]byte, error) {
	a := e.job.Arena("writing an edge list")
	defer a.Free()
	w, err := e.createTable(a, path, header, header != nil)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	rows := w.Rows()
	for _, edge := range edges {
		rows.Text([]byte(edge[0]))
		rows.Text([]byte(edge[1]))
		if err := rows.End(); err != nil {
			return nil, err
		}
	}
	if err := w.Commit(); err != nil {
		return nil, err
	}
	f, err := e.job.FS.Open(path)
	if err != nil {
		return nil, vfs.Error(path, err)
	}
	defer f.Close()
	text := make([]byte, w.Written())
	if _, err := io.ReadFull(f, text); err != nil {
		return nil, vfs.Error(path, err)
	}
	return text, nil
}
