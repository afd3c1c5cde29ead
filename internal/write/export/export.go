// Package export writes a store's graph in other people's formats.
package export

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

// A Format is one way to write a graph.
type Format struct {
	name       string
	extensions []string // those that choose it
	check      func(path string) error
	write      func(e *exporter) error
}

// The first format is that of any other extension.
var formats = []Format{
	{name: "edgelist", check: table.Check, write: writeEdgeList},
	{name: "mtx", extensions: []string{".mtx"}, check: checkText, write: writeMatrixMarket},
	{name: "metis", extensions: []string{".graph", ".metis"}, check: checkText, write: writeMETIS},
	{name: "mgt", extensions: pairExtensions, check: checkPair, write: func(e *exporter) error { return writePair(e, fromBothEnds) }},
	{name: "mgt-oriented", check: checkPair, write: func(e *exporter) error { return writePair(e, fromLowerDegree) }},
}

// Names returns the names of the formats.
func Names() (names []string) {
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

// Choose returns the format of the given name, or if that is empty the one that
// the extension of path asks for. It touches no file.
func Choose(path, name string) (Format, error) {
	extension, _ := table.Extension(path)
	for _, f := range formats {
		if f.name == name || name == "" && slices.Contains(f.extensions, extension) {
			return f, f.check(path)
		}
	}
	if name != "" {
		return Format{}, fmt.Errorf("cannot write %q; the formats are %s", name, strings.Join(Names(), ", "))
	}
	return formats[0], formats[0].check(path)
}

// An exporter is what a format's writer has to work with.
type exporter struct {
	job   *job.Job
	store *store.Store
	shape store.Shape
	path  string
	notes []string

	readsBack Trial
}

func (e *exporter) note(format string, args ...any) {
	e.notes = append(e.notes, fmt.Sprintf(format, args...))
}

// Write writes the graph of s to path. It returns notes on what the format
// could not carry as it is. An edge list gets a header if it fails readsBack
// without one.
func (f Format) Write(j *job.Job, s *store.Store, path string, readsBack Trial) (notes []string, err error) {
	if path == "" {
		return nil, errors.New("the name of the output file is empty")
	}
	if store.Is(j.FS, filepath.Dir(path)) {
		return nil, vfs.Error(path, errors.New("lies inside a store, whose files it could replace; write it elsewhere"))
	}
	e := &exporter{job: j, store: s, shape: s.Shape(), path: path, readsBack: readsBack}
	if err := f.write(e); err != nil {
		return nil, err
	}
	return e.notes, nil
}

// A table's buffers may take one part in tableShare of the free memory. The rest is
// for finding the ids of its rows, which is the slower work.
const tableShare = 4

// createTable starts an ordered table, with as many threads as its share of the
// memory allows, and charges it to a.
func (e *exporter) createTable(a *job.Arena, path string, columns []string, header bool) (*table.Writer, error) {
	threads := e.job.Threads
	for threads > 1 && table.Memory(path, threads) > e.job.Free()/tableShare {
		threads /= 2
	}
	if !a.Reserve(table.Memory(path, threads)) {
		return nil, a.Err()
	}
	return table.Create(e.job.Context(), path, columns, table.Options{Header: header, Threads: threads, Ordered: true})
}

// vertices puts n before the right form of the noun.
func vertices(n int64, adjective string) string {
	if n == 1 {
		return "1 " + adjective + " vertex"
	}
	return fmt.Sprintf("%d %s vertices", n, adjective)
}
