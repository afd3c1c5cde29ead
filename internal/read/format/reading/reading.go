// Package reading is what the readers of all formats share.
package reading

import (
	"fmt"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// A Format is one way to write a graph. Its functions that recognise content
// only peek, and may be nil.
type Format struct {
	Name string
	// Binary says that the format is not text, so that its bytes are neither
	// transcoded nor refused for being binary.
	Binary bool
	// Signed reports whether the content says by itself that it is of this format,
	// whatever the file's name.
	Signed func(*input.Content) bool
	// Named reports whether the file's name suggests this format and the content
	// could be of it. It is asked only if no format is signed.
	Named func(*input.Content) bool
	Read  func(*Reading, *input.Content) error
	// Edges estimates the edges in a regular file from its start, or gives 0 if
	// there is no telling. It must not trust a count that the file is too short for.
	Edges func(*input.Content) int64
}

// Options has the fields of graphio.Options, checked.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
	Note     func(string)
	Format   string
	Columns  [2]string
	Header   Header
}

// A Reading is what a reader has to work with. It lasts for all inputs of a graph.
type Reading struct {
	Options
	Job    *job.Job
	Sinks  []feed.Sink
	Memory int64 // for the input in hand and its reader, after its wrappers have taken theirs

	// Names are those of the last table with a header, for part files that lack it.
	Names []string

	// IsVertex is set if the inputs are no graph but a table that gives each vertex of
	// one a label. Each row then comes to the one sink as an edge, in order.
	IsVertex func(id string) bool

	notes   notes
	ignored Extra
}

// Errorf returns the error for a line of c, which counts from 1.
func Errorf(c *input.Content, line int64, format string, args ...any) error {
	return &lines.Error{File: c.Name, Line: line, Err: fmt.Errorf(format, args...)}
}

// shownBytes is how much of a bad token a message quotes.
const shownBytes = 32

// Quote makes the user's text short and safe to print.
func Quote(token []byte) string {
	if len(token) > shownBytes {
		return fmt.Sprintf("%q...", token[:shownBytes])
	}
	return fmt.Sprintf("%q", token)
}
