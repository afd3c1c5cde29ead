package main

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

type scoreOptions struct {
	partition, truth string
	resolution       resolution
}

func scoreCommand(e *env) *cobra.Command {
	var opts scoreOptions
	cmd := &cobra.Command{
		Use:   "score GRAPH... --partition FILE",
		Short: "Print the quality of a partition",
		Long: `Print the modularity, codelength and mean conductance of a partition, and with
--truth its normalised mutual information (NMI) with another.

A partition has one row for each vertex: its id, and any number or text that names
its community. It may be what 'dmgt communities' wrote, in any of its formats, or
two plain columns, or - for standard input. --format, --columns and --header apply
to GRAPH alone.

` + graphHelp,
		Example: `  dmgt score edges.txt --partition communities.csv
  dmgt communities graph.store | dmgt score graph.store --partition - --truth departments.txt`,
		Args: cobra.MatchAll(graphArgs, needsFlag("partition", "FILE"), opts.check),
		RunE: e.runs(opts.run),
	}
	cmd.Flags().StringVar(&opts.partition, "partition", "", "score the partition in `FILE`")
	cmd.Flags().StringVar(&opts.truth, "truth", "", "compare it with the partition in `FILE`")
	opts.resolution.register(cmd)
	return cmd
}

func (o *scoreOptions) check(cmd *cobra.Command, args []string) error {
	switch piped := slices.Contains(args, "-"); {
	case o.truth == "" && cmd.Flags().Changed("truth"):
		return errors.New("--truth is empty; give it a file")
	case o.partition == "-" && o.truth == "-", piped && (o.partition == "-" || o.truth == "-"):
		return errors.New("only one of GRAPH, --partition and --truth can be standard input")
	}
	return nil
}

func (o *scoreOptions) run(e *env, args []string) (summary, error) {
	for _, path := range []string{o.partition, o.truth} {
		if path == "" || path == "-" {
			continue
		}
		if _, err := os.Stat(path); err != nil {
			return summary{}, vfs.Error(path, err)
		}
	}
	e.ctx = settings.With(e.ctx, func(s *settings.Settings) { s.NoteIgnored = true })
	graph, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	result, err := community.Score(e.ctx, graph, o.partition, community.ScoreOptions{
		Budget: e.budget, Progress: e.progress(), Note: e.console.note, Resolution: float64(o.resolution), Truth: o.truth,
	})
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	if o.truth == "" {
		return figures(partitionFields(graph, result)...), nil
	}
	return figures(partitionFields(graph, result, field{"nmi", result.NMI})...), nil
}
