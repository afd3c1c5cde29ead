package main

import "github.com/spf13/cobra"

type importOptions struct {
	force bool
}

func importCommand(e *env) *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:   "import GRAPH... -o STORE",
		Short: "Build a store, which other commands read without importing again",
		Long: "Build a store: a directory that holds the graph ready for counting. It appears\n" +
			"complete or not at all, needs nothing of its input, and can be moved or copied.\n\n" + graphHelp,
		Example: `  dmgt import edges.txt.gz -o graph.store
  dmgt import parts/ -o graph.store --force --memory 1GiB`,
		Args: cobra.MatchAll(graphArgs, e.needsOutput("STORE")),
		RunE: e.runs(opts.run),
	}
	e.outputFlag(cmd, "build the store in the directory `STORE`")
	cmd.Flags().BoolVar(&opts.force, "force", false, "replace STORE if it is a store")
	return cmd
}

func (o *importOptions) run(e *env, args []string) (summary, error) {
	if e.toStdout() {
		return summary{}, usagef("a store is a directory and cannot go to standard output; give -o a path")
	}
	if dir, ok := findStore(args); ok {
		return summary{}, usagef("%s is already a store; use it as GRAPH, or copy the directory", dir)
	}
	if err := checkPlace(e.output, args); err != nil {
		return summary{}, err
	}
	_, result, err := e.importGraph(args, e.output, o.force)
	if err != nil {
		return summary{}, err
	}
	return figures(
		field{"vertices", result.Vertices},
		field{"edges", result.Edges},
		field{"self_loops", result.SelfLoops},
		field{"duplicate_edges", result.DuplicateEdges},
	), nil
}
