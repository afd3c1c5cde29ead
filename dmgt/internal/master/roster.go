package master

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

const (
	// A task on which this many clients have given up ends the job.
	maxQuitters = 3
	// So do clients who have all given up, if no other comes within this time.
	graceTime = 2 * wire.Heartbeat
)

// A roster is the clients of a job, as its master sees them.
type roster struct {
	run     *run
	members *queue.Roster[wire.Hello]

	told        map[wire.Name]bool // the clients seen so far, and whether their refusal has been noted
	allRefused  time.Time          // since when all clients have refused the job, if they have
	selfReliant bool               // the job can go on even then
}

func newRoster(r *run) *roster {
	lease := func(wire.Hello) time.Duration { return r.master.opts.Lease }
	renew := func(ctx context.Context, kv jetstream.KeyValue) error { return r.putOffer(ctx, kv, false) }
	return &roster{
		run:         r,
		members:     queue.NewRoster(r.master.link, queue.ClientKeys, lease, renew),
		told:        map[wire.Name]bool{},
		selfReliant: r.Works() && r.master.opts.Clients == 0,
	}
}

// willing returns the clients that will work on the job. It fails if the job cannot end,
// because too many have given it up.
func (c *roster) willing() (map[wire.Name]wire.Hello, error) {
	clients, quitters := map[wire.Name]wire.Hello{}, map[int]int{}
	var cause error
	for id, m := range c.members.Live() {
		if m.Value.Only != "" && m.Value.Only != c.run.id {
			continue
		}
		_, known := c.told[id]
		if !known && m.Err == nil {
			c.told[id] = false
			c.run.master.account(id, func(r *ClientReport) {
				r.Host = m.Value.Host
				r.Cores = m.Value.Cores
				r.Local = m.Value.Only != ""
			})
		}
		refusal, refused := m.Value.Refused[c.run.id]
		switch {
		case m.Err != nil:
			cause = fmt.Errorf("a client cannot work: %w", m.Err)
		case !refused:
			clients[id] = m.Value
			continue
		case refusal.Task == nil:
			cause = fmt.Errorf("the client on %s cannot work: %s", m.Value.Host, refusal.Cause)
		default:
			cause = fmt.Errorf("task %d keeps failing, on %s with: %s", *refusal.Task, m.Value.Host, refusal.Cause)
			quitters[*refusal.Task]++
			if quitters[*refusal.Task] == maxQuitters {
				return nil, cause
			}
		}
		if !c.told[id] {
			c.told[id] = true
			c.run.master.opts.Note("%v", cause)
		}
	}
	if len(clients) > 0 || cause == nil || c.selfReliant {
		c.allRefused = time.Time{}
	} else if c.allRefused.IsZero() {
		c.allRefused = time.Now()
	} else if time.Since(c.allRefused) > graceTime {
		return nil, cause
	}
	return clients, nil
}

// await waits for the clients that the job starts with.
func (c *roster) await() error {
	m := c.run.master
	wanted := m.opts.Clients
	if m.opts.CoordinateOnly {
		wanted = max(wanted, 1)
	}
	ticker := time.NewTicker(wire.Heartbeat)
	defer ticker.Stop()
	start := time.Now()
	beginPhase := sync.OnceFunc(func() { c.run.job.Phase("wait", "", 0) })
	lastNote := ""
	for {
		changed := c.members.Changed()
		clients, err := c.willing()
		if err != nil || len(clients) >= wanted && c.members.CaughtUp() {
			return err
		}
		beginPhase()
		note := fmt.Sprintf("waiting for clients at %s: %d of %d are there", m.URL(), len(clients), wanted)
		if note != lastNote && time.Since(start) >= wire.Heartbeat {
			lastNote = note
			m.opts.Note("%s", note)
		}
		select {
		case <-changed:
		case <-ticker.C:
		case <-c.run.ctx.Done():
			return context.Cause(c.run.ctx)
		}
	}
}
