package main

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

const graphHelp = `GRAPH is a store, a graph file (plain or compressed), a .deg/.adj pair, several
files or a directory of part files (their union), or - for standard input.
Direction and weights are ignored, duplicate edges merged, self-loops dropped.`

// graphArgs accepts the arguments that make up GRAPH.
func graphArgs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("expected GRAPH: a file, a store, or - for standard input")
	}
	return nil
}

// findStore returns the first of paths that is a store.
func findStore(paths []string) (string, bool) {
	for _, path := range paths {
		if path != "-" && path != "" && binfmt.IsStore(path) {
			return path, true
		}
	}
	return "", false
}

// openGraph returns GRAPH as a store, which stays open until the run ends.
// Anything but a store is imported into a temporary one.
func (e *env) openGraph(paths []string) (*binfmt.Store, error) {
	dir, ok := findStore(paths)
	if !ok {
		store, result, err := e.importGraph(paths, "", orient.Options{})
		if err == nil {
			e.usage.heldScratch += min(store.Info().Bytes, result.Usage.BytesWritten) // The rest is in memory.
		}
		return store, err
	}
	if len(paths) > 1 {
		return nil, usagef("%s is a store, which cannot be united with other graphs; 'dmgt export' it to an edge list first", dir)
	}
	if e.flags.format != "" {
		e.console.note(dir + " is a store, so --format does not apply")
	}
	if e.flags.columns != (columns{}) || e.flags.header != "" {
		e.console.note(dir + " is a store, so --columns and --header do not apply")
	}
	return e.openStore(dir)
}

func (e *env) openStore(dir string) (*binfmt.Store, error) {
	store, err := binfmt.Open(e.ctx, dir, binfmt.Options{Budget: e.budget, Progress: e.progress()})
	if err != nil {
		return nil, err
	}
	e.cleanUps = append(e.cleanUps, store.Close)
	return store, nil
}

// openSource returns GRAPH, which is no store, ready to be read.
func (e *env) openSource(paths []string) (*graphio.Source, error) {
	if slices.Contains(paths, "-") && isTerminal(os.Stdin) {
		e.console.hideProgress() // it would draw over what is typed
		e.console.note("reading the graph from the terminal")
	}
	opts := e.flags.reading()
	opts.Budget, opts.Note = e.budget, e.console.note
	return graphio.Open(e.ctx, opts, paths...)
}

// importGraph builds a store in dir, or a temporary one if dir is empty. It fills in the
// options that every command has.
func (e *env) importGraph(paths []string, dir string, opts orient.Options) (*binfmt.Store, orient.Result, error) {
	src, err := e.openSource(paths)
	if err != nil {
		return nil, orient.Result{}, err
	}
	opts.Budget = e.budget
	opts.Progress = e.progress()
	opts.Note = e.console.note
	store, result, err := orient.Import(e.ctx, src, dir, opts)
	if err != nil {
		return nil, orient.Result{}, err
	}
	e.cleanUps = append(e.cleanUps, store.Close)
	e.usage.add(result.Usage)
	return store, result, nil
}
