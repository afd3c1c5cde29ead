package dmgt

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A run is a master's side of one job, from its claim to its removal.
type run struct {
	master  *Master
	link    *link
	job     *job.Job
	store   *store.Store
	outline store.Outline
	id      name // of this master, for this job

	ctx  context.Context
	fail context.CancelCauseFunc

	members jetstream.KeyValue
	clients *roster[hello]
	ledger  *ledger
	spools  *spools

	log        atomic.Pointer[changeLog] // nil unless communities are searched
	fruitless  bool                      // no task is done, so that a later master does better to cut the job anew
	delivering atomic.Bool               // a spool is being read, after which it can go

	mu    sync.Mutex
	offer offer
}

// errAbandoned marks the errors after which a job is not worth resuming.
type errAbandoned struct{ error }

// run offers a job of the given operation, and has drive see it through.
func (m *Master) run(j *job.Job, s *store.Store, o offer, drive func(*collector) error) (err error) {
	r := &run{master: m, link: m.link, job: j, store: s, id: newName(), spools: &spools{job: j}}
	r.ctx, r.fail = context.WithCancelCause(j.Context())
	defer r.fail(nil)
	if r.outline, err = s.Outline(); err != nil {
		return err
	}
	o.Master = r.id
	o.Lease = m.opts.Lease
	o.Store = r.outline
	o.Path, _ = filepath.Abs(s.Dir()) // only a hint
	if o.Search == nil {
		if o.Hubs, o.HubEnds, err = pass.CountHubs(j, s); err != nil {
			return err
		}
	}
	r.offer = o
	least := replica.SourceBytes(s.Shape()) + 2*replica.PackBytes + 2*packedBytes + spoolBufferBytes + minLaneBytes
	if err := j.Require(least, "a master"); err != nil {
		return err
	}
	stopServing, err := r.serve()
	if err != nil {
		return err
	}
	defer stopServing()
	if err := r.claim(); err != nil {
		return fmt.Errorf("%s: %w", m.URL(), err)
	}
	stopRoster := r.background(r.newRoster().run)
	if err = r.spools.open(m.state.jobDir(r.offer.Job)); err == nil {
		err = r.work(drive)
	}
	if r.ctx.Err() != nil && err != nil {
		err = context.Cause(r.ctx)
	}
	stopRoster()
	abandoned, unwanted := errors.AsType[errAbandoned](err)
	if unwanted {
		err = abandoned.error
	}
	r.leave(errors.Is(err, errSuperseded), err == nil || unwanted || r.fruitless || !r.resumable())
	return err
}

// resumable reports whether another master can take the job up where this one left
// it. A search for communities starts again.
func (r *run) resumable() bool { return r.offer.Search == nil }

// background runs work, whose error ends the job, until stop is called.
func (r *run) background(work func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(r.ctx)
	var group sync.WaitGroup
	group.Go(func() {
		if err := work(ctx); err != nil && ctx.Err() == nil {
			r.fail(err)
		}
	})
	return func() { cancel(); group.Wait() }
}

// claim names the job after its store and operation, so that a master that comes
// back finds it. While another lives that has the same job, it takes the next name.
func (r *run) claim() (err error) {
	r.members, err = persist(r.ctx, func(ctx context.Context) (jetstream.KeyValue, error) { return r.link.bucket(ctx, membersBucket) })
	for turn := 0; err == nil; turn++ {
		sum := sha256.Sum256(fmt.Appendln(nil, Protocol, r.outline, r.offer.Op, r.master.opts.Strategy, turn))
		r.offer.Job = name(fmt.Sprintf("%.12x", sum))
		err = insist(r.ctx, func(ctx context.Context) error { return r.putOffer(ctx, r.members, true) })
		if !errors.Is(err, errSuperseded) && !errors.Is(err, jetstream.ErrKeyExists) {
			break
		}
		err = nil
	}
	return err
}

