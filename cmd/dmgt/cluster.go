package main

import (
	"errors"
	"net"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dmgt-go/dmgt/dmgt"
)

// clusterFlags make a command the master of a cluster.
type clusterFlags struct {
	set *pflag.FlagSet

	listen, nats, strategy, state string
	clients                       positive
	local                         bool
	lease                         time.Duration
	security                      securityFlags

	master *dmgt.Master
}

// clusterFlags lets a command's passes over the triangles run on clients.
func (e *env) clusterFlags(cmd *cobra.Command) {
	c := &clusterFlags{set: pflag.NewFlagSet("cluster", pflag.ContinueOnError)}
	c.set.StringVar(&c.listen, "listen", "", "hand out tasks to the clients that connect to `HOST:PORT`")
	c.set.StringVar(&c.nats, "nats", "", "hand out tasks on the NATS cluster at `URL`")
	c.set.Var(&c.clients, "clients", "wait for `N` clients before starting")
	c.set.BoolVar(&c.local, "local", true, "work on tasks here too; --local=false only coordinates")
	choiceFlag(c.set, &c.strategy, "strategy", "place the graph on the clients by `NAME`: %s (default: by their free space)",
		string(dmgt.Replicate), string(dmgt.Overlap), string(dmgt.Surrogate), string(dmgt.Grid))
	c.set.StringVar(&c.state, "state", "", "keep an unfinished job, and the rows that clients send, in `DIR` (default: in the user's cache)")
	c.set.DurationVar(&c.lease, "lease", dmgt.DefaultLease, "give a client's tasks to others once it is silent for `TIME`")
	c.security.register(c.set)
	cmd.Flags().AddFlagSet(c.set)
	cmd.PersistentPreRun = func(*cobra.Command, []string) { e.cluster = c }
}

// wanted reports whether the command is a master.
func (c *clusterFlags) wanted() bool {
	return c != nil && (c.set.Changed("listen") || c.set.Changed("nats"))
}

func (c *clusterFlags) check() (err error) {
	_, _, malformed := net.SplitHostPort(c.listen)
	switch {
	case !c.wanted():
		c.set.VisitAll(func(f *pflag.Flag) {
			if f.Changed {
				err = usagef("--%s is for a master; add --listen or --nats", f.Name)
			}
		})
	case c.set.Changed("listen") && c.set.Changed("nats"):
		err = usageError("--listen starts a server and --nats names one; give only one of them")
	case c.set.Changed("listen") && malformed != nil:
		err = usagef("--listen %s: expected HOST:PORT, such as 127.0.0.1:4222", c.listen)
	case c.listen == "" && c.nats == "":
		err = usageError("--nats is empty; expected a URL such as nats://127.0.0.1:4222")
	case c.lease < 3*time.Second:
		err = usageError("--lease must be at least 3s")
	}
	return err
}

// startMaster comes before the graph is read, so that a port that is taken does
// not waste an import.
func (e *env) startMaster() error {
	c := e.cluster
	if c == nil {
		return nil
	}
	if err := c.check(); err != nil || !c.wanted() {
		return err
	}
	opts := dmgt.MasterOptions{
		Listen: c.listen, URL: c.nats, Clients: int(c.clients), CoordinateOnly: !c.local,
		Strategy: dmgt.Strategy(c.strategy), Lease: c.lease, StateDir: c.state, Note: e.console.note,
	}
	var err error
	if opts.Security, err = c.security.read(c.listen != ""); err != nil {
		return err
	}
	if err := e.takeShare(clusterProgramBytes, opts.Memory(), leastMasterBytes, "a master"); err != nil {
		return err
	}
	if c.master, err = dmgt.NewMaster(e.ctx, opts); errors.Is(err, dmgt.ErrExposed) {
		return usagef("%v; set DMGT_TOKEN or --token-file here and on the clients", err)
	} else if err != nil {
		return err
	}
	e.cleanUps = append(e.cleanUps, c.master.Close)
	e.ctx = c.master.Distribute(e.ctx)
	return nil
}

// fields returns what a master adds to the JSON object.
func (c *clusterFlags) fields() []field {
	if !c.wanted() {
		return nil
	}
	type client struct {
		Host     string  `json:"host"`
		Local    bool    `json:"local"`
		Cores    int     `json:"cores"`
		Tasks    int     `json:"tasks"`
		Received int64   `json:"bytes_received"`
		Held     int64   `json:"bytes_held"`
		Busy     float64 `json:"busy_seconds"`
	}
	report, clients := c.master.Report(), []client{}
	for _, c := range report.Clients {
		clients = append(clients, client{c.Host, c.Local, c.Cores, c.Tasks, c.BytesReceived, c.BytesHeld, seconds(c.Busy)})
	}
	return []field{{"strategy", report.Strategy}, {"tasks", report.Tasks}, {"resumed_tasks", report.Resumed}, {"clients", clients}}
}
