package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/centrality"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type centralityOptions struct{ top positive }

func centralityCommand(e *env) *cobra.Command {
	var opts centralityOptions
	cmd := &cobra.Command{
		Use:   "centrality GRAPH...",
		Short: "Print each vertex's triangle centrality",
		Long: "Print the triangle centrality of each vertex: the share of the graph's triangles\n" +
			"that lie at it and its neighbours, from 0 to 1. The triangles of the vertex and of\n" +
			"the neighbours that share one with it count a third, and those of others in full.\n" +
			"With --json and without -o the triangles are only counted.\n\n" + graphHelp,
		Example: `  dmgt centrality edges.txt --top 10
  dmgt centrality graph.store --memory 64MiB -o centrality.parquet`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	e.tableFlag(cmd)
	topFlag(cmd, &opts.top)
	e.clusterFlags(cmd)
	return cmd
}

func (o *centralityOptions) run(e *env, args []string) (summary, error) {
	t, err := e.table(args, "vertex", "centrality")
	if err != nil {
		return summary{}, err
	}
	opts := centrality.Options{Budget: e.budget, Progress: e.progress(), Top: int64(o.top)}
	result, err := centrality.Measure(e.ctx, t.graph, opts, visitor(t, func(rows *table.Rows, row centrality.Row) {
		cell(rows, row.Vertex)
		rows.Float(row.Centrality)
	}))
	return t.finish(err, result.Usage, withSizes(t.graph, field{"triangles", result.Triangles}))
}
