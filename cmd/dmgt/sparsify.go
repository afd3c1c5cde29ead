package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type sparsifyOptions struct {
	thinning thinningFlags
	seed     uint64
}

// thinningFlags say which edges sparsify and communities keep.
type thinningFlags struct {
	method    string
	keep, min fraction
}

// register adds the flags. The command names that of the method.
func (t *thinningFlags) register(f *pflag.FlagSet, name, usage string) {
	t.keep.value = 0.5
	t.min.value = 0.1
	choiceFlag(f, &t.method, name, usage, "global", "local", "jaccard")
	f.Var(&t.keep, "keep", "global, local: keep an edge with the probability `Q`")
	f.Var(&t.min, "min", "jaccard: keep the edges with an index of `J` or more")
}

func sparsifyCommand(e *env) *cobra.Command {
	var opts sparsifyOptions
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
	opts.thinning.register(cmd.Flags(), "method", "choose the edges by `NAME`: %s")
	cmd.Flags().Uint64Var(&opts.seed, "seed", 0, "global, local: draw the sample number `S`")
	e.tableFlag(cmd)
	return cmd
}

func (o *sparsifyOptions) check(*cobra.Command, []string) error {
	switch jaccard := sparsify.Method(o.thinning.method) == sparsify.Jaccard; {
	case o.thinning.method == "":
		return errors.New("expected --method global, local or jaccard")
	case jaccard && o.thinning.keep.given:
		return errors.New("--keep does not apply to jaccard, which takes --min")
	case !jaccard && o.thinning.min.given:
		return fmt.Errorf("--min does not apply to %s, which takes --keep", o.thinning.method)
	}
	return nil
}

func (o *sparsifyOptions) run(e *env, args []string) (summary, error) {
	t, err := e.startTable(args, []string{"u", "v"}, false)
	if err != nil {
		return summary{}, err
	}
	visit := visitor(t, func(rows *table.Rows, row sparsify.Row) {
		cell(rows, row.U)
		cell(rows, row.V)
	})
	// The library would take zeros for its defaults.
	opts := sparsify.Options{
		Budget: e.budget, Progress: e.progress(), Method: sparsify.Method(o.thinning.method),
		Keep: o.thinning.keep.nonzero(), Min: o.thinning.min.value, Seed: o.seed,
	}
	if opts.Min == 0 {
		opts.Method, opts.Keep = sparsify.Global, 1
	}
	result, err := sparsify.Edges(e.ctx, t.graph, opts, visit)
	return t.finish(err, result.Usage, []field{{"edges", result.Edges}, {"dropped_edges", t.graph.Info().Edges - result.Edges}})
}
