package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/similarity"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type similarityOptions struct {
	pairs, curve bool
	min          fraction
	bins         int
}

func similarityCommand(e *env) *cobra.Command {
	var opts similarityOptions
	cmd := &cobra.Command{
		Use:   "similarity GRAPH...",
		Short: "Print the common neighbours and Jaccard index of edges or pairs",
		Long: `Print for each edge how many neighbours its ends have in common, and their Jaccard
index: common / (degree of u + degree of v - common).

With --pairs, do so for all pairs of vertices with a common neighbour. A vertex of
degree d alone makes d(d-1)/2 of them; --min saves both rows and time.

With --curve, print the transition curve instead. For each bin of indices, from its
jaccard up to the next, it has the pairs that are edges, those that are not, the
share of edges, and the F1 score of taking all pairs from that bin up for edges.

The summary of --json has the graph's triangles too, except with --pairs.

` + graphHelp,
		Example: `  dmgt similarity edges.txt -o jaccard.parquet
  dmgt similarity graph.store --pairs --min 0.5
  dmgt similarity edges.txt --curve --bins 20 --json -o curve.csv`,
		Args: cobra.MatchAll(graphArgs, opts.check),
		RunE: e.runs(opts.run),
	}
	f := cmd.Flags()
	f.BoolVar(&opts.pairs, "pairs", false, "compare all pairs with a common neighbour, not only the edges")
	f.Var(&opts.min, "min", "keep the rows with an index of `J` or more")
	f.BoolVar(&opts.curve, "curve", false, "print the transition curve, and find the threshold with the best F1")
	f.IntVar(&opts.bins, "bins", 100, "with --curve: use `N` bins")
	e.tableFlag(cmd)
	e.clusterFlags(cmd)
	return cmd
}

func (o *similarityOptions) check(cmd *cobra.Command, _ []string) error {
	switch {
	case o.curve && (o.pairs || o.min.given):
		return errors.New("--curve covers all pairs, so leave out --pairs and --min")
	case !o.curve && cmd.Flags().Changed("bins"):
		return errors.New("--bins applies only to --curve")
	case o.bins < 1 || o.bins > similarity.MaxBins:
		return fmt.Errorf("--bins takes a whole number from 1 to %d", similarity.MaxBins)
	}
	return nil
}

func (o *similarityOptions) run(e *env, args []string) (summary, error) {
	if o.curve {
		return o.runCurve(e, args)
	}
	t, err := e.table(args, "u", "v", "common", "jaccard")
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row similarity.Row) {
		cell(rows, row.U)
		cell(rows, row.V)
		rows.Int(row.Common)
		rows.Float(row.Jaccard)
	})
	find := similarity.Edges
	if o.pairs {
		find = similarity.Pairs
	}
	opts := similarity.Options{Budget: e.budget, Progress: e.progress(), Note: e.console.note, Min: o.min.value}
	result, err := find(e.ctx, t.graph, opts, visit)
	fields := withSizes(t.graph, field{"pairs", result.Pairs})
	if !o.pairs {
		fields = append(fields, field{"triangles", result.Triangles})
	}
	return t.finish(err, result.Usage, fields)
}

func (o *similarityOptions) runCurve(e *env, args []string) (summary, error) {
	t, err := e.table(args, "jaccard", "edges", "non_edges", "ratio", "f1")
	if err != nil {
		return summary{}, err
	}
	opts := similarity.CurveOptions{Budget: e.budget, Progress: e.progress(), Note: e.console.note, Bins: o.bins}
	result, err := similarity.Curve(e.ctx, t.graph, opts)
	if err != nil {
		return summary{}, err
	}
	err = writeAll(t, result.Bins, func(rows *table.Rows, bin similarity.Bin) {
		rows.Float(bin.Jaccard)
		rows.Int(bin.Edges)
		rows.Int(bin.NonEdges)
		rows.Float(bin.Ratio)
		rows.Float(bin.F1)
	})
	fields := withSizes(t.graph, field{"best_threshold", result.BestThreshold}, field{"best_f1", result.BestF1}, field{"bins", len(result.Bins)})
	s, err := t.finish(err, result.Usage, append(fields, field{"triangles", result.Triangles}))
	if err == nil && !e.flags.json {
		e.console.note(fmt.Sprintf("the best F1 is %.4g, at the threshold %v", result.BestF1, result.BestThreshold))
	}
	return s, err
}
