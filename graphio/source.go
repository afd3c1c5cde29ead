// Package graphio reads and writes graphs in other people's formats.
//
// A [Source] is read when it is imported into a store. [Open] and [FromReader]
// return one for files and streams, and [FromEdges] and [FromFunc] for a graph that
// the caller's code produces. [Export] writes the graph of a store.
//
// The format is told from the content first and the name second, after any
// compression or archive is taken off; [Formats] lists those that can be asked
// for. Edge lists, CSV and TSV may have any usual separator, quoting, encoding
// and header. Ids are integers if all of them are, and otherwise text.
//
// A guess that could change the graph is told to Options.Note, and input with no
// safe reading is refused, as a [ParseError] if a line is at fault. Messages name
// the options as the command's flags: --format, --columns and --header.
//
// An id may have 4096 bytes. A row of a table may have 1 MiB if 4 MiB of the
// budget is free, and 16 KiB in any budget.
package graphio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/read/format"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Source is a graph that has not been read yet. It holds no open file, so it
// needs no closing. Files can be imported any number of times, a stream once.
// It is opaque: [Open], [FromReader], [FromEdges] and [FromFunc] make one.
type Source opaqueSource

type opaqueSource = feed.Sealed

// Options says how to read a graph. The zero value is ready to use.
type Options struct {
	// Budget caps the parsing of text further, with whichever of Memory and
	// Threads is set. Reading always stays within the budget of the import.
	Budget extmem.Budget

	// Progress gets the phase "read", in bytes as they are stored, besides the
	// import's own callback. A lone .deg/.adj pair has no such phase here,
	// because the import takes it without parsing.
	Progress func(extmem.Progress)

	// Note is told, in one line each, of guesses that could change the result.
	Note func(string)

	// Format is one of [Formats]. Empty means to tell from content and name.
	Format string

	// Columns are the two columns of a table that hold the ends of the edges, each
	// by its name in the header or its number from 1. If both are empty, they are
	// found by well-known names such as source and target, or else are the first two.
	Columns [2]string

	// Header says whether the first row of a text table names its columns.
	Header Header
}

// A Header says whether the first row of a table is a header or an edge.
type Header uint8

// The values of Options.Header.
const (
	HeaderAuto Header = iota // tell from the content, and note a guess
	HeaderYes
	HeaderNo
)

// Formats returns the names that Options.Format accepts.
func Formats() []string { return format.Names() }

// Open returns the union of the graphs at paths. A path is one of:
//
//   - a file or a named pipe
//   - a directory of part files, less those whose names start with . or _
//   - a PDTL pair, as X.deg, X.adj or their base name X
//   - "-" for standard input
//
// Open only checks the paths and samples regular files for their size in
// edges. Faults in the content are reported by the import.
func Open(ctx context.Context, opts Options, paths ...string) (*Source, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	j, err := call.Start(ctx, opts.Budget, nil, "")
	if err != nil {
		return nil, err
	}
	defer j.Finish()
	inputs, err := input.Resolve(j, paths, format.Pairing(opts.Format), store.Is)
	if err != nil {
		return nil, err
	}
	src := opts.source(inputs)
	src.Edges = format.Estimate(j, inputs)
	if err := j.Err(); err != nil {
		return nil, err
	}
	return feed.Seal[Source](src), nil
}

// FromReader returns the graph in r, which messages call name. The import
// reads r and does not close it. An import that fails or is cancelled does not
// wait for a blocked r.Read, so that one call may outlast it.
func FromReader(name string, r io.Reader, opts Options) (*Source, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if r == nil {
		return nil, errors.New("the reader of the graph is nil")
	}
	in, err := input.Stream(name, r, format.Pairing(opts.Format))
	if err != nil {
		return nil, err
	}
	return feed.Seal[Source](opts.source([]*input.Input{in})), nil
}

func (o Options) check() error {
	switch b := o.Budget; {
	case o.Format != "" && !slices.Contains(Formats(), o.Format):
		return fmt.Errorf("%w %q; the formats are %s", ErrFormat, o.Format, strings.Join(Formats(), ", "))
	case (o.Columns[0] == "") != (o.Columns[1] == ""):
		return errors.New("an edge needs two columns, and only one was given")
	case o.Header > HeaderNo:
		return fmt.Errorf("%d is not a value of Options.Header", o.Header)
	case b.Threads < 0:
		return fmt.Errorf("a budget of %d threads cannot work", b.Threads)
	case b.Memory != 0 && b.Memory < extmem.MinMemory:
		return &extmem.BudgetError{What: "reading", Have: b.Memory, Need: extmem.MinMemory}
	}
	return nil
}

func (o Options) internal() reading.Options {
	return reading.Options{
		Budget: o.Budget, Progress: o.Progress, Note: o.Note,
		Format: o.Format, Columns: o.Columns, Header: reading.Header(o.Header),
	}
}

func (o Options) source(inputs []*input.Input) *feed.Source {
	src := &feed.Source{Name: inputs[0].Name}
	if len(inputs) > 1 {
		src.Name = fmt.Sprintf("%s and %d more", src.Name, len(inputs)-1)
	} else {
		src.Pair = inputs[0].Pair
	}
	src.Stamp = func(fsys vfs.FS, w io.Writer) error {
		for _, in := range inputs {
			if err := in.Stamp(fsys, w); err != nil {
				return err
			}
		}
		_, err := fmt.Fprintf(w, "%q %q %d\n", o.Format, o.Columns, o.Header)
		return err
	}
	src.Read = func(j *job.Job, sinks []feed.Sink) error {
		err := format.Read(j, inputs, o.internal(), sinks)
		if bad, ok := err.(*lines.Error); ok {
			return (*ParseError)(bad)
		}
		return err
	}
	return src
}
