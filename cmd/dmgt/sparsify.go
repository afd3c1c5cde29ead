package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type sparsifyOptions struct {
	method    string
	keep, min fraction
	seed      uint64
}

func init() { register(sparsifyCommand) }

func sparsifyCommand(e *env) *cobra.Command {
	opts := sparsifyOptions{keep: fraction{value: 0.5}, min: fraction{value: 0.1}}
	cmd := &cobra.Command{
		Use:   "sparsify GRAPH... --method NAME",
		Short: "Print a part of the edges",
		Long: `Print the edges that a method keeps, as an edge list. The methods are:

  global   each edge with the probability --keep
  local    those, and one random edge of each vertex that would lose all
  jaccard  the edges whose ends have a Jaccard index of --min or more

` + graphHelp,
		Example: `  dmgt sparsify edges.txt --method local --keep 0.2 --seed 7 -o thin.tsv.zst
  dmgt sparsify graph.store --method jaccard --min 0.1 | dmgt stats -`,
		Args: cobra.MatchAll(graphArgs, opts.check),
		RunE: e.runs(opts.run),
	}
	f := cmd.Flags()
	methods := choice{&opts.method, []string{string(sparsify.Global), string(sparsify.Local), string(sparsify.Jaccard)}}
	f.Var(methods, "method", "choose the edges by `NAME`: "+methods.list())
	f.Var(&opts.keep, "keep", "global, local: keep an edge with the probability `Q`")
	f.Uint64Var(&opts.seed, "seed", 0, "global, local: draw the sample number `S`")
	f.Var(&opts.min, "min", "jaccard: keep the edges with an index of `J` or more")
	e.tableFlag(cmd)
	return cmd
}

func (o *sparsifyOptions) check(*cobra.Command, []string) error {
	switch jaccard := sparsify.Method(o.method) == sparsify.Jaccard; {
	case o.method == "":
		return errors.New("expected --method global, local or jaccard")
	case jaccard && o.keep.given:
		return errors.New("--keep does not apply to jaccard, which takes --min")
	case !jaccard && o.min.given:
		return fmt.Errorf("--min does not apply to %s, which takes --keep", o.method)
	}
	return nil
}

func (o *sparsifyOptions) run(e *env, args []string) (summary, error) {
	t, err := e.edgeList(args)
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row sparsify.Row) {
		cell(rows, row.U)
		cell(rows, row.V)
	})
	// The library would take zeros for its defaults.
	opts := sparsify.Options{
		Budget: e.budget, Progress: e.progress(), Method: sparsify.Method(o.method),
		Keep: max(o.keep.value, math.SmallestNonzeroFloat64), Min: o.min.value, Seed: o.seed,
	}
	if opts.Min == 0 {
		opts.Method, opts.Keep = sparsify.Global, 1
	}
	result, err := sparsify.Edges(e.ctx, t.graph, opts, visit)
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	return summary{fields: []field{{"edges", result.Edges}, {"dropped_edges", t.graph.Info().Edges - result.Edges}}}, t.commit()
}
