package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/truss"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type trussOptions struct {
	k   int // 0 if it was not given
	max bool
}

func trussCommand(e *env) *cobra.Command {
	var opts trussOptions
	cmd := &cobra.Command{
		Use:   "truss GRAPH...",
		Short: "Print each edge's trussness, or the edges of one truss",
		Long: "Print \"u v truss\" for every edge. The k-truss is the largest subgraph in which every\n" +
			"edge lies in at least k-2 triangles, and an edge's trussness is the highest such k.\n\n" +
			"--k and --max print one truss, and cost less. With --k the last column is K, which\n" +
			"the edge's trussness may exceed; --json also finds the maximal truss, for max_truss.\n\n" + graphHelp,
		Example: `  dmgt truss edges.txt -o truss.parquet
  dmgt truss graph.store --k 5 --memory 256MiB
  dmgt truss graph.store --max --json`,
		Args: cobra.MatchAll(graphArgs, opts.check),
		RunE: e.runs(opts.run),
	}
	cmd.Flags().IntVarP(&opts.k, "k", "k", 0, "print only the edges of the `K`-truss, for K from 2 up")
	cmd.Flags().BoolVar(&opts.max, "max", false, "print only the edges of the highest truss")
	e.tableFlag(cmd)
	return cmd
}

func (o *trussOptions) check(cmd *cobra.Command, _ []string) error {
	switch given := cmd.Flags().Changed("k"); {
	case given && o.max:
		return errors.New("--k and --max each choose a truss; give one of them")
	case given && o.k < 2:
		return fmt.Errorf("--k must be at least 2, not %d", o.k)
	}
	return nil
}

func (o *trussOptions) run(e *env, args []string) (summary, error) {
	t, err := e.table(args, "u", "v", "truss")
	if err != nil {
		return summary{}, err
	}
	opts := truss.Options{Budget: e.budget, Progress: e.progress()}
	visit := visitor(t, func(rows *table.Rows, edge truss.Row) {
		cell(rows, edge.U)
		cell(rows, edge.V)
		rows.Int(int64(edge.Truss))
	})
	if o.k == 0 && !o.max {
		result, err := truss.Decompose(e.ctx, t.graph, opts, visit)
		return t.finish(err, result.Usage, []field{
			{"max_truss", result.MaxTruss},
			{"edges", result.Edges},
			{"method", result.Method},
			{"wanted_memory_bytes", e.capFor(result.WantedMemory)},
			{"profile", result.Profile},
		})
	}
	var found, highest truss.Subgraph
	if o.max {
		found, err = truss.Max(e.ctx, t.graph, opts, visit)
		highest.K = found.K
	} else if found, err = truss.Extract(e.ctx, t.graph, o.k, opts, visit); err == nil && e.flags.json {
		highest, err = truss.Max(e.ctx, t.graph, opts, nil)
	}
	e.usage.add(highest.Usage)
	return t.finish(err, found.Usage, []field{
		{"max_truss", highest.K},
		{"k", found.K},
		{"edges", found.Edges},
		{"method", found.Method},
	})
}
