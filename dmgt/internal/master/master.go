// Package master offers jobs to clients, and sees that each of their tasks counts once.
//
// [Master.Run] claims a name for a job (run.go) and waits for clients (roster.go). The job's
// kind then cuts it into rounds of tasks (round.go). Meanwhile the master answers requests
// for the store (serve.go), and keeps the rows that clients send (spool.go).
package master

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
)

// Options are those of dmgt.MasterOptions, checked and with no default left open.
type Options struct {
	Listen, URL    string
	Security       queue.Security
	Clients        int
	CoordinateOnly bool
	Strategy       replica.Strategy
	Lease          time.Duration
	StateDir       string
	Note           func(format string, args ...any)
}

// A Master runs jobs on a cluster. It is safe for concurrent use.
type Master struct {
	opts   Options
	state  *stateDir
	server *queue.Server // nil on a cluster that already runs
	link   *queue.Link
	closed sync.Once

	mu      sync.Mutex
	report  Report
	clients map[wire.Name]int // their places in the report
}

// New starts a server, or connects to a cluster. The caller must call Close.
func New(ctx context.Context, opts Options) (*Master, error) {
	m := &Master{opts: opts, clients: map[wire.Name]int{}}
	if err := m.start(ctx); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func (m *Master) start(ctx context.Context) (err error) {
	fsys := settings.From(ctx).FS
	if m.opts.URL != "" {
		if m.link, err = queue.Dial(m.opts.URL, m.opts.Security); err == nil {
			m.state, err = openState(fsys, m.opts.StateDir, m.opts.URL)
		}
		return err
	}
	ip, port, err := queue.Resolve(ctx, m.opts.Listen, m.opts.Security)
	if err != nil {
		return err
	}
	if m.state, err = openState(fsys, m.opts.StateDir, m.opts.Listen); err != nil {
		return err
	}
	if m.server, err = queue.StartServer(ctx, ip, port, m.opts.Security, m.state.dir); err != nil {
		return err
	}
	m.link, err = m.server.Dial(m.opts.Security)
	return err
}

// URL returns what clients connect to.
func (m *Master) URL() string {
	if m.server != nil {
		return m.server.URL
	}
	return m.opts.URL
}

// Close stops the master, after its calls have returned. It removes the state
// unless that holds an unfinished job.
func (m *Master) Close() (err error) {
	m.closed.Do(func() {
		if m.link != nil {
			m.link.Close()
		}
		if m.server != nil {
			m.server.Stop()
		}
		if m.state != nil {
			err = m.state.close()
		}
	})
	return err
}
