package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/gen"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type generateOptions struct {
	graph gen.Graph
	like  []string
}

func generateCommand(e *env) *cobra.Command {
	var opts generateOptions
	cmd := &cobra.Command{
		Use:   "generate MODEL --vertices N --edges M",
		Short: "Print the edges of a random graph",
		Long: `Print the edges of a random graph, with ids from 0 to N-1 and no self-loops. The
same flags and seed give the same bytes on any machine. MODEL is one of:

  gnp       every pair with the same chance; about M edges, all distinct
  pa        preferential attachment; M edges, of which a few repeat
  chung-lu  a power law, or the degrees of a graph; M edges, all distinct
  bter      chung-lu with a chosen average clustering; M edges, all distinct
  kron      the Graph500 Kronecker graph; M edges, of which some repeat`,
		Example: `  dmgt generate kron --vertices 1000000 --edges 16000000 -o kron.tsv.zst
  dmgt generate bter --like graph.store --clustering 0.4 --seed 7 | dmgt count -`,
		ValidArgs: []string{"gnp", "pa", "chung-lu", "bter", "kron"},
		Args:      opts.check,
		RunE:      e.runs(opts.run),
	}
	f, g := cmd.Flags(), &opts.graph
	f.Int64Var(&g.Vertices, "vertices", 0, "use `N` vertices (default with --like: as many as GRAPH has)")
	f.Int64Var(&g.Edges, "edges", 0, "draw `M` edges (default with --like: keep the average degree of GRAPH)")
	f.Uint64Var(&g.Seed, "seed", 0, "draw the graph number `S`")
	f.Float64Var(&g.Exponent, "exponent", 0, "chung-lu, bter: give the power law the exponent `X` (default 2.5)")
	f.Int64Var(&g.MaxDegree, "max-degree", 0, "chung-lu, bter: end the power law at degree `D` (default: about the root of 2M)")
	f.StringArrayVar(&opts.like, "like", nil, "chung-lu, bter: take the degrees of `GRAPH`; repeat it for a union of files")
	f.Float64Var(&g.Clustering, "clustering", 0, "bter: aim for the average clustering `C` (default 0.3)")
	e.tableFlag(cmd)
	return cmd
}

// check refuses what it can before --like is imported, and the zeros that the
// library would take for defaults.
func (o *generateOptions) check(cmd *cobra.Command, args []string) error {
	all := cmd.ValidArgs
	if len(args) != 1 {
		return fmt.Errorf("expected one MODEL: %s", strings.Join(all, ", "))
	}
	if !slices.Contains(all, args[0]) {
		return fmt.Errorf("unknown model %q; expected one of %s", args[0], strings.Join(all, ", "))
	}
	g, given := &o.graph, cmd.Flags().Changed
	g.Model = gen.Model(args[0])
	byDegree := []string{"chung-lu", "bter"}
	for _, flag := range []struct {
		name   string
		models []string
		valid  bool
		want   string
	}{
		{"vertices", all, g.Vertices >= 2, "a whole number from 2 up"},
		{"edges", all, g.Edges >= 1, "a whole number from 1 up"},
		{"exponent", byDegree, g.Exponent > 1, "a number from 1.1 to 10"},
		{"max-degree", byDegree, g.MaxDegree >= 1, "a whole number from 1 up"},
		{"like", byDegree, !slices.Contains(o.like, ""), "a graph"},
		{"clustering", []string{"bter"}, g.Clustering > 0 && g.Clustering <= 1, "a number above 0 and up to 1"},
	} {
		switch {
		case !given(flag.name):
		case !slices.Contains(flag.models, args[0]):
			return fmt.Errorf("--%s does not apply to %s, only to %s", flag.name, args[0], strings.Join(flag.models, " and "))
		case !flag.valid:
			return fmt.Errorf("--%s takes %s", flag.name, flag.want)
		}
	}
	switch like := given("like"); {
	case like && (given("exponent") || given("max-degree")):
		return errors.New("--like gives the degrees, so leave out --exponent and --max-degree")
	case !like && !(given("vertices") && given("edges")):
		return errors.New("expected --vertices N and --edges M")
	case !like && given("format"):
		return errors.New("--format applies only to --like; the extension of -o gives the format of the output")
	}
	return nil
}

func (o *generateOptions) run(e *env, _ []string) (_ summary, err error) {
	if err := e.checkTable(o.like); err != nil {
		return summary{}, err
	}
	if len(o.like) > 0 {
		if o.graph.Like, err = e.openGraph(o.like); err != nil {
			return summary{}, err
		}
	}
	var out *table.Writer
	visit := func(*gen.Batch) error { return nil }
	if e.wantsTable() {
		if out, visit, err = edgeTable(e); err != nil {
			return summary{}, err
		}
	}
	result, err := gen.Generate(e.ctx, o.graph, gen.Options{Budget: e.budget, Progress: e.progress(), Concurrent: true}, visit)
	if errors.Is(err, gen.ErrParameter) {
		return summary{}, usageError(err.Error())
	} else if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	if out != nil {
		err = e.commitTable(out)
	}
	return summary{fields: []field{
		{"model", o.graph.Model}, {"vertices", result.Vertices}, {"edges", result.Edges}, {"seed", o.graph.Seed},
	}}, err
}

// edgeTable returns the command's table, and a callback that formats batches on all
// cores and adds them in order. An ordered table's Rows holds a whole batch of the
// longest ids, so it passes nothing on until its turn to flush.
func edgeTable(e *env) (*table.Writer, func(*gen.Batch) error, error) {
	out, err := e.createTable([]string{"u", "v"}, table.Options{Ordered: true})
	if err != nil {
		return nil, nil, err
	}
	// The table has paid for one such Rows. Workers get up to half of what is left.
	each := table.Memory("", 1)
	e.budget.Threads = int(min(int64(e.budget.Threads), 1+e.budget.Memory/2/each))
	if err := e.moveToHeap(int64(e.budget.Threads-1)*each, "writing the output"); err != nil {
		return nil, nil, err
	}
	rows := make([]*table.Rows, e.budget.Threads)
	return out, func(b *gen.Batch) error {
		if rows[b.Worker] == nil {
			rows[b.Worker] = out.Rows()
		}
		if err := rows[b.Worker].AddEdges(b.U, b.V, ident.Signed, nil); err != nil {
			return err
		}
		if err := b.Wait(); err != nil {
			return err
		}
		return rows[b.Worker].Flush()
	}, nil
}
