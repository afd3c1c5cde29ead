package graphio

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// builderBatch is how many of the caller's edges and vertices pass between two
// checks for cancellation.
const builderBatch = 2048

var errNotBuilding = errors.New("a Builder works only inside the function that was given to FromFunc")

// FromFunc returns the graph that build gives to a [Builder], and that messages
// call name. Each import calls build once. An error from build stops the import,
// which returns it.
func FromFunc(name string, build func(b *Builder) error) *Source {
	return feed.Seal[Source](&feed.Source{Name: vfs.Shown(name), Read: func(j *job.Job, sinks []feed.Sink) error {
		if build == nil {
			return errors.New("the function that builds the graph is nil")
		}
		return runBuilder(j, sinks[0], build)
	}})
}

// A Builder takes the edges and vertices of a graph from the caller's code, in any
// order. It is for one goroutine at a time, and works until the function that was
// given to [FromFunc] returns.
//
// Integer and text ids may be mixed, and mean what they would in a file: the text
// "7" is the integer 7, and ids are integers if all of them are. An integer above
// the range of int64 is given as text. A text id has 1 to 4096 bytes.
//
// A method fails if an id is invalid, or if the import has failed or was cancelled.
// All later calls then return the same error, and so does the import.
type Builder struct {
	job  *job.Job // nil outside the caller's function
	sink feed.Sink
	err  error

	pairs []uint64  // edges u<<32|v that the sink has yet to take
	ids   [2][]byte // room for the two ends of an edge, as text

	edges, vertices int64 // all that have been given
	reported        int64 // the edges that progress has counted
}

// runBuilder is one reading of a graph that comes from the caller's code.
func runBuilder(j *job.Job, sink feed.Sink, build func(*Builder) error) error {
	j.Phase("read", "edges", 0)
	a := j.Arena("reading")
	defer a.Free()
	pairs := job.MakeOnHeap[uint64](a, builderBatch)
	u := job.MakeOnHeap[byte](a, feed.MaxIDBytes)
	v := job.MakeOnHeap[byte](a, feed.MaxIDBytes)
	if err := a.Err(); err != nil {
		return err
	}
	b := &Builder{job: j, sink: sink, pairs: pairs[:0], ids: [2][]byte{u[:0], v[:0]}}
	// The caller can keep b, which must not reach the sink once that has been freed.
	defer func() { *b = Builder{} }()
	if err := build(b); err != nil {
		return err
	}
	if b.err != nil {
		return b.err
	}
	return b.flush()
}

// Edge adds the edge between two integer ids.
func (b *Builder) Edge(u, v int64) error {
	if err := b.check(); err != nil {
		return err
	}
	b.edges++
	if uint64(u) <= math.MaxUint32 && uint64(v) <= math.MaxUint32 {
		b.pairs = append(b.pairs, uint64(u)<<32|uint64(v))
		return b.added(nil)
	}
	return b.added(b.sink.Edge(strconv.AppendInt(b.ids[0], u, 10), strconv.AppendInt(b.ids[1], v, 10)))
}

// TextEdge adds the edge between two text ids.
func (b *Builder) TextEdge(u, v string) error {
	if err := b.check(); err != nil {
		return err
	}
	b.edges++
	for _, id := range [2]string{u, v} {
		if err := checkID("edge", b.edges, id); err != nil {
			return b.added(err)
		}
	}
	return b.added(b.sink.Edge(append(b.ids[0], u...), append(b.ids[1], v...)))
}

// Vertex declares an integer id. Only a vertex that is on no edge needs it.
func (b *Builder) Vertex(id int64) error {
	if err := b.check(); err != nil {
		return err
	}
	b.vertices++
	return b.added(b.sink.Vertex(strconv.AppendInt(b.ids[0], id, 10)))
}

// TextVertex declares a text id. Only a vertex that is on no edge needs it.
func (b *Builder) TextVertex(id string) error {
	if err := b.check(); err != nil {
		return err
	}
	b.vertices++
	if err := checkID("vertex", b.vertices, id); err != nil {
		return b.added(err)
	}
	return b.added(b.sink.Vertex(append(b.ids[0], id...)))
}

// checkID refuses a text id of the nth edge or vertex that has no valid length.
func checkID(what string, n int64, id string) error {
	switch {
	case id == "":
		return fmt.Errorf("%s %d has an empty id", what, n)
	case len(id) > feed.MaxIDBytes:
		return fmt.Errorf("%s %d has an id of %d bytes; the limit is %d", what, n, len(id), feed.MaxIDBytes)
	}
	return nil
}

// check returns why b can take nothing more, or nil.
func (b *Builder) check() error {
	if b == nil || b.job == nil {
		return errNotBuilding
	}
	return b.err
}

// added ends a call whose outcome is err. It keeps a failure for later calls, and
// passes on a batch that is full.
func (b *Builder) added(err error) error {
	if err == nil && (b.edges+b.vertices)%builderBatch == 0 {
		err = b.flush()
	}
	if err != nil {
		b.err = err
	}
	return err
}

func (b *Builder) flush() error {
	if err := b.job.Err(); err != nil {
		return err
	}
	b.job.Advance(b.edges - b.reported)
	b.reported = b.edges
	if len(b.pairs) == 0 {
		return nil
	}
	pairs := b.pairs
	b.pairs = b.pairs[:0]
	return b.sink.Pairs(pairs)
}