// putOffer renews the job's entry unless that is another master's, or with
// takeOver one that lives.
func (r *run) putOffer(ctx context.Context, kv jetstream.KeyValue, takeOver bool) error {
	r.mu.Lock()
	key, value := jobKeys+string(r.offer.Job), encode(r.offer)
	r.mu.Unlock()
	entry, err := kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		_, err = kv.Create(ctx, key, value)
		return err
	} else if err != nil {
		return err
	}
	var other offer
	if _, err := decode(entry.Value(), &other); err == nil && other.Master != r.id {
		// A replica may still show the entry of the master that this one replaced.
		_, err := r.link.conn.Request(masterSubject(other.Master), encode(masterCall{Client: r.id}), beat)
		if err == nil || takeOver && !errors.Is(err, nats.ErrNoResponders) {
			return errSuperseded
		}
	}
	_, err = kv.Update(ctx, key, value, entry.Revision())
	return err
}

func (r *run) newRoster() *roster[hello] {
	r.clients = newRoster(r.link, clientKeys, func(hello) time.Duration { return r.master.opts.Lease },
		func(ctx context.Context, kv jetstream.KeyValue) error { return r.putOffer(ctx, kv, false) })
	return r.clients
}

// changeOffer tells the clients of a change.
func (r *run) changeOffer(change func(*offer)) {
	r.mu.Lock()
	change(&r.offer)
	r.mu.Unlock()
	r.clients.announce()
}

// work waits for the clients, cuts the job or takes it up again, and sees it through.
func (r *run) work(drive func(*collector) error) error {
	c := &collector{run: r, crew: &crew{run: r, told: map[name]bool{}}}
	defer c.watch.close()
	clients, err := c.crew.gather()
	if err != nil {
		return err
	}
	if !r.master.opts.CoordinateOnly {
		clients = append(clients, hello{Cores: r.job.Threads, Shares: true, Only: r.id})
	}
	ledger, err := openLedger(r.ctx, r.link, r.offer.Job, r.master.opts.Lease)
	if err != nil {
		return fmt.Errorf("%s: %w", r.master.URL(), err)
	}
	r.ledger = ledger
	if r.resumable() {
		c.plan, err = r.plan(newFleet(clients))
	} else {
		c.plan = &plan{recipe: recipe{Run: newName(), Strategy: Replicate}, parts: []tasks.Rect{r.offer.whole()}}
	}
	if err != nil {
		r.fruitless = !r.spools.inherited
		return err
	}
	c.crew.plan = c.plan
	a := r.job.Arena("reading the clients' rows")
	defer a.Free()
	c.buf = job.Make[byte](a, spoolBufferBytes)
	if !a.Reserve(replica.PackBytes) {
		return a.Err()
	}
	defer func() { r.fruitless = c.started && c.left == len(c.tasks) }()
	return drive(c)
}

// plan follows the recipe that the job has, or else makes one.
func (r *run) plan(f fleet) (*plan, error) {
	a := r.job.Arena("cutting the tasks")
	defer a.Free()
	old, found, err := r.ledger.recipe(r.ctx)
	if err != nil {
		return nil, err
	}
	if found {
		model, err := tasks.Measure(r.job, a, r.store, r.offer.Hubs, old.Sampled)
		if err != nil {
			return nil, err
		}
		if p := old.follow(model); p.Cut == old.Cut {
			return p, nil
		}
		a.Free()
	}
	model, err := tasks.Measure(r.job, a, r.store, r.offer.Hubs, f.cores)
	if err != nil {
		return nil, err
	}
	fresh, err := chooseRecipe(model, f, r.master.opts.Strategy, r.offer.Op, replica.CopyBytes(r.outline))
	if err != nil {
		return nil, err
	}
	p := fresh.follow(model)
	return p, r.ledger.keepRecipe(r.ctx, p.recipe)
}

// leaveTime bounds the tidying up. What is left of a job is removed by a later one.
const leaveTime = 800 * time.Millisecond

// leave withdraws the job, and removes it unless it may be resumed.
func (r *run) leave(superseded, remove bool) {
	r.spools.close()
	if superseded {
		return
	}
	wait := callTime
	if r.job.Err() != nil {
		wait = leaveTime
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), wait)
	defer cancel()
	dir := r.master.state.jobDir(r.offer.Job)
	if r.ledger == nil {
		if !r.spools.inherited {
			_ = os.Remove(dir)
		}
	} else if remove {
		r.ledger.remove(ctx)
		_ = os.RemoveAll(dir)
	} else {
		r.master.note("the job is kept in %s, and the same command resumes it", r.master.state.dir)
	}
	_ = r.members.Delete(ctx, jobKeys+string(r.offer.Job))
}
