package export

import (
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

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
		return false, false, vfs.Error(path, err)
	case !info.Mode().IsRegular():
		return false, true, nil
	}
	f, err := e.job.FS.Open(path)
	if err != nil {
		return false, false, vfs.Error(path, err)
	}
	defer f.Close()
	header := strings.Join(idMapColumns, "\t") + "\n"
	start, err := io.ReadAll(io.LimitReader(f, int64(len(header))))
	if err != nil {
		return false, false, vfs.Error(path, err)
	}
	return string(start) == header, string(start) != header, nil
}

// commitWithIDMap has fill write the files, and puts them in place together with
// the id map at mapPath, or without an earlier one if the numbers are the ids.
func (e *exporter) commitWithIDMap(files []*outfile.File, mapPath string, n numbering, fill func() error) error {
	oldMap, taken, err := e.idMapAt(mapPath)
	var obsolete []string
	switch {
	case err != nil:
		return err
	case n.keepsIDs && oldMap:
		obsolete = []string{mapPath}
		e.note("removed %s, the id map of an earlier export", vfs.Shown(mapPath))
	case n.keepsIDs:
	case taken:
		return vfs.Error(mapPath, errors.New("the id map belongs here, but this is something else; move it, or choose another name"))
	default:
		idMap, err := e.writeIDMap(mapPath, n)
		if err != nil {
			return err
		}
		defer idMap.Abort()
		files = append([]*outfile.File{idMap}, files...) // so that they are never there without it
		e.note("the ids cannot serve as vertex numbers, so the vertices were numbered anew; %s gives their ids", vfs.Shown(mapPath))
	}
	if err := fill(); err != nil {
		return err
	}
	e.job.Phase("sync", "bytes", 0)
	return outfile.Commit(files, obsolete...)
}

// writeIDMap writes the id of every number, for a numbering that does not keep
// the ids. The caller commits or aborts the file.
func (e *exporter) writeIDMap(path string, n numbering) (*outfile.File, error) {
	a := e.job.Arena("writing the id map")
	defer a.Free()
	w, err := e.createTable(a, path, idMapColumns, true)
	if err != nil {
		return nil, err
	}
	var file *outfile.File
	if err = e.fillIDMap(w.Rows(), n); err == nil {
		file, err = w.Finish()
	}
	e.job.CountWritten(w.Written())
	if err != nil {
		w.Abort()
		return nil, err
	}
	return file, nil
}

func (e *exporter) fillIDMap(out *table.Rows, n numbering) error {
	number := n.first
	put := func(id ident.ID) error {
		out.Int(number)
		out.ID(id)
		number++
		return out.End()
	}
	if n.byID {
		return rows.Vertices(e.job, e.store, nil, func(id ident.ID, _ uint32, _ struct{}) error { return put(id) })
	}
	l, err := rows.NewLabeler(e.job, e.store, 1, e.job.Free(), func(ids []ident.ID, _ struct{}) error { return put(ids[0]) })
	if err != nil {
		return err
	}
	defer l.Close()
	e.job.Phase("rows", "vertices", e.shape.Vertices)
	for v := e.shape.Vertices - 1; v >= 0; v-- {
		if err := l.Add(struct{}{}, uint32(v)); err != nil {
			return err
		}
		if v%minBatch == 0 {
			e.job.Advance(minBatch)
		}
	}
	return l.Flush()
}
