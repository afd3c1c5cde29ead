package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/dmgt"
)

type clientOptions struct {
	dirs, shared []string
	disk         size
	security     securityFlags
}

func clientCommand(e *env) *cobra.Command {
	var opts clientOptions
	cmd := &cobra.Command{
		Use:   "client URL",
		Short: "Work for the masters of a cluster",
		Long: "Work for the masters at URL until stopped. A master is a command that was given\n" +
			"--listen or --nats. The client waits for one that is not up yet, and keeps the\n" +
			"graphs that it is sent for later jobs.",
		Example: `  dmgt client nats://127.0.0.1:4222
  dmgt client nats://master:4222 --token-file token --dir /mnt/a --dir /mnt/b
  dmgt client nats://master:4222 --token-file token --shared /nfs/graphs`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("expected one URL, such as nats://127.0.0.1:4222")
			}
			return nil
		},
		RunE: e.runs(opts.run),
	}
	f := cmd.Flags()
	f.StringArrayVar(&opts.dirs, "dir", nil, "keep copies of graphs in `DIR`; repeat it to stripe over disks (default: in the user's cache)")
	f.Var(&opts.disk, "disk", "evict old copies to keep all within `SIZE` (default: four fifths of the free space)")
	f.StringArrayVar(&opts.shared, "shared", nil, "read the stores under `DIR` in place; may be repeated")
	opts.security.register(f)
	return cmd
}

func (o *clientOptions) run(e *env, args []string) (summary, error) {
	if o.disk.text != "" && o.disk.bytes == 0 {
		return summary{}, usageError("--disk must be more than 0")
	}
	security, err := o.security.read(false)
	if err != nil {
		return summary{}, err
	}
	if err := e.takeShare(clusterProgramBytes, 0, 0, "a client"); err != nil {
		return summary{}, err
	}
	e.console.hideProgress()
	err = dmgt.RunClient(e.ctx, args[0], dmgt.ClientOptions{
		Budget: e.budget, Security: security, Dirs: o.dirs, MaxBytes: o.disk.bytes, Shared: o.shared, Note: e.console.note,
	})
	if err == nil {
		err = e.ctx.Err() // it was stopped, which ends like any interrupted command
	}
	return summary{}, err
}
