package dmgt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/master"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A Strategy is how a graph is placed on the clients.
type Strategy string

// The strategies. All but Replicate are for clients whose disks cannot hold the graph.
const (
	// Replicate gives every client all lists, and any task (DMGT).
	Replicate Strategy = "replicate"
	// Overlap gives a client some cones and the lists that they point to (PATRIC).
	Overlap Strategy = "overlap"
	// Surrogate gives a client some pivots' lists, and sends it each cone that
	// needs them once, to be dropped after use (Arifuzzaman, 2016).
	Surrogate Strategy = "surrogate"
	// Grid gives a client one cell of a square grid of pivots and cones (Li and Wise).
	Grid Strategy = "grid"
)

// DefaultLease is how long a client may be silent before its tasks go to others.
const DefaultLease = 10 * time.Second

// MasterOptions says how to reach the clients and what to ask of them. Exactly one
// of Listen and URL must be set.
type MasterOptions struct {
	// Listen is the HOST:PORT of an embedded server. Port 0 picks a free one.
	Listen string
	// URL names the servers of a NATS cluster with JetStream, with commas between.
	URL      string
	Security Security

	// Clients is how many to wait for before a job starts. Others may join or leave later.
	Clients int
	// CoordinateOnly keeps the master from working on tasks itself.
	CoordinateOnly bool
	// Strategy, if empty, is chosen from the graph's size and the clients' room.
	Strategy Strategy
	// Lease is at least three seconds. Zero means DefaultLease.
	Lease time.Duration

	// StateDir is where unfinished jobs are kept, so that the same call resumes one,
	// and where the rows that clients send wait their turn. Empty means a directory
	// in the user's cache.
	StateDir string

	// Note, unless nil, is told what an operator would want to know, such as that
	// no client is left. It is never called concurrently.
	Note func(string)
}

// Memory returns the bytes that a master with these options holds until it is
// closed, besides the budget of each call.
func (o MasterOptions) Memory() int64 {
	if o.Listen != "" {
		return queue.LinkBytes + wire.FlightBytes + queue.ServerBytes
	}
	return queue.LinkBytes + wire.FlightBytes
}

// A Master hands work to clients. It is safe for concurrent use.
type Master struct {
	inner    *master.Master
	strategy Strategy
}

// NewMaster starts a server, or connects to a cluster. The caller must call Close.
func NewMaster(ctx context.Context, opts MasterOptions) (*Master, error) {
	opts.Lease = cmp.Or(opts.Lease, DefaultLease)
	switch {
	case (opts.Listen == "") == (opts.URL == ""):
		return nil, errors.New("a master needs either an address to listen on or a URL to connect to")
	case opts.Strategy != "" && !replica.Strategy(opts.Strategy).Known():
		return nil, fmt.Errorf("unknown strategy %q", opts.Strategy)
	case opts.Lease < wire.MinLease:
		return nil, fmt.Errorf("a lease of %v is too short; the least is %v", opts.Lease, wire.MinLease)
	}
	inner, err := master.New(ctx, master.Options{
		Listen:         opts.Listen,
		URL:            opts.URL,
		Security:       queue.Security(opts.Security),
		Clients:        opts.Clients,
		CoordinateOnly: opts.CoordinateOnly,
		Strategy:       replica.Strategy(opts.Strategy),
		Lease:          opts.Lease,
		StateDir:       opts.StateDir,
		Note:           notifier(opts.Note),
	})
	if err != nil {
		return nil, err
	}
	return &Master{inner: inner, strategy: opts.Strategy}, nil
}

// notifier returns a function that passes notes on one at a time.
func notifier(note func(string)) func(format string, args ...any) {
	var mu sync.Mutex
	return func(format string, args ...any) {
		if note != nil {
			mu.Lock()
			defer mu.Unlock()
			note(fmt.Sprintf(format, args...))
		}
	}
}

// URL returns what clients connect to.
func (m *Master) URL() string { return m.inner.URL() }

// Distribute returns a context under which the library's calls hand their work to
// the master's clients: mgt.Count and mgt.List of a whole store, community.Detect,
// and the analytics where they count triangles by vertex or by edge. Their results
// stay the same. Their budgets cover the serving of the store, and the master's own
// tasks.
//
// How a task is done is the choice of the machine that does it, and not of the call's
// mgt.Options. Each machine takes the kernel that its own DMGT_KERNEL names, or else its
// fastest. It takes the method and the number of windows that suit the task and its own
// memory. So in a mgt.Result, Windows is the sum over all tasks, and Method and Kernel are
// those that did the most work, by the estimated costs of the tasks.
func (m *Master) Distribute(ctx context.Context) context.Context {
	return settings.With(ctx, func(s *settings.Settings) { s.Cluster = cluster{m} })
}

// A cluster is a master as the engine sees it. It has a method for each kind of job.
type cluster struct{ master *Master }

var (
	_ pass.Cluster       = cluster{}
	_ multilevel.Cluster = cluster{}
)

func (c cluster) Pass(j *job.Job, s *store.Store, op pass.Op, rows func([][3]uint32) error) (pass.Result, error) {
	k := kind.NewPass(op, rows)
	err := c.master.inner.Run(j, s, k)
	return k.Result(), err
}

func (c cluster) Lead(j *job.Job, s *store.Store, opts multilevel.Options, search func(multilevel.Decider) error) error {
	if strategy := c.master.strategy; strategy != "" && strategy != Replicate {
		return fmt.Errorf("community detection needs the whole graph on each client, so it cannot use the %s strategy", strategy)
	}
	return c.master.inner.Run(j, s, kind.NewMoves(opts, search))
}

// Close stops the master, after its calls have returned. It removes the state
// unless that holds an unfinished job.
func (m *Master) Close() error { return m.inner.Close() }

// A Report is what a master's jobs have done so far.
type Report struct {
	Strategy Strategy // of the last job
	Tasks    int
	Resumed  int // tasks that an earlier master had finished
	Clients  []ClientReport
}

// A ClientReport is one client's share of the work.
type ClientReport struct {
	Host          string
	Local         bool // it is the master itself
	Cores         int
	Tasks         int           // whose results counted
	BytesReceived int64         // of the graph, as they were sent
	BytesHeld     int64         // the most that it needed on its disks at once
	Busy          time.Duration // on those tasks, added up
}

// Report returns what the master's jobs have done so far.
func (m *Master) Report() Report {
	inner := m.inner.Report()
	report := Report{Strategy: Strategy(inner.Strategy), Tasks: inner.Tasks, Resumed: inner.Resumed}
	for _, c := range inner.Clients {
		report.Clients = append(report.Clients, ClientReport(c))
	}
	return report
}
