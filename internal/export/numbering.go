package export

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"strings"

	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/outfile"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/store"
	"github.com/dmgt-go/dmgt/internal/table"
)

// A numbering gives the vertices numbers from 0, for a format that has a record
// for every number. Unless those are the ids, vertex v of the store gets
// Vertices-1-v, so that numbers rise with the degree.
type numbering struct {
	keepsIDs bool
	numbers  int64 // one more than the greatest
}

// Ids serve as numbers while the unused ones between them cost a bounded
// multiple of the rest, or a few megabytes.
const sparseFactor, sparseSlack = 16, 1 << 20

func (e *exporter) chooseNumbering() (numbering, error) {
	count := e.shape.Vertices
	renumbered := numbering{numbers: count}
	if e.shape.Kind != ident.Signed {
		return renumbered, nil
	}
	a := e.job.Arena("reading ids")
	defer a.Free()
	column, buf := store.NewColumn[int64](e.store, e.job, a, store.IDs), job.Make[int64](a, 8<<10)
	if err := a.Err(); err != nil {
		return numbering{}, err
	}
	limit, greatest := min(math.MaxUint32, sparseFactor*count+sparseSlack), int64(-1)
	for v := int64(0); v < count; v += int64(len(buf)) {
		ids := buf[:min(int64(len(buf)), count-v)]
		if err := column.Read(ids, v); err != nil {
			return numbering{}, err
		}
		for _, id := range ids {
			if id < 0 || id >= limit {
				return renumbered, nil
			}
			greatest = max(greatest, id)
		}
	}
	return numbering{keepsIDs: true, numbers: greatest + 1}, nil
}

// eachArc calls visit with each edge as the numbers u<<32|v, from the end of
// lower degree, in batches that it may overwrite.
func (e *exporter) eachArc(n numbering, visit func(arcs []uint64) error) error {
	if n.keepsIDs {
		return e.eachLabelled(func(us, vs []int64, _ *store.Texts) error {
			for i, u := range us {
				vs[i] |= u << 32
			}
			return visit(raw.Cast[uint64](vs))
		})
	}
	last := uint32(n.numbers - 1)
	return e.store.EachEdge(e.job, job.Fit(e.job.Free()/64, minBatch, 16<<10), func(us, vs []uint32, arcs []uint64) error {
		for i, u := range us {
			arcs[i] = uint64(last-u)<<32 | uint64(last-vs[i])
		}
		return visit(arcs)
	})
}

const idMapSuffix = ".ids.tsv"

var idMapColumns = []string{"number", "id"}

// idMapAt reports whether path holds an id map, which may be replaced or
// removed, or something else, which is the user's.
func (e *exporter) idMapAt(path string) (idMap, other bool, err error) {
	info, err := e.job.FS.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, false, nil
	case err != nil:
		return false, false, outfile.Error(path, err)
	case !info.Mode().IsRegular():
		return false, true, nil
	}
	f, err := e.job.FS.Open(path)
	if err != nil {
		return false, false, outfile.Error(path, err)
	}
	defer f.Close()
	header := strings.Join(idMapColumns, "\t") + "\n"
	start, err := io.ReadAll(io.LimitReader(f, int64(len(header))))
	if err != nil {
		return false, false, outfile.Error(path, err)
	}
	return string(start) == header, string(start) != header, nil
}

// writeIDMap writes the id of every number, for a numbering that does not keep
// the ids. The caller commits or aborts the file.
func (e *exporter) writeIDMap(path string) (*outfile.File, error) {
	a := e.job.Arena("writing the id map")
	defer a.Free()
	namer, buf := store.NewNamer(e.store, e.job, a), job.Make[byte](a, feed.MaxIDBytes)
	w, err := e.createTable(a, path, idMapColumns, true)
	if err != nil {
		return nil, err
	}
	file, err := e.fillIDMap(w, namer, buf)
	e.job.CountWritten(w.Written())
	if err != nil {
		w.Abort()
		return nil, err
	}
	return file, nil
}

func (e *exporter) fillIDMap(w *table.Writer, namer *store.Namer, buf []byte) (*outfile.File, error) {
	const progressStep = 1 << 12
	count, rows := e.shape.Vertices, w.Rows()
	e.job.Phase("ids", "vertices", count)
	for number := range count {
		id, err := namer.Append(buf[:0], uint32(count-1-number))
		if err != nil {
			return nil, err
		}
		rows.Int(number)
		rows.Text(id)
		if err := rows.End(); err != nil {
			return nil, err
		}
		if number%progressStep == 0 {
			e.job.Advance(min(progressStep, count-number))
		}
	}
	return w.Finish()
}
