// Package feed is how edges get from whatever reads them to the importer.
package feed

import (
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// MaxIDBytes is the longest id.
const MaxIDBytes = 4096

// A Sink takes the edges that one goroutine reads, in any order. It keeps none
// of the slices that it is given.
type Sink interface {
	// Pairs takes edges u<<32|v between integer ids below 2^32. It is the fast
	// way in, and it overwrites edges.
	Pairs(edges []uint64) error
	// Edge takes two ids as they were written, of 1 to MaxIDBytes bytes each.
	// The importer decides at the end whether all ids are integers.
	Edge(u, v []byte) error
	// Vertex declares an id, which need not be on any edge.
	Vertex(id []byte) error
	// Vertices declares the count integer ids from first on.
	Vertices(first uint32, count int64) error
	// AllText makes all ids text, even if each is an integer: for a file in which
	// "1" and "1.0" are different vertices.
	AllText() error
}

// An IntegerSink is a Sink with a fast way in for larger integers, too.
type IntegerSink interface {
	// Integers takes the two ends of each edge in turn. It is like Edge with the ids in
	// decimal, and it overwrites ids.
	Integers(ids []uint64) error
}

// A Source is a graph that has not been read yet.
type Source struct {
	// Name is what messages call the input.
	Name string
	// Edges estimates how many edges Read will give, or is 0 if there is no
	// telling. It only sizes buffers and warns of a disk that is too small.
	Edges int64
	// Pair is the base name of a 32-bit .deg/.adj pair if that is the whole
	// input. The importer then reads the files itself, and Read is not called.
	Pair string
	// Stamp writes what changes whenever the graph that Read gives may have changed. It is nil, or
	// fails, if the graph cannot be read again.
	Stamp func(fsys vfs.FS, w io.Writer) error
	// Read gives the graph to the sinks, each from one goroutine at a time. It
	// starts the phase "read", and takes its buffers from what j has free, which
	// is at least half of the budget.
	Read func(j *job.Job, sinks []Sink) error
}
