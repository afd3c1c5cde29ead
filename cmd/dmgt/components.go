package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/components"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

func componentsCommand(e *env) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "components GRAPH...",
		Short: "Print each vertex's connected component",
		Long: "Print the connected component of each vertex. Components are numbered from 0, in\n" +
			"the order of their least ids. Memory must hold a little over 4 bytes a vertex.\n\n" + graphHelp,
		Example: `  dmgt components edges.txt --json
  dmgt components graph.store -o components.csv`,
		Args: graphArgs,
		RunE: e.runs(runComponents),
	}
	e.tableFlag(cmd)
	return cmd
}

func runComponents(e *env, args []string) (summary, error) {
	t, err := e.table(args, "vertex", "component")
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row components.Row) {
		cell(rows, row.Vertex)
		rows.Int(row.Component)
	})
	result, err := components.Find(e.ctx, t.graph, components.Options{Budget: e.budget, Progress: e.progress()}, visit)
	return t.finish(err, result.Usage, withSizes(t.graph, field{"components", result.Components}, field{"largest", result.Largest}))
}
