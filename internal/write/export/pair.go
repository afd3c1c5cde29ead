package export

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

var pairExtensions = []string{".deg", ".adj"}

func checkPair(path string) error {
	if _, compressed := table.Extension(path); compressed {
		return vfs.Error(path, errors.New("a .deg/.adj pair cannot be compressed"))
	}
	return nil
}

// pairBase returns the name to which the pair's extensions are added.
func (e *exporter) pairBase() (string, error) {
	if ext := filepath.Ext(e.path); slices.Contains(pairExtensions, strings.ToLower(ext)) {
		return strings.TrimSuffix(e.path, ext), nil
	}
	if name := filepath.Base(e.path); name == "." || name == ".." || os.IsPathSeparator(e.path[len(e.path)-1]) {
		return "", vfs.Error(e.path, errors.New("is a directory; give the base name of the .deg and .adj files"))
	}
	if outfile.IsStream(e.job.FS, e.path) {
		return "", vfs.Error(e.path, errors.New("a .deg/.adj pair is two files, and cannot be written to a stream"))
	}
	return e.path, nil
}

// writePair writes PDTL's two files, and the id map if the vertices get new numbers.
func writePair(e *exporter, d direction) error {
	base, err := e.pairBase()
	if err != nil {
		return err
	}
	var files []*outfile.File
	for _, ext := range pairExtensions {
		f, err := outfile.Create(e.job.Context(), base+ext)
		if err != nil {
			return err
		}
		defer f.Abort()
		files = append(files, f)
	}
	deg, adj := files[0], files[1]

	n, err := e.numberForPair()
	if err != nil {
		return err
	}
	return e.commitWithIDMap(files, base+idMapSuffix, n, func() error {
		records, err := e.writeLists(deg, adj, n, d)
		if records != e.shape.Vertices {
			e.note("the pair has the %d vertices from 0 to its greatest number, where the graph has %d; they differ only in isolated vertices", records, e.shape.Vertices)
		}
		return err
	})
}

// writeLists fills both files, and returns the number of records in deg.
func (e *exporter) writeLists(deg, adj *outfile.File, n numbering, d direction) (records int64, err error) {
	j := e.job
	space := spill.NewSpace(j)
	defer space.Close()
	partition, records, err := e.partitionArcs(space, n, d)
	if err != nil {
		return 0, err
	}
	// PDTL ends only an oriented .deg at the greatest vertex that is on an edge.
	if d == fromBothEnds {
		records = n.numbers
	}
	write := func(f *outfile.File, p []byte, off int64) error {
		n, err := f.WriteAt(p, off)
		j.CountWritten(int64(n))
		return err
	}
	return records, store.SortLists(j, partition, n.numbers, func(degrees []store.Degree, _ int64) error {
		first := int64(degrees[0].Vertex)
		return write(deg, raw.Bytes(degrees[:max(0, min(int64(len(degrees)), records-first))]), 8*first)
	}, func(entries []uint32, firstArc int64) error {
		return write(adj, raw.Bytes(entries), 4*firstArc)
	})
}
