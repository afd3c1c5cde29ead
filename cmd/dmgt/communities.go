package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type communitiesOptions struct {
	method     string
	seed       uint64
	iterations positive
	resolution resolution
	thinning   thinningFlags
}

func communitiesCommand(e *env) *cobra.Command {
	opts := communitiesOptions{method: string(community.Leiden)}
	cmd := &cobra.Command{
		Use:   "communities GRAPH...",
		Short: "Print each vertex's community",
		Long: `Print the community of each vertex. Communities are numbered from 0, in the order
of their least ids. The same graph, flags and seed give the same result on any
machine. Memory must hold 33 to 45 bytes a vertex; edges may stay on disk.

  leiden    the highest modularity, and every community connected
  louvain   a little less modularity, sooner
  lpa       label propagation: each vertex joins most of its neighbours
  hybrid    label propagation for the first level, then louvain
  infomap   the shortest codelength, with many small communities

` + graphHelp,
		Example: `  dmgt communities edges.txt -o communities.csv --json
  dmgt communities graph.store --method infomap --seed 7
  dmgt communities graph.store --resolution 4 --sparsify local --keep 0.3`,
		Args: cobra.MatchAll(graphArgs, opts.check),
		RunE: e.runs(opts.run),
	}
	f := cmd.Flags()
	choiceFlag(f, &opts.method, "method", "find them by `NAME`: %s", "leiden", "louvain", "lpa", "hybrid", "infomap")
	f.Uint64Var(&opts.seed, "seed", 0, "order the vertices and break ties by the number `S`")
	opts.resolution.register(cmd)
	f.Var(&opts.iterations, "iterations", "go through all levels up to `N` times (default: 1, but leiden and infomap go on while they gain, up to 10)")
	opts.thinning.register(f, "sparsify", "find them on the edges that `NAME` keeps, and score them on all: %s")
	e.tableFlag(cmd)
	e.clusterFlags(cmd)
	return cmd
}

// A resolution is a flag that holds that of modularity, or 0 if it was not given.
type resolution float64

func (r *resolution) register(cmd *cobra.Command) {
	cmd.Flags().Var(r, "resolution", "give modularity the resolution `R`; a higher one favours smaller communities (default 1)")
}

func (r *resolution) Type() string   { return "number" }
func (r *resolution) String() string { return fmt.Sprint(float64(*r)) }

func (r *resolution) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !(x > 0 && x <= community.MaxResolution) {
		return fmt.Errorf("expected a number above 0, and at most %g", community.MaxResolution)
	}
	*r = resolution(x)
	return nil
}

// check refuses the flags that would have no effect.
func (o *communitiesOptions) check(*cobra.Command, []string) error {
	switch {
	case o.thinning.keep.given && o.thinning.method != "global" && o.thinning.method != "local":
		return errors.New("--keep needs --sparsify global or --sparsify local")
	case o.thinning.min.given && o.thinning.method != "jaccard":
		return errors.New("--min needs --sparsify jaccard")
	case o.iterations > 1 && o.method == "lpa":
		return errors.New("--iterations does not apply to lpa, which has one level")
	}
	return nil
}

func (o *communitiesOptions) run(e *env, args []string) (summary, error) {
	if o.resolution != 0 && (o.method == "lpa" || o.method == "infomap") {
		e.console.note("--resolution changes only the modularity that is reported, not what " + o.method + " finds")
	}
	e.ctx = settings.With(e.ctx, func(s *settings.Settings) { s.NoteIgnored = true })
	t, err := e.table(args, "vertex", "community")
	if err != nil {
		return summary{}, err
	}
	if o.thinning.method == "jaccard" && o.thinning.min.value == 0 {
		o.thinning.method = "" // every edge is kept
	}
	result, err := community.Detect(e.ctx, t.graph, community.Options{
		Budget: e.budget, Progress: e.progress(),
		Method: community.Method(o.method), Seed: o.seed, Resolution: float64(o.resolution), Iterations: int(o.iterations),
		Sparsify: sparsify.Method(o.thinning.method), Keep: o.thinning.keep.nonzero(), Min: o.thinning.min.value,
	}, visitor(t, func(rows *table.Rows, row community.Row) {
		cell(rows, row.Vertex)
		rows.Int(row.Community)
	}))
	return t.finish(err, result.Usage, append(partitionFields(t.graph, result), field{"method", o.method}, field{"seed", o.seed}))
}

// partitionFields describes a partition, with more scores after its own.
func partitionFields(graph *binfmt.Store, result community.Result, more ...field) []field {
	fields := []field{
		{"communities", result.Communities}, {"modularity", result.Modularity},
		{"codelength", result.Codelength}, {"conductance", result.Conductance},
	}
	return withSizes(graph, append(append(fields, more...), field{"largest", result.Largest})...)
}
