package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/search"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type searchOptions struct {
	vertex  string
	k       int
	noIndex bool
}

func searchCommand(e *env) *cobra.Command {
	var opts searchOptions
	cmd := &cobra.Command{
		Use:   "search GRAPH... --vertex V --k K",
		Short: "Print the truss communities of a vertex",
		Long: "Print the edges of the K-truss communities that a vertex belongs to. In the K-truss\n" +
			"every edge lies in at least K-2 triangles, and a community is the edges that those\n" +
			"triangles join. The first search in a store builds an index there, in up to 10 bytes\n" +
			"of memory an edge; later ones read little more than their answer. Any other GRAPH is\n" +
			"searched as with --no-index.\n\n" + graphHelp,
		Example: `  dmgt search graph.store --vertex alice --k 4
  dmgt search edges.txt --vertex 17 --k 10 --json`,
		Args: cobra.MatchAll(graphArgs, needsFlag("vertex", "V"), needsFlag("k", "K"), opts.check),
		RunE: e.runs(opts.run),
	}
	cmd.Flags().StringVar(&opts.vertex, "vertex", "", "find the communities of the vertex with id `V`")
	cmd.Flags().IntVarP(&opts.k, "k", "k", 0, "within the `K`-truss, for K from 3 up")
	cmd.Flags().BoolVar(&opts.noIndex, "no-index", false, "peel the K-truss instead, and add nothing to the store")
	e.tableFlag(cmd)
	return cmd
}

func (o *searchOptions) check(*cobra.Command, []string) error {
	if o.k < 3 {
		return errors.New("--k must be at least 3, since triangles join a community; 'dmgt components' needs none")
	}
	return nil
}

func (o *searchOptions) run(e *env, args []string) (summary, error) {
	t, err := e.table(args, "community", "u", "v")
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row search.Row) {
		rows.Int(row.Community)
		cell(rows, row.U)
		cell(rows, row.V)
	})
	find := search.Find
	if _, kept := findStore(args); o.noIndex || !kept {
		find = search.FindWithoutIndex
	}
	result, err := find(e.ctx, t.graph, o.vertex, o.k, search.Options{Budget: e.budget, Progress: e.progress()}, visit)
	return t.finish(err, result.Usage, []field{{"communities", result.Communities}, {"edges", result.Edges}})
}
