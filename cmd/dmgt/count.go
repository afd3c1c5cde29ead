package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
	"github.com/dmgt-go/dmgt/mgt"
)

type countOptions struct {
	plan   bool
	resume string
	sample sampleOptions
	shard  shard
}

func countCommand(e *env) *cobra.Command {
	var opts countOptions
	cmd := &cobra.Command{
		Use:   "count GRAPH...",
		Short: "Print the number of triangles",
		Long:  "Print the exact number of triangles in a graph.\n\n" + sampleHelp + "\n\n" + graphHelp,
		Example: `  dmgt count edges.txt.gz
  dmgt count edges.txt --memory 64MiB --tmp /mnt/a --tmp /mnt/b
  cat part-*.txt | dmgt count - --json
  dmgt count graph.store --memory 256MiB --plan
  dmgt count graph.store --resume graph.checkpoint
  dmgt count edges.txt.gz --sample 0.1 --seed 7 --json
  dmgt count graph.store --listen 0.0.0.0:4222 --token-file token --clients 8
  dmgt count graph.store --shard 3/16 -o parts/`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	cmd.Flags().BoolVar(&opts.plan, "plan", false, "print the method and its cost instead of counting")
	cmd.Flags().StringVar(&opts.resume, "resume", "", "record finished tasks in `FILE`, and skip those that an interrupted count left there")
	opts.sample.register(cmd)
	cmd.Flags().Var(&opts.shard, "shard", "count only share `I/N`, from 0, for 'dmgt merge'; auto or auto/N takes I from Slurm or Kubernetes")
	e.outputFlag(cmd, "with --shard: write the part to `PATH`, a file or a directory")
	cmd.Args = cobra.MatchAll(cmd.Args, checkCountFlags)
	e.clusterFlags(cmd)
	return cmd
}

func checkCountFlags(cmd *cobra.Command, _ []string) error {
	given := cmd.Flags().Changed
	if given("shard") && !given("output") {
		return errors.New("--shard needs -o, for the part that 'dmgt merge' reads")
	}
	if given("output") && !given("shard") {
		return errors.New("-o is for the part of a --shard; to keep the count, redirect it with > FILE")
	}
	if path, _ := cmd.Flags().GetString("resume"); given("resume") && (path == "" || path == "-") {
		return errors.New("--resume needs the name of a file")
	}
	for _, pair := range [][2]string{
		{"shard", "plan"}, {"shard", "sample"}, {"shard", "listen"}, {"shard", "nats"}, {"plan", "listen"}, {"plan", "nats"},
		{"resume", "plan"}, {"resume", "sample"}, {"resume", "shard"}, {"resume", "listen"}, {"resume", "nats"},
	} {
		if given(pair[0]) && given(pair[1]) {
			return fmt.Errorf("--%s does not go with --%s", pair[0], pair[1])
		}
	}
	return nil
}

func (o *countOptions) run(e *env, args []string) (summary, error) {
	if o.shard.shards > 0 {
		return o.shard.run(e, args)
	}
	if o.sample.share.given {
		return o.sample.run(e, args)
	}
	if o.resume != "" {
		if err := checkCheckpoint(o.resume, args); err != nil {
			return summary{}, err
		}
	}
	if o.resume == "" && !e.cluster.wanted() {
		e.ctx = settings.With(e.ctx, func(s *settings.Settings) { s.OnlyCounted = true })
	}
	store, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	if o.plan {
		return planCount(e, store)
	}
	result, err := mgt.Count(e.ctx, store, mgt.Options{Budget: e.budget, Progress: e.progress(), Checkpoint: o.resume})
	if err != nil {
		return summary{}, err
	}
	e.usage.add(result.Usage)
	fields := passFields(store, result)
	if o.resume != "" {
		fields = append(fields, field{"tasks", result.Tasks}, field{"resumed_tasks", result.Resumed})
	}
	return summary{text: fmt.Sprintln(result.Triangles), fields: fields}, nil
}

// checkCheckpoint finds what is wrong with --resume before an import is wasted.
func checkCheckpoint(path string, inputs []string) error {
	if info, err := os.Stat(path); err == nil && isInput(info, inputs) {
		return usagef("%s is also the input; give --resume another name", path)
	}
	if binfmt.IsStore(parent(path)) {
		return usagef("%s lies inside a store; give --resume a path outside it", path)
	}
	if err := tasks.CheckCheckpoint(vfs.OS{}, path); err != nil {
		return err
	}
	if err := writable(parent(path)); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func planCount(e *env, store *binfmt.Store) (summary, error) {
	plan, err := mgt.PlanCount(e.ctx, store, mgt.Options{Budget: e.budget})
	return figures(
		field{"method", plan.Method},
		field{"windows", plan.Windows},
		field{"threads", plan.Threads},
		field{"bytes_read", plan.BytesRead},
		field{"bytes_written", plan.BytesWritten},
		field{"scratch_bytes", plan.ScratchBytes},
	), err
}

// passFields describes a pass over the triangles of a store.
func passFields(store *binfmt.Store, result mgt.Result) []field {
	info := store.Info()
	return []field{
		{"triangles", result.Triangles},
		{"vertices", info.Vertices},
		{"edges", info.Edges},
		{"windows", result.Windows},
		{"method", result.Method},
		{"kernel", result.Kernel},
	}
}
