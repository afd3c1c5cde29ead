package master

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// An idle client fetches another's part only if that has work for this long.
const helpTime = 3 * time.Second

// parts keeps track of the work that is left in each part of a job, and assigns the
// clients to them.
type parts struct {
	run       *run
	placement kind.Placement

	left        []partWork
	spent       struct{ cost, seconds float64 } // on the tasks so far
	assignments map[wire.Name]wire.Assignment
	deserted    bool // that no client is left has been noted
}

type partWork struct {
	tasks int
	cost  int64
}

// begin accounts for the tasks of a round.
func (p *parts) begin(round []wire.Task) {
	p.left = make([]partWork, len(p.placement.Parts))
	for _, t := range round {
		p.left[t.Part].tasks++
		p.left[t.Part].cost += t.Cost
	}
}

// finished accounts for a task that is done.
func (p *parts) finished(t wire.Task, busy time.Duration) {
	p.left[t.Part].tasks--
	p.left[t.Part].cost -= t.Cost
	p.spent.cost += float64(t.Cost)
	p.spent.seconds += busy.Seconds()
}

// update brings the offer up to date with the clients and the work that is left.
func (p *parts) update() error {
	r := p.run
	clients, err := r.roster.willing()
	if err != nil {
		return err
	}
	deserted := len(clients) == 0 && r.roster.allRefused.IsZero() && !r.Works()
	if deserted && !p.deserted {
		r.master.opts.Note("no client is left; waiting for one at %s", r.master.URL())
	}
	p.deserted = deserted

	var assignments map[wire.Name]wire.Assignment
	if p.placement.Strategy == replica.Replicate {
		err = r.queue.OpenPart(r.ctx, 0)
	} else {
		assignments = p.assign(clients)
	}
	for _, to := range assignments {
		if err == nil {
			err = r.queue.OpenPart(r.ctx, to.Part)
		}
	}
	if err != nil {
		return err
	}
	block := blockSize(len(clients))
	if r.offer.Run == "" || block != r.offer.BlockBytes || !maps.Equal(assignments, p.assignments) {
		p.assignments = assignments
		r.changeOffer(func(o *wire.Offer) {
			o.Run = p.placement.Run
			o.Strategy = p.placement.Strategy
			o.WindowBytes = p.placement.WindowBytes
			o.BlockBytes = block
			o.Assignments = assignments
		})
	}
	return nil
}

// blockSize returns the size of blocks at which so many clients, who each have
// one on its way, stay within wire.FlightBytes.
func blockSize(clients int) int {
	return min(max(wire.FlightBytes/max(1, clients), wire.MinBlockBytes), replica.BlockBytes) &^ (wire.MinBlockBytes - 1)
}

// assign leaves clients at their parts while those have work, and finds parts for the others.
func (p *parts) assign(clients map[wire.Name]wire.Hello) map[wire.Name]wire.Assignment {
	assignments := map[wire.Name]wire.Assignment{}
	cores := make([]int, len(p.left)) // by part
	var idle []wire.Name
	for id, c := range clients {
		if to, ok := p.assignments[id]; ok && p.left[to.Part].tasks > 0 {
			assignments[id] = to
			cores[to.Part] += c.Cores
		} else {
			idle = append(idle, id)
		}
	}
	// In this order a later job gives each client the part that it still holds.
	slices.SortFunc(idle, func(a, b wire.Name) int {
		return cmp.Or(cmp.Compare(clients[a].Host, clients[b].Host), cmp.Compare(clients[a].Cache, clients[b].Cache), cmp.Compare(a, b))
	})
	for _, id := range idle {
		if part, found := p.neediest(cores); found {
			assignments[id] = wire.Assignment{Part: part, Rect: p.placement.Parts[part]}
			cores[part] += clients[id].Cores
		}
	}
	return assignments
}

// neediest returns a part that has tasks and no cores, or else the one that would finish
// last, if it is worth helping with.
func (p *parts) neediest(cores []int) (best int, found bool) {
	secondsPerCost := 1 / tasks.Second
	if p.spent.cost > 0 {
		secondsPerCost = p.spent.seconds / p.spent.cost
	}
	longest := helpTime.Seconds()
	for part, work := range p.left {
		if work.tasks > 0 && cores[part] == 0 {
			return part, true
		}
		seconds := secondsPerCost * float64(work.cost) / float64(max(1, cores[part]))
		if work.tasks > cores[part] && seconds > longest {
			best = part
			found = true
			longest = seconds
		}
	}
	return best, found
}
