package orient

import (
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// An import is a short series of phases. A phase is independent tasks, one for each bucket of
// the partition that it reads. It writes new partitions, which never change afterwards.
//
//	phase     a task takes        and writes                               file
//	read      the source          edges, by the class of their owner       read.go
//	dedupe    a class of edges    dropped; owned and ends, by class        dedupe.go
//	degrees   a class of ends     degrees, in the table                    degrees.go
//	rank      a range of table    numbers, in the table; the store's ids   rank.go
//	relabel   a class of edges    halves, by the class of the other end    orient.go
//	orient    a class of halves   arcs, by ranges of vertex numbers        orient.go
//	sort      a range of arcs     the store's lists                        sort.go
//
// If the table fits in memory, dedupe counts degrees straight into it, and orient numbers both
// ends of an edge at once. Then there are no partitions owned, ends and halves, and no phases
// degrees and relabel. A plain .deg/.adj pair has its degrees and no duplicates, so it starts at
// rank, and its own lists take the place of edges (pair.go). With the table in memory they
// move whole, in the partition lists (lists.go).

// A state is what the phases hand to one another, and what a checkpoint saves (resume.go).
type state struct {
	Done tasksDone

	// The id at a position is in IDs or, if that is nil, is FirstID plus the position.
	IDs       *dict.IDs
	FirstID   uint32
	Positions int64
	Dealing   dealing

	SelfLoops     int64
	OtherRecords  int64 // the edges of the input that are no loops
	DistinctEdges int64

	// The ranges of Arcs or Lists: how many were asked for, and the first vertex of each that was made.
	ArcFanOut int
	ArcStarts []int64

	Edges   []spill.PackedBucket // by class; edges.go has the keys
	Dropped []*spill.Stream      // by class: a bit for each key of Edges that repeats an earlier one, or nil for none
	Owned   []*spill.Stream      // by class: its part of the table, as if it had only the edges that it owns
	Ends    []spill.PackedBucket // by class: the local number of each distinct edge's other end
	Halves  []spill.PackedBucket // by class: the owner's number, and the other end's local number
	Arcs    []spill.PackedBucket // by range: both numbers, the greater one first
	Lists   []spill.PackedBucket // by range, in place of Arcs: whole lists, each after its vertex and its length

	ListEntries []int64 // by range: the entries in Lists
}

// A phase is independent tasks.
type phase struct {
	name    string
	unit    string // of total, and of the progress that tasks report
	total   int64
	tasks   int
	workers int
	run     func(worker, task int) error
	output  *spill.Packed // may be nil
	done    *int          // in the state's Done, or nil if the phase runs whole each time
}

// perform runs the tasks of a phase on this machine's threads, and seals its output.
func (im *importer) perform(p phase) error {
	if im.checkpoint != nil && p.done != nil {
		return im.performInRounds(p)
	}
	im.job.Phase(p.name, p.unit, p.total)
	if err := im.job.Each(p.workers, p.tasks, p.run); err != nil || p.output == nil {
		return err
	}
	return p.output.Seal()
}
