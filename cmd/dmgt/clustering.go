package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type clusteringOptions struct {
	top positive
	by  string
}

func clusteringCommand(e *env) *cobra.Command {
	var opts clusteringOptions
	cmd := &cobra.Command{
		Use:   "clustering GRAPH...",
		Short: "Print each vertex's triangles and clustering coefficient",
		Long: "Print the degree, the triangles and the clustering coefficient of each vertex. The\n" +
			"coefficient is the share of the pairs of its neighbours that are neighbours too,\n" +
			"and 0 below degree 2. The summary of --json is that of 'dmgt stats'.\n\n" + graphHelp,
		Example: `  dmgt clustering edges.txt -o clustering.csv
  dmgt clustering graph.store --top 10
  dmgt clustering graph.store --top 100 --by degree`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	e.tableFlag(cmd)
	topFlag(cmd, &opts.top)
	choiceFlag(cmd.Flags(), &opts.by, "by", "rank --top by `COLUMN`: %s (default: triangles)", "triangles", "clustering", "degree")
	e.clusterFlags(cmd)
	return cmd
}

func (o *clusteringOptions) run(e *env, args []string) (summary, error) {
	if o.by != "" && o.top == 0 {
		return summary{}, usagef("--by ranks the rows of --top; add --top N")
	}
	t, err := e.table(args, "vertex", "degree", "triangles", "clustering")
	if err != nil {
		return summary{}, err
	}
	opts := clustering.Options{Top: int64(o.top), By: clustering.Column(o.by)}
	result, err := e.measureClustering(t.graph, opts, visitor(t, func(rows *table.Rows, row clustering.Row) {
		cell(rows, row.Vertex)
		rows.Int(row.Degree)
		rows.Int(int64(row.Triangles))
		rows.Float(row.Clustering)
	}))
	if err != nil {
		return summary{}, err
	}
	return t.finish(nil, result.Usage, e.statsSummary(t.graph, result).fields)
}
