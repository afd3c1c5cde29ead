package dmgt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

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

func (s Strategy) known() bool { return s == Replicate || s == Overlap || s == Surrogate || s == Grid }

// DefaultLease is how long a client may be silent before its tasks go to others.
const DefaultLease = 10 * time.Second

const minLease = 3 * beat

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

const (
	// flightBytes is about the most blocks that are on their way at once, each way.
	flightBytes = 4 << 20
	// serverStreamBytes bounds the queue and the members, which the embedded server holds in memory.
	serverStreamBytes = 64 << 20

	linkBytes   = 7 << 20
	serverBytes = 22 << 20
)

// Memory returns the bytes that a master with these options holds until it is
// closed, besides the budget of each call.
func (o MasterOptions) Memory() int64 {
	if o.Listen != "" {
		return linkBytes + flightBytes + serverBytes
	}
	return linkBytes + flightBytes
}

// A Master hands work to clients. It is safe for concurrent use.
type Master struct {
	opts   MasterOptions
	state  *stateDir
	server *embedded // nil on a cluster that already runs
	link   *link
	note   func(format string, args ...any)

	mu     sync.Mutex
	report Report
	closed sync.Once
}

// NewMaster starts a server, or connects to a cluster. The caller must call Close.
func NewMaster(ctx context.Context, opts MasterOptions) (_ *Master, err error) {
	opts.Lease = cmp.Or(opts.Lease, DefaultLease)
	switch {
	case (opts.Listen == "") == (opts.URL == ""):
		return nil, errors.New("a master needs either an address to listen on or a URL to connect to")
	case opts.Strategy != "" && !opts.Strategy.known():
		return nil, fmt.Errorf("unknown strategy %q", opts.Strategy)
	case opts.Lease < minLease:
		return nil, fmt.Errorf("a lease of %v is too short; the least is %v", opts.Lease, minLease)
	}
	m := &Master{opts: opts, note: notifier(opts.Note)}
	if err := m.start(ctx); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func (m *Master) start(ctx context.Context) (err error) {
	if m.opts.URL != "" {
		if m.link, err = dial(m.opts.URL, m.opts.Security); err == nil {
			m.state, err = openState(m.opts.StateDir, m.opts.URL)
		}
		return err
	}
	ip, port, err := resolve(ctx, m.opts.Listen, m.opts.Security)
	if err != nil {
		return err
	}
	if m.state, err = openState(m.opts.StateDir, m.opts.Listen); err != nil {
		return err
	}
	if m.server, err = startServer(ctx, ip, port, m.opts.Security, m.state.dir); err != nil {
		return err
	}
	m.link, err = m.server.dial(m.opts.Security)
	return err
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
func (m *Master) URL() string {
	if m.server != nil {
		return m.server.url
	}
	return m.opts.URL
}

// Distribute returns a context under which the library's calls hand their work to
// the master's clients: mgt.Count and mgt.List of a whole store, community.Detect,
// and the analytics where they count triangles by vertex or by edge. Their results
// stay the same. Their budgets cover the serving of the store, and the master's own
// tasks.
func (m *Master) Distribute(ctx context.Context) context.Context {
	return settings.With(ctx, func(s *settings.Settings) { s.Cluster = cluster{m} })
}

// A cluster is a master as the engine sees it.
type cluster struct{ master *Master }

var (
	_ pass.Cluster       = cluster{}
	_ multilevel.Cluster = cluster{}
)

func (c cluster) Pass(j *job.Job, s *store.Store, op pass.Op, rows func([][3]uint32) error) (pass.Result, error) {
	return c.master.makePass(j, s, op, rows)
}

func (c cluster) Lead(j *job.Job, s *store.Store, opts multilevel.Options, search func(multilevel.Decider) error) error {
	return c.master.lead(j, s, opts, search)
}

// Close stops the master, after its calls have returned. It removes the state
// unless that holds an unfinished job.
func (m *Master) Close() (err error) {
	m.closed.Do(func() {
		if m.link != nil {
			m.link.close()
		}
		if m.server != nil {
			m.server.stop()
		}
		if m.state != nil {
			err = m.state.close()
		}
	})
	return err
}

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

	id name
}

// Report returns what the master's jobs have done so far.
func (m *Master) Report() Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	report := m.report
	report.Clients = slices.Clone(report.Clients)
	return report
}

// account changes the report on a client.
func (m *Master) account(id name, change func(*ClientReport)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	i := slices.IndexFunc(m.report.Clients, func(c ClientReport) bool { return c.id == id })
	if i < 0 {
		i, m.report.Clients = len(m.report.Clients), append(m.report.Clients, ClientReport{id: id})
	}
	change(&m.report.Clients[i])
}
