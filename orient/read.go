package orient

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// Integer ids serve as positions while their range is within this many times
// the number of edges. An unused position costs far less than an edge's trip
// through the dictionary.
const maxPositionsPerEdge = 8

// readerBytes is what the reader is left where the budget allows: enough for a
// decompressor with a window of 8 MiB, as xz has by default.
const readerBytes = 12 << 20

// startEdges returns a writer for about the given number of edges, or 0 if that is not known.
// It leaves more than half of the budget to whatever reads them.
func (im *importer) startEdges(estimate int64) (*edgeWriter, error) {
	memory := im.job.Memory
	bytes := min(memory*2/5, max(memory/4, memory-readerBytes))
	return im.newEdgeWriter(dealInto(spill.PackedFanOut(bytes, estimate)), bytes)
}

// read takes in the source, and writes the partition "edges".
func (im *importer) read(src *feed.Source, ids *dict.Dictionary) error {
	edges, err := im.startEdges(src.Edges)
	if err != nil {
		return err
	}
	defer edges.partition.Free()
	sinks, feeds := make([]sink, im.workers), make([]feed.Sink, im.workers)
	for w := range sinks {
		sinks[w] = sink{edges: edges, ids: ids, writer: w, maxSpan: maxSpanFor(src.Edges)}
		feeds[w] = &sinks[w]
	}
	if err := src.Read(im.job, feeds); err != nil {
		return err
	}
	var declared, spooled int64
	text := false
	for w := range sinks {
		if err := sinks[w].flush(); err != nil {
			return err
		}
		declared += sinks[w].declared
		spooled += sinks[w].spooled
		text = text || sinks[w].text
	}
	if err := edges.partition.Seal(); err != nil {
		return err
	}

	s, t := &im.state, edges.total()
	span := max(0, int64(t.greatest)-int64(t.least)+1)
	if spooled == 0 && !text && span <= maxPositionsPerEdge*t.records+1<<16 {
		// Starting on a row keeps every id in the class that it was dealt into.
		s.FirstID = min(t.least, t.greatest) &^ uint32(edges.dealing.rowPositions()-1)
		s.Positions = int64(t.greatest-s.FirstID) + min(span, 1)
	} else {
		if edges, err = im.number(edges, ids, t.records+spooled); err != nil {
			return err
		}
		s.IDs = ids.TakeIDs()
		s.Positions = s.IDs.Count
		t = edges.total()
	}
	s.Dealing = edges.dealing
	s.Edges = edges.partition.Buckets
	s.SelfLoops = t.loops - declared
	s.OtherRecords = t.records - t.loops
	return im.deal()
}

// classShare divides the memory beside the table into what one class's part of it may take.
const classShare = 8

// dealingFor returns at least the given classes, and enough for one to fit in memory.
func (im *importer) dealingFor(least dealing, positions int64) (dealing, error) {
	const most = 16 // Buckets are numbered in 16 bits.
	bytes := (im.job.Free() - im.heldTableBytes(positions)) / classShare
	for d := least; d <= most; d++ {
		if locals := d.locals(positions); 4*locals <= bytes || locals == pagePositions {
			return d, nil
		}
	}
	return 0, im.job.Require(12<<20, "the vertices")
}

// deal cuts the edges into more classes if one class has too many vertices for the budget.
// That takes some hundred million vertices in 64 MiB.
func (im *importer) deal() error {
	s := &im.state
	finer, err := im.dealingFor(s.Dealing, s.Positions)
	if err != nil || finer == s.Dealing {
		return err
	}
	edges, err := im.newEdgeWriter(finer, im.job.Free()*3/4)
	if err != nil {
		return err
	}
	defer edges.partition.Free()
	first := s.FirstID &^ uint32(finer.rowPositions()-1)
	if err := im.eachEdge("deal", s.Dealing, s.Edges, edges.add); err != nil {
		return err
	}
	s.Positions += int64(s.FirstID - first)
	s.FirstID = first
	s.Dealing = finer
	s.Edges = edges.partition.Buckets
	return edges.partition.Seal()
}

// eachEdge consumes a partition of edges in a phase of the given name, and calls visit with
// them as they were added.
func (im *importer) eachEdge(name string, d dealing, buckets []spill.PackedBucket, visit func(worker int, edges []uint64) error) error {
	total, _ := spill.PackedLen(buckets)
	im.job.Phase(name, "edges", total)
	a := im.job.Arena("reading edges")
	defer a.Free()
	readers := make([]*spill.PackedReader, min(im.workers, im.job.Workers(16<<10)))
	bytes := im.job.Free() / 2 / int64(len(readers))
	for w := range readers {
		readers[w] = spill.NewPackedReader(a, bytes)
	}
	if err := a.Err(); err != nil {
		return err
	}
	return im.job.Each(len(readers), len(buckets), func(w, class int) error {
		return d.eachEdge(readers[w], class, buckets[class], func(edges []uint64) error {
			im.job.Advance(int64(len(edges)))
			return visit(w, edges)
		})
	})
}

// fitWorkers returns how many workers fit in the given bytes, if construct makes one. There is
// always one.
func (im *importer) fitWorkers(bytes int64, construct func(a *job.Arena)) int {
	return int(max(1, min(int64(im.workers), bytes/max(1, job.Measure(construct)))))
}
