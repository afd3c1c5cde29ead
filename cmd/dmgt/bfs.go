package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/bfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type bfsOptions struct{ source string }

func bfsCommand(e *env) *cobra.Command {
	var opts bfsOptions
	cmd := &cobra.Command{
		Use:   "bfs GRAPH... --source V",
		Short: "Print each vertex's distance from a source",
		Long: "Search breadth first, and print each vertex that the source reaches with its depth:\n" +
			"the edges on a shortest path to it. Memory must hold about 4.6 bytes a vertex.\n\n" + graphHelp,
		Example: `  dmgt bfs edges.txt --source 0 --json
  dmgt bfs graph.store --source alice -o depths.csv`,
		Args: cobra.MatchAll(graphArgs, needsFlag("source", "V")),
		RunE: e.runs(opts.run),
	}
	cmd.Flags().StringVar(&opts.source, "source", "", "start at the vertex with id `V`")
	e.tableFlag(cmd)
	return cmd
}

func (o *bfsOptions) run(e *env, args []string) (summary, error) {
	t, err := e.table(args, "vertex", "depth")
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row bfs.Row) {
		cell(rows, row.Vertex)
		rows.Int(row.Depth)
	})
	result, err := bfs.Search(e.ctx, t.graph, o.source, bfs.Options{Budget: e.budget, Progress: e.progress()}, visit)
	return t.finish(err, result.Usage, withSizes(t.graph, field{"reached", result.Reached}, field{"depth", result.Depth}))
}
