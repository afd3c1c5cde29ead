package graphio

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/write/export"
)

// ExportOptions says how to write a graph. The zero value is ready to use.
type ExportOptions struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of what the format could not carry as it is.
	Note func(string)

	// Format is one of [ExportFormats]. Empty means that the path's extension
	// decides: "mtx" for .mtx, "metis" for .graph and .metis, "mgt" for .deg and
	// .adj, and "edgelist" for any other.
	Format string
}

// ExportFormats returns the names that ExportOptions.Format accepts.
func ExportFormats() []string { return export.Names() }

// Export writes the graph of s to path. The output is complete or absent, what
// was there survives a failure, and the bytes do not depend on the budget. A
// format that cannot be written gives an error that matches [ErrFormat].
//
// An "edgelist" has each edge once, with the user's ids. It is comma-separated if
// path ends in .csv, Parquet if it ends in .parquet, and otherwise tab-separated.
// It has no header, unless its first rows would be misread without one, as the
// edge from "source" to "target" would. Adding .gz, .zst or .lz4 compresses any
// text format, and needs a budget of 2 MiB.
//
// The formats "mtx", a symmetric pattern matrix in Matrix Market's form, and
// "metis" number all vertices from 1 in the order of their ids. Unless the ids
// are those numbers, path with .ids.tsv added gives the id of each number.
//
// The formats "mgt" and "mgt-oriented" are PDTL's files BASE.deg and BASE.adj,
// where path is either of them or BASE. The first lists each edge from both
// ends, the second from the end of lower degree, or of lower number on a tie.
// The ids are the vertex numbers if they are natural numbers below 2^32-1, and
// below 2^20 plus 16 times the number of vertices. Otherwise the vertices are
// numbered anew, and BASE.ids.tsv gives the id of each number.
func Export(ctx context.Context, s *binfmt.Store, path string, opts ExportOptions) (extmem.Usage, error) {
	format, err := export.Choose(path, opts.Format)
	if err != nil {
		return extmem.Usage{}, fmt.Errorf("%w: %w", ErrFormat, err)
	}
	if err := (*store.Store)(s).Check(); err != nil {
		return extmem.Usage{}, err
	}
	j, err := call.Start(ctx, opts.Budget, opts.Progress, filepath.Dir(path))
	if err != nil {
		return extmem.Usage{}, err
	}
	notes, err := format.Write(j, (*store.Store)(s), path, readsBack)
	usage := call.Finish(j)
	if opts.Note != nil {
		for _, note := range notes {
			opts.Note(note)
		}
	}
	return usage, err
}
