package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/graphio"
)

type updateOptions struct {
	add, remove []string
	fold        bool
}

func updateCommand(e *env) *cobra.Command {
	var opts updateOptions
	cmd := &cobra.Command{
		Use:   "update STORE [--add FILE]... [--remove FILE]...",
		Short: "Add and remove edges in a store, and print the new number of triangles",
		Long: "Change the graph in a store, and print its new number of triangles. All removals\n" +
			"come first, whatever the order of the flags. New ids become vertices, and a vertex\n" +
			"stays when its edges go. The store changes in one step or not at all, and commands\n" +
			"that are running keep the old graph.\n\n" +
			"FILE is any graph file, directory of part files or .deg/.adj pair, or - for standard\n" +
			"input. The first update of a store counts all its triangles; later ones read only the\n" +
			"neighbourhoods of the changed edges. Few changes go to a log, and the next command\n" +
			"to read the store keeps a copy of the graph in it with those folded in. --fold, or a\n" +
			"log that has grown, rewrites the store itself and drops that copy.",
		Example: `  dmgt update graph.store --add new.csv --remove gone.csv
  echo 17 42 | dmgt update graph.store --add - --json
  dmgt update graph.store --fold`,
		Args: cobra.MatchAll(storeArg, opts.check),
		RunE: e.runs(opts.run),
	}
	cmd.Flags().StringArrayVar(&opts.add, "add", nil, "add the edges and vertices in `FILE`; may be repeated")
	cmd.Flags().StringArrayVar(&opts.remove, "remove", nil, "remove the edges in `FILE`; may be repeated")
	cmd.Flags().BoolVar(&opts.fold, "fold", false, "fold all changes into the store now")
	return cmd
}

func (o *updateOptions) check(*cobra.Command, []string) error {
	switch {
	case len(o.add)+len(o.remove) == 0 && !o.fold:
		return errors.New("expected --add FILE, --remove FILE or --fold")
	case slices.Contains(o.add, "") || slices.Contains(o.remove, ""):
		return errors.New("--add or --remove is empty; give it a file, or - for standard input")
	case slices.Contains(o.add, "-") && slices.Contains(o.remove, "-"):
		return errors.New("--add and --remove cannot both read standard input")
	}
	return nil
}

func (o *updateOptions) run(e *env, args []string) (_ summary, err error) {
	source := func(paths []string) (*graphio.Source, error) {
		if len(paths) == 0 {
			return nil, nil
		}
		return e.openSource(paths)
	}
	var batch update.Batch
	if batch.Remove, err = source(o.remove); err != nil {
		return summary{}, err
	}
	if batch.Add, err = source(o.add); err != nil {
		return summary{}, err
	}
	result, err := update.Apply(e.ctx, args[0], batch, update.Options{
		Budget: e.budget, Progress: e.progress(), Note: e.console.note, Fold: o.fold,
	})
	if err != nil {
		return summary{}, adviseImport(err)
	}
	e.usage.add(result.Usage)
	return summary{text: fmt.Sprintln(result.Triangles), fields: []field{
		{"triangles", result.Triangles},
		{"vertices", result.Vertices},
		{"edges", result.Edges},
		{"removed_edges", result.RemovedEdges},
		{"added_edges", result.AddedEdges},
		{"new_vertices", result.NewVertices},
		{"logged_edges", result.LoggedEdges},
	}}, nil
}
