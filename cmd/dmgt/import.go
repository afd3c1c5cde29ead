package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/orient"
)

type importOptions struct {
	force  bool
	resume string
}

func importCommand(e *env) *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:   "import GRAPH... -o STORE",
		Short: "Build a store, which other commands read without importing again",
		Long: "Build a store: a directory that holds the graph ready for counting. It appears\n" +
			"complete or not at all, needs nothing of its input, and can be moved or copied.\n\n" + graphHelp,
		Example: `  dmgt import edges.txt.gz -o graph.store
  dmgt import parts/ -o graph.store --force --memory 1GiB
  dmgt import edges.txt.gz -o graph.store --resume graph.checkpoint`,
		Args: cobra.MatchAll(graphArgs, e.needsOutput("STORE"), checkImportFlags),
		RunE: e.runs(opts.run),
	}
	e.outputFlag(cmd, "build the store in the directory `STORE`")
	cmd.Flags().BoolVar(&opts.force, "force", false, "replace STORE if it is a store")
	cmd.Flags().StringVar(&opts.resume, "resume", "", "keep scratch data and finished tasks in `DIR`, and skip those that an interrupted import left there")
	return cmd
}

func checkImportFlags(cmd *cobra.Command, _ []string) error {
	if dir, _ := cmd.Flags().GetString("resume"); cmd.Flags().Changed("resume") && (dir == "" || dir == "-") {
		return errors.New("--resume needs the name of a directory")
	}
	return nil
}

// checkResume refuses what would keep a later run from resuming.
func (o *importOptions) checkResume(inputs []string) error {
	if binfmt.IsStore(parent(o.resume)) {
		return usagef("%s lies inside a store; give --resume a path outside it", o.resume)
	}
	around, _ := os.Stat(parent(o.resume))
	for _, path := range inputs {
		if path == "-" {
			return usagef("--resume needs files, because standard input cannot be read again")
		}
		if info, err := os.Stat(path); err == nil && os.SameFile(info, around) {
			return usagef("%s lies inside the input; give --resume a path outside it", o.resume)
		}
	}
	return nil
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
	if o.resume != "" {
		if err := o.checkResume(args); err != nil {
			return summary{}, err
		}
	}
	_, result, err := e.importGraph(args, e.output, orient.Options{Replace: o.force, Checkpoint: o.resume})
	if err != nil {
		return summary{}, err
	}
	s := figures(
		field{"vertices", result.Vertices},
		field{"edges", result.Edges},
		field{"self_loops", result.SelfLoops},
		field{"duplicate_edges", result.DuplicateEdges},
	)
	if o.resume != "" {
		s.fields = append(s.fields, field{"resumed_tasks", result.Resumed})
	}
	return s, nil
}
