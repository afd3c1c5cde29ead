package export

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
)

// writeMatrixMarket writes the lower triangle of the adjacency matrix, by column.
func writeMatrixMarket(e *exporter) error {
	n := e.shape.Vertices
	header := fmt.Sprintf("%%%%MatrixMarket matrix coordinate pattern symmetric\n%d %d %d\n", n, n, e.shape.Edges)
	return e.writeNumbered(false, func(w *textFile, arcs *spill.Partition[uint64]) error {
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
	return e.writeNumbered(true, func(w *textFile, arcs *spill.Partition[uint64]) error {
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
// gives write the edges as arcs between numbers from 0: from both ends, or else
// from the lower.
func (e *exporter) writeNumbered(bothEnds bool, write func(*textFile, *spill.Partition[uint64]) error) error {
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
		arcs, err := e.partitionArcs(space, n, bothEnds)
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
		return w.finish()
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

// partitionArcs returns the sealed arcs that writeNumbered promises.
func (e *exporter) partitionArcs(space *spill.Space, n numbering, bothEnds bool) (*spill.Partition[uint64], error) {
	count := e.shape.Edges
	if bothEnds {
		count *= 2
	}
	p, err := e.newPartition(space, n.numbers, count)
	if err != nil {
		return nil, err
	}
	defer p.Free()
	err = e.eachArc(space, n, func(arcs []uint64) error {
		for i, arc := range arcs {
			arcs[i] = min(arc, arc<<32|arc>>32)
		}
		if bothEnds {
			return adjacency.AddBoth(p, 0, arcs)
		}
		return p.Add(0, arcs)
	})
	if err != nil {
		return nil, err
	}
	return p, p.Seal()
}
