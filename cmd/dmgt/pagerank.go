package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/pagerank"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type pagerankOptions struct {
	damping    fraction
	iterations positive
	top        positive
}

func pagerankCommand(e *env) *cobra.Command {
	opts := pagerankOptions{damping: fraction{value: 0.85}}
	cmd := &cobra.Command{
		Use:   "pagerank GRAPH...",
		Short: "Print each vertex's PageRank",
		Long: "Print the PageRank of each vertex: the share of its time that a random walk spends\n" +
			"there. Ranks start even and add up to 1, and the rank of a vertex without neighbours\n" +
			"is spread evenly. They are the same with any --memory and --threads.\n\n" + graphHelp,
		Example: `  dmgt pagerank edges.txt --top 10
  dmgt pagerank graph.store --memory 64MiB --iterations 20 -o ranks.parquet`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	cmd.Flags().Var(&opts.damping, "damping", "follow an edge with the chance `D`, and otherwise jump to any vertex")
	cmd.Flags().Var(&opts.iterations, "iterations", "run `N` iterations (default: until the ranks change by less than 1e-10 in all)")
	e.tableFlag(cmd)
	topFlag(cmd, &opts.top)
	return cmd
}

func (o *pagerankOptions) run(e *env, args []string) (summary, error) {
	if o.damping.value == 1 && o.iterations == 0 {
		return summary{}, usagef("with --damping 1 the ranks may never settle; add --iterations")
	}
	t, err := e.table(args, "vertex", "pagerank")
	if err != nil {
		return summary{}, err
	}
	opts := pagerank.Options{
		Budget:     e.budget,
		Progress:   e.progress(),
		Damping:    o.damping.nonzero(),
		Iterations: int(o.iterations),
		Top:        int64(o.top),
	}
	result, err := pagerank.Rank(e.ctx, t.graph, opts, visitor(t, func(rows *table.Rows, row pagerank.Row) {
		cell(rows, row.Vertex)
		rows.Float(row.Rank)
	}))
	return t.finish(err, result.Usage, withSizes(t.graph, field{"iterations", result.Iterations}, field{"change", result.Change}))
}
