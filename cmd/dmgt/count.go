package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/mgt"
)

type countOptions struct{}

func countCommand(e *env) *cobra.Command {
	var opts countOptions
	return &cobra.Command{
		Use:   "count GRAPH...",
		Short: "Print the number of triangles",
		Long:  "Print the exact number of triangles in a graph.\n\n" + graphHelp,
		Example: `  dmgt count edges.txt.gz
  dmgt count edges.txt --memory 64MiB --tmp /mnt/a --tmp /mnt/b
  cat part-*.txt | dmgt count - --json`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
}

func (*countOptions) run(e *env, args []string) (summary, error) {
	store, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	result, err := mgt.Count(e.ctx, store, mgt.Options{Budget: e.budget, Progress: e.progress()})
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	return summary{text: fmt.Sprintln(result.Triangles), fields: passFields(store, result)}, nil
}

// passFields describes a pass over the triangles of a store.
func passFields(store *binfmt.Store, result mgt.Result) []field {
	info := store.Info()
	return []field{
		{"triangles", result.Triangles},
		{"vertices", info.Vertices},
		{"edges", info.Edges},
		{"windows", result.Windows},
		{"kernel", result.Kernel},
	}
}
