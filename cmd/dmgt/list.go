package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/internal/store"
	"github.com/dmgt-go/dmgt/internal/table"
	"github.com/dmgt-go/dmgt/mgt"
)

type listOptions struct{}

func init() { register(listCommand) }

func listCommand(e *env) *cobra.Command {
	var opts listOptions
	cmd := &cobra.Command{
		Use:   "list GRAPH...",
		Short: "Print every triangle",
		Long: "Print every triangle once, as three ids on a line, in no particular order.\n" +
			"With --json and without -o the triangles are only counted.\n\n" + graphHelp,
		Example: `  dmgt list edges.txt | head
  dmgt list graph.store -o triangles.csv.zst --json`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	e.outputFlag(cmd, "write to `FILE`: .parquet, or .tsv or .csv, alone or with .gz, .zst or .lz4 added")
	return cmd
}

func (*listOptions) run(e *env, args []string) (summary, error) {
	if !e.wantsTable() {
		return new(countOptions).run(e, args)
	}
	if err := e.checkTable(args); err != nil {
		return summary{}, err
	}
	graph, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	out, err := e.createTable([]string{"u", "v", "w"}, table.Options{})
	if err != nil {
		return summary{}, err
	}
	kind := (*store.Store)(graph).Shape().Kind
	rows := make([]*table.Rows, e.budget.Threads)
	opts := mgt.Options{Budget: e.budget, Progress: e.progress(), Concurrent: true}
	result, err := mgt.List(e.ctx, graph, opts, func(b *mgt.Batch) error {
		if rows[b.Worker] == nil {
			rows[b.Worker] = out.Rows()
		}
		return rows[b.Worker].AddTriangles(b.Triangles, kind, b.AppendID)
	})
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	return summary{fields: passFields(graph, result)}, e.commitTable(out)
}
