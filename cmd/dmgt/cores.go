package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/cores"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type coresOptions struct{ top positive }

func coresCommand(e *env) *cobra.Command {
	var opts coresOptions
	cmd := &cobra.Command{
		Use:   "cores GRAPH...",
		Short: "Print each vertex's core number",
		Long: "Print the core number of each vertex: the highest K for which it lies in a subgraph\n" +
			"whose vertices all have at least K neighbours there. It holds 8 bytes of memory for\n" +
			"each vertex.\n\n" + graphHelp,
		Example: `  dmgt cores edges.txt --top 10
  dmgt cores graph.store --json`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	e.tableFlag(cmd)
	topFlag(cmd, &opts.top)
	return cmd
}

func (o *coresOptions) run(e *env, args []string) (summary, error) {
	t, err := e.table(args, "vertex", "core")
	if err != nil {
		return summary{}, err
	}
	opts := cores.Options{Budget: e.budget, Progress: e.progress(), Top: int64(o.top)}
	result, err := cores.Decompose(e.ctx, t.graph, opts, visitor(t, func(rows *table.Rows, row cores.Row) {
		cell(rows, row.Vertex)
		rows.Int(row.Core)
	}))
	return t.finish(err, result.Usage, withSizes(t.graph, field{"max_core", result.MaxCore}))
}
