package dmgt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// A task on which this many clients have given up ends the job.
	maxQuitters = 3
	// So do clients who have all given up, if no other comes within this time.
	graceTime = 2 * beat
	// An idle client fetches another's part only if that has work for this long.
	helpTime = 3 * time.Second
)

// A crew is the clients of a job, as its master sees them. It seats them at parts.
type crew struct {
	*run
	told     map[name]bool // clients, and whether their refusal has been noted
	waiting  bool          // that there is no client has been noted
	hopeless time.Time     // since when all clients have refused

	plan  *plan
	left  []partWork
	seats map[name]seat
	spent struct{ cost, seconds float64 } // on the tasks so far
}

type partWork struct {
	tasks int
	cost  int64
}

// willing returns the clients that will work on the job. It fails if the job
// cannot end.
func (c *crew) willing() (map[name]hello, error) {
	clients, quitters := map[name]hello{}, map[int]int{}
	var cause error
	for id, m := range c.clients.live() {
		if m.value.Only != "" && m.value.Only != c.id {
			continue
		}
		_, known := c.told[id]
		if !known && m.err == nil {
			c.told[id] = false
			c.master.account(id, func(r *ClientReport) {
				r.Host = m.value.Host
				r.Cores = m.value.Cores
				r.Local = m.value.Only != ""
			})
		}
		refusal, refused := m.value.Refused[c.id]
		switch {
		case m.err != nil:
			cause = fmt.Errorf("a client cannot work: %w", m.err)
		case !refused:
			clients[id] = m.value
			continue
		case refusal.Task == nil:
			cause = fmt.Errorf("the client on %s cannot work: %s", m.value.Host, refusal.Cause)
		default:
			cause = fmt.Errorf("task %d keeps failing, on %s with: %s", *refusal.Task, m.value.Host, refusal.Cause)
			quitters[*refusal.Task]++
			if quitters[*refusal.Task] == maxQuitters {
				return nil, cause
			}
		}
		if !c.told[id] {
			c.told[id] = true
			c.master.note("%v", cause)
		}
	}
	if len(clients) > 0 || cause == nil || c.selfReliant() {
		c.hopeless = time.Time{}
	} else if c.hopeless.IsZero() {
		c.hopeless = time.Now()
	} else if time.Since(c.hopeless) > graceTime {
		return nil, cause
	}
	return clients, nil
}

// selfReliant reports whether the master can go on with no willing client, not
// even its own worker.
func (c *crew) selfReliant() bool {
	if c.plan == nil {
		return !c.master.opts.CoordinateOnly && c.master.opts.Clients == 0
	}
	return !c.master.opts.CoordinateOnly && !c.resumable()
}

// gather waits for the clients that the job starts with.
func (c *crew) gather() ([]hello, error) {
	wanted := c.master.opts.Clients
	if c.master.opts.CoordinateOnly {
		wanted = max(wanted, 1)
	}
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	for start, noted := time.Now(), -1; ; {
		changed := c.clients.change.next()
		clients, err := c.willing()
		if err != nil || len(clients) >= wanted && c.clients.caughtUp.Load() {
			return slices.Collect(maps.Values(clients)), err
		}
		if noted == -1 {
			noted--
			c.job.Phase("wait", "", 0)
		}
		if len(clients) != noted && time.Since(start) >= beat {
			noted = len(clients)
			c.master.note("waiting for clients at %s: %d of %d are there", c.master.URL(), noted, wanted)
		}
		select {
		case <-changed:
		case <-ticker.C:
		case <-c.ctx.Done():
			return nil, context.Cause(c.ctx)
		}
	}
}

// employ accounts for the tasks of a round.
func (c *crew) employ(tasks []task) {
	c.left = make([]partWork, len(c.plan.parts))
	for _, t := range tasks {
		c.left[t.Part].tasks++
		c.left[t.Part].cost += t.Cost
	}
	c.master.mu.Lock()
	defer c.master.mu.Unlock()
	c.master.report.Strategy = c.plan.Strategy
	c.master.report.Tasks += len(tasks)
}

// finished accounts for a task, which an earlier master saw done unless it is fresh.
func (c *crew) finished(t task, res result, fresh bool) {
	c.left[t.Part].tasks--
	c.left[t.Part].cost -= t.Cost
	c.spent.cost, c.spent.seconds = c.spent.cost+float64(t.Cost), c.spent.seconds+res.Busy.Seconds()
	if fresh {
		c.master.account(res.Client, func(r *ClientReport) {
			r.Tasks = r.Tasks + 1
			r.Busy = r.Busy + res.Busy
			r.BytesHeld = max(r.BytesHeld, res.Held)
		})
		return
	}
	c.master.mu.Lock()
	defer c.master.mu.Unlock()
	c.master.report.Resumed++
}

// direct brings the offer up to date with the clients and the work that is left.
func (c *crew) direct() error {
	clients, err := c.willing()
	if err != nil {
		return err
	}
	if idle := len(clients) == 0 && c.hopeless.IsZero() && c.master.opts.CoordinateOnly; idle != c.waiting {
		c.waiting = idle
		if idle {
			c.master.note("no client is left; waiting for one at %s", c.master.URL())
		}
	}
	parts := []int{0}
	var seats map[name]seat
	if c.plan.Strategy != Replicate {
		seats, parts = c.reseat(clients), nil
		for _, s := range seats {
			parts = append(parts, s.Part)
		}
	}
	for _, part := range parts {
		if err := c.ledger.openPart(c.ctx, part); err != nil {
			return err
		}
	}
	if block := blockBytes(len(clients)); c.offer.Run == "" || block != c.offer.BlockBytes || !maps.Equal(seats, c.seats) {
		c.seats = seats
		c.changeOffer(func(o *offer) {
			o.Run = c.plan.Run
			o.Strategy = c.plan.Strategy
			o.WindowBytes = c.plan.windowBytes
			o.BlockBytes = block
			o.Seats = seats
		})
	}
	return nil
}

// reseat leaves clients at their parts while those have work. The others go to a
// part that has nobody, or else to the one that would finish last.
func (c *crew) reseat(clients map[name]hello) map[name]seat {
	seats, cores := map[name]seat{}, make([]int, len(c.left))
	var idle []name
	for id, client := range clients {
		if s, seated := c.seats[id]; seated && c.left[s.Part].tasks > 0 {
			seats[id] = s
			cores[s.Part] += client.Cores
		} else {
			idle = append(idle, id)
		}
	}
	// In this order a later job gives each client the part that it still holds.
	slices.SortFunc(idle, func(a, b name) int {
		return cmp.Or(cmp.Compare(clients[a].Host, clients[b].Host), cmp.Compare(clients[a].Cache, clients[b].Cache), cmp.Compare(a, b))
	})
	pace := 1 / tasks.Second
	if c.spent.cost > 0 {
		pace = c.spent.seconds / c.spent.cost
	}
	for _, id := range idle {
		best, longest := -1, helpTime.Seconds()
		for part, work := range c.left {
			if work.tasks > 0 && cores[part] == 0 {
				best = part
				break
			}
			if seconds := pace * float64(work.cost) / float64(max(1, cores[part])); work.tasks > cores[part] && seconds > longest {
				best, longest = part, seconds
			}
		}
		if best >= 0 {
			seats[id] = seat{best, c.plan.parts[best]}
			cores[best] += clients[id].Cores
		}
	}
	return seats
}
