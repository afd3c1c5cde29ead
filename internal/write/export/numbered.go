package export

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
)

// writeMatrixMarket writes the lower triangle of the adjacency matrix, by column.
func writeMatrixMarket(e *exporter) error {
	n := e.shape.Vertices
	header := fmt.Sprintf("%%%%MatrixMarket matrix coordinate pattern symmetric\n%d %d %d\n", n, n, e.shape.Edges)
	return e.writeNumbered(fromLowerNumber, func(w *textFile, arcs *spill.Partition[uint64]) error {
		w.put(header)
		return e.eachSorted(arcs, func(arcs []uint64) error {
			for _, arc := range arcs {
				w.number(int64(uint32(arc)) + 1)
				w.put(" ")
				w.number(int64(arc>>32) + 1)
				w.put("\n")
			}
			return w.err
		})
	})
}

// writeMETIS writes a line of ascending neighbours for each vertex.
func writeMETIS(e *exporter) error {
	return e.writeNumbered(fromBothEnds, func(w *textFile, arcs *spill.Partition[uint64]) error {
		w.put(fmt.Sprintf("%d %d\n", e.shape.Vertices, e.shape.Edges))
		line, separator := int64(0), ""
		startLine := func(u int64) {
			for ; line < u && w.err == nil; line++ {
				w.put("\n")
				separator = ""
			}
		}
		err := e.eachSorted(arcs, func(arcs []uint64) error {
			for _, arc := range arcs {
				startLine(int64(arc >> 32))
				w.put(separator)
				w.number(int64(uint32(arc)) + 1)
				separator = " "
			}
			return w.err
		})
		if err == nil {
			startLine(e.shape.Vertices)
		}
		return err
	})
}

// writeNumbered writes a text file whose vertices are 1 to n, and its id map. It
// gives write the edges as arcs between numbers from 0.
func (e *exporter) writeNumbered(d direction, write func(*textFile, *spill.Partition[uint64]) error) error {
	j := e.job
	file, err := outfile.Create(j.Context(), e.path)
	if err != nil {
		return err
	}
	defer file.Abort()
	n, err := e.numberFromOne()
	if err != nil {
		return err
	}
	fill := func() error {
		space := spill.NewSpace(j)
		defer space.Close()
		arcs, _, err := e.partitionArcs(space, n, d)
		if err != nil {
			return err
		}
		a := j.Arena("writing the graph")
		defer a.Free()
		w, err := e.newTextFile(a, file)
		if err != nil {
			return err
		}
		j.Phase("write", "edges", arcs.Total())
		if err := write(w, arcs); err != nil {
			return err
		}
		w.flush()
		return w.err
	}
	files := []*outfile.File{file}
	if !outfile.IsStream(j.FS, e.path) {
		// The whole name keeps apart the maps of g.mtx, g.graph and the pair g.
		return e.commitWithIDMap(files, e.path+idMapSuffix, n, fill)
	}
	if !n.keepsIDs {
		e.note("the vertices were numbered from 1 in the order of their ids; write to a file to get the id map beside it")
	}
	if err := fill(); err != nil {
		return err
	}
	return outfile.Commit(files)
}
