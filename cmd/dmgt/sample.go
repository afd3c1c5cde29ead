package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/estimate"
)

const sampleHelp = `With --sample Q, estimate it from that share of the edges, which are chosen while
they are read. The JSON then adds low and high, the ends of a 95% interval, and
its vertices and edges are those of the sample.`

// fewTriangles is the count in a sample below which its interval is itself a guess.
const fewTriangles = 30

// sampleOptions are the flags that make count an estimate.
type sampleOptions struct {
	share fraction
	seed  uint64
}

// register adds the flags to count, and their checks to its Args.
func (o *sampleOptions) register(cmd *cobra.Command) {
	cmd.Flags().Var(&o.share, "sample", "estimate from the share `Q` of the edges, such as 0.1")
	cmd.Flags().Uint64Var(&o.seed, "seed", 0, "with --sample: draw the sample number `S`")
	cmd.Args = cobra.MatchAll(cmd.Args, func(cmd *cobra.Command, _ []string) error {
		switch given := cmd.Flags().Changed; {
		case given("seed") && !o.share.given:
			return errors.New("--seed applies only to --sample")
		case o.share.given && o.share.value == 0:
			return errors.New("--sample takes a number above 0 and up to 1")
		case o.share.given && given("plan"):
			return errors.New("--plan describes an exact count, so leave out --sample")
		}
		return nil
	})
}

func (o *sampleOptions) run(e *env, args []string) (summary, error) {
	result, err := o.estimate(e, args)
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	switch {
	case o.share.value == 1:
	case result.SampleTriangles < fewTriangles:
		e.console.note(fmt.Sprintf("the 95%% interval is %d to %d, but the sample's triangles number only %d; raise --sample for a better estimate",
			result.Low, result.High, result.SampleTriangles))
	case !e.flags.json:
		e.console.note(fmt.Sprintf("the 95%% interval is %d to %d", result.Low, result.High))
	}
	return summary{text: fmt.Sprintln(result.Triangles), fields: []field{
		{"triangles", result.Triangles}, {"low", result.Low}, {"high", result.High},
		{"sample", o.share.value}, {"seed", o.seed}, {"sample_triangles", result.SampleTriangles},
		{"vertices", result.SampleVertices}, {"edges", result.SampleEdges},
	}}, nil
}

func (o *sampleOptions) estimate(e *env, args []string) (estimate.Result, error) {
	options := func() estimate.Options { // opening the graph may hide the progress
		return estimate.Options{Budget: e.budget, Progress: e.progress(), Note: e.console.note, Keep: o.share.value, Seed: o.seed}
	}
	if _, ok := findStore(args); ok {
		store, err := e.openGraph(args)
		if err != nil {
			return estimate.Result{}, err
		}
		return estimate.Count(e.ctx, store, options())
	}
	src, err := e.openSource(args)
	if err != nil {
		return estimate.Result{}, err
	}
	return estimate.CountSource(e.ctx, src, options())
}
