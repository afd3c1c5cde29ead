package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
)

func infoCommand(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "info GRAPH...",
		Short: "Print sizes and degrees",
		Long: "Print the sizes and degrees of a graph. For a store this takes no pass, except\n" +
			"the first time after an update.\n\n" + graphHelp,
		Example: `  dmgt info graph.store
  dmgt info edges.txt --json`,
		Args: graphArgs,
		RunE: e.runs(runInfo),
	}
}

func runInfo(e *env, args []string) (summary, error) {
	store, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	return figures(infoFields(store.Info())...), nil
}

func infoFields(info binfmt.Info) []field {
	return []field{
		{"vertices", info.Vertices},
		{"edges", info.Edges},
		{"max_degree", info.MaxDegree},
		{"average_degree", 2 * float64(info.Edges) / float64(max(info.Vertices, 1))},
		{"ids", info.IDs},
		{"store_bytes", info.Bytes},
	}
}
