package kind

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// A Pass is the MGT pass over a whole store. It is one round, and a task is a rectangle of
// pivots and cones.
type Pass struct {
	job   *job.Job
	store *store.Store
	op    pass.Op
	visit func([][3]uint32) error

	cost    float64 // of all tasks
	total   pass.Result
	methods map[pass.Method]int64 // the cost of the tasks that used each
	kernels map[string]int64
}

// NewPass returns the master's side of a pass, which calls visit with its rows.
func NewPass(op pass.Op, visit func([][3]uint32) error) *Pass {
	return &Pass{op: op, visit: visit, methods: map[pass.Method]int64{}, kernels: map[string]int64{}}
}

func (p *Pass) Describe(j *job.Job, s *store.Store) (wire.Offer, error) {
	p.job = j
	p.store = s
	hubs, ends, err := pass.CountHubs(j, s)
	return wire.Offer{Op: p.op, Hubs: hubs, HubEnds: ends}, err
}

func (*Pass) Resumable() bool { return true }

func (p *Pass) Cut(m Master) error {
	cut, err := cutPass(p.job, p.store, m)
	if err != nil {
		return err
	}
	m.Place(cut.placement)
	if m.Works() {
		stop, err := m.StartClient()
		if err != nil {
			return err
		}
		defer stop()
	}
	for _, t := range cut.tasks {
		p.cost += float64(t.Cost)
	}
	p.job.Phase(p.op.Phase(), "edges", p.store.Shape().Edges)
	return m.Round(cut.tasks, nil)
}

func (*Pass) Perform(ctx context.Context, c Client) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	allCores, atOnce := c.Cores()
	var group sync.WaitGroup
	for i := range atOnce {
		cores := (allCores + i) / atOnce // These add up to allCores.
		group.Go(func() {
			defer cancel()
			c.TakeTasks(ctx, cores, func(ctx context.Context, t wire.Task) (result wire.Result, err error) {
				err = c.WithCores(ctx, cores, func(j *job.Job, a *job.Arena) error {
					result, err = findTriangles(j, a, c, t)
					return err
				})
				return result, err
			})
		})
	}
	group.Wait()
	return nil
}

// findTriangles does one task, and sends the master its rows if the operation has any.
func findTriangles(j *job.Job, a *job.Arena, c Client, t wire.Task) (wire.Result, error) {
	o := c.Offer()
	whole, part := c.Lists()
	var rows [][3]uint32
	if o.Op != pass.CountAll {
		rows = job.Make[[3]uint32](a, o.BlockBytes/wire.RowBytes)
	}
	var buf []byte
	if part != nil {
		buf = job.Make[byte](a, replica.PartBufferBytes)
	}
	if err := a.Err(); err != nil {
		return wire.Result{}, err
	}
	attempt := c.Begin(j.Context(), t, rows)
	opts := pass.Options{Tile: &t.Rect}
	if part != nil {
		pivots, cones, done, err := part.Pieces(j.Context(), t.Rect, buf)
		if err != nil {
			return wire.Result{}, err
		}
		defer done()
		opts = pass.Options{Pieces: &pass.Pieces{
			Shape: o.Store.Shape, Hubs: o.Hubs, HubEnds: o.HubEnds, Numbered: o.Op == pass.CreditEdges, Pivots: pivots, Cones: cones,
		}}
	}
	found, err := pass.Do(j, whole, opts, o.Op, attempt.Add)
	if err != nil {
		return wire.Result{}, err
	}
	result, err := attempt.Finish()
	result.Triangles = found.Triangles
	result.Windows = found.Windows
	result.Method = found.Method
	result.Kernel = found.Kernel
	return result, err
}

func (p *Pass) Deliver(t wire.Task, result wire.Result, rows Rows) error {
	err := rows(func(block [][3]uint32) error {
		if err := p.visit(block); err != nil {
			return Abandoned{err}
		}
		return nil
	})
	if err != nil {
		return err
	}
	p.total.Triangles += result.Triangles
	p.total.Windows += result.Windows
	p.methods[result.Method] += t.Cost
	p.kernels[result.Kernel] += t.Cost
	p.job.Advance(int64(float64(t.Cost) / p.cost * float64(p.store.Shape().Edges)))
	return nil
}

// Result adds up the triangles and windows of the tasks that were delivered. Its method
// and its kernel are those that did the most work.
func (p *Pass) Result() pass.Result {
	result := p.total
	// If no client has named its method, the answer is what their release would give.
	result.Method = cmp.Or(mostUsed(p.methods), pass.Rescan)
	result.Kernel = mostUsed(p.kernels)
	return result
}

// mostUsed returns the name with the greatest cost, apart from the empty one.
func mostUsed[Name ~string](costs map[Name]int64) (most Name) {
	for _, name := range slices.Sorted(maps.Keys(costs)) {
		if most == "" || costs[name] > costs[most] {
			most = name
		}
	}
	return most
}
