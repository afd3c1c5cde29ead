package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/ego"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/write/table"
	"github.com/dmgt-go/dmgt/mgt"
)

type listOptions struct {
	vertex      string
	vertexGiven bool // which it may be even if vertex is empty
}

func listCommand(e *env) *cobra.Command {
	var opts listOptions
	cmd := &cobra.Command{
		Use:   "list GRAPH...",
		Short: "Print every triangle, or those of one vertex",
		Long: "Print every triangle once, as three ids on a line, in no particular order.\n" +
			"With --json and without -o the triangles are only counted.\n\n" +
			"--vertex prints the triangles of one vertex, with its id first, and reads only the\n" +
			"lists of its neighbours. The first such run on a store also sorts the edges by their\n" +
			"other end, and keeps that in the store.\n\n" + graphHelp,
		Example: `  dmgt list edges.txt | head
  dmgt list graph.store --vertex alice
  dmgt list graph.store -o triangles.csv.zst --json`,
		Args:   graphArgs,
		PreRun: func(cmd *cobra.Command, _ []string) { opts.vertexGiven = cmd.Flags().Changed("vertex") },
		RunE:   e.runs(opts.run),
	}
	e.tableFlag(cmd)
	cmd.Flags().StringVar(&opts.vertex, "vertex", "", "print only the triangles of the vertex with id `V`")
	e.clusterFlags(cmd)
	return cmd
}

func (o *listOptions) run(e *env, args []string) (summary, error) {
	if o.vertexGiven {
		return o.runVertex(e, args)
	}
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

func (o *listOptions) runVertex(e *env, args []string) (summary, error) {
	if o.vertex == "" {
		return summary{}, usagef("--vertex is empty; give it an id")
	}
	t, err := e.startTable(args, []string{"u", "v", "w"}, false)
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, triangle ego.Row) {
		cell(rows, triangle.Vertex)
		cell(rows, triangle.U)
		cell(rows, triangle.V)
	})
	result, err := ego.Triangles(e.ctx, t.graph, o.vertex, ego.Options{Budget: e.budget, Progress: e.progress()}, visit)
	return t.finish(err, result.Usage, []field{{"triangles", result.Triangles}, {"degree", result.Degree}})
}
