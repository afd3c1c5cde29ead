package master

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/client"
	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A run is a master's side of one job, from its claim to its removal. It implements
// kind.Master.
type run struct {
	master *Master
	kind   kind.Kind
	job    *job.Job
	store  *store.Store
	id     wire.Name // of this master, for this job

	ctx  context.Context
	fail context.CancelCauseFunc

	members jetstream.KeyValue
	roster  *roster
	queue   *queue.Queue // nil until the clients have come
	spools  *spools
	log     *jobLog
	rounds  *rounds // nil until Place

	rows       *wire.RowReader
	delivering atomic.Bool // a spool is being read, after which it can go

	mu    sync.Mutex
	offer wire.Offer
}

// Run offers a job on a store to the clients, and returns when it is done.
func (m *Master) Run(j *job.Job, s *store.Store, k kind.Kind) (err error) {
	r := &run{master: m, kind: k, job: j, store: s, id: wire.NewName(), spools: &spools{job: j}}
	r.log = &jobLog{spools: r.spools}
	r.ctx, r.fail = context.WithCancelCause(j.Context())
	defer r.fail(nil)
	if err := r.describe(); err != nil {
		return err
	}
	least := r.serverMemory() + job.Measure(func(a *job.Arena) { wire.NewRowReader(a) }) + client.LeastInMaster()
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
	r.roster = newRoster(r)
	stopRoster := r.background(r.roster.members.Run)
	err = r.work()
	if r.ctx.Err() != nil && err != nil {
		err = context.Cause(r.ctx)
	}
	stopRoster()
	abandoned, unwanted := errors.AsType[kind.Abandoned](err)
	if unwanted {
		err = abandoned.Err
	}
	r.log.close()
	r.spools.close()
	if !errors.Is(err, queue.ErrSuperseded) {
		r.leave(err != nil && !unwanted && r.worthResuming())
	}
	return err
}

// describe makes the first offer, which only claims the job.
func (r *run) describe() error {
	outline, err := r.store.Outline()
	if err != nil {
		return err
	}
	r.offer, err = r.kind.Describe(r.job, r.store)
	r.offer.Master = r.id
	r.offer.Strategy = r.master.opts.Strategy
	r.offer.Lease = r.master.opts.Lease
	r.offer.Store = outline
	r.offer.Path, _ = filepath.Abs(r.store.Dir()) // only a hint
	return err
}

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
	r.members, err = queue.RetryFor(r.ctx, func(ctx context.Context) (jetstream.KeyValue, error) {
		return r.master.link.Bucket(ctx, queue.MembersBucket)
	})
	for turn := 0; err == nil; turn++ {
		sum := sha256.Sum256(fmt.Appendln(nil, wire.Protocol, r.offer.Store, r.offer.Op, r.master.opts.Strategy, turn))
		r.offer.Job = wire.Name(fmt.Sprintf("%.12x", sum))
		err = queue.Retry(r.ctx, func(ctx context.Context) error { return r.putOffer(ctx, r.members, true) })
		if !errors.Is(err, queue.ErrSuperseded) && !errors.Is(err, jetstream.ErrKeyExists) {
			break
		}
		err = nil
	}
	return err
}

// putOffer renews the job's entry, unless that belongs to another master which answers.
// While claiming, it also leaves the entry to one that is connected but slow.
func (r *run) putOffer(ctx context.Context, kv jetstream.KeyValue, claiming bool) error {
	r.mu.Lock()
	key, value := queue.JobKeys+string(r.offer.Job), wire.Encode(r.offer)
	r.mu.Unlock()
	entry, err := kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		_, err = kv.Create(ctx, key, value)
		return err
	} else if err != nil {
		return err
	}
	var other wire.Offer
	if _, err := wire.Decode(entry.Value(), &other); err == nil && other.Master != r.id {
		// One of several servers may still show the entry of the master that this one replaced.
		_, err := r.master.link.Conn.Request(wire.MasterSubject(other.Master), wire.Encode(wire.Call{Client: r.id}), wire.Heartbeat)
		if err == nil || claiming && !errors.Is(err, nats.ErrNoResponders) {
			return queue.ErrSuperseded
		}
	}
	_, err = kv.Update(ctx, key, value, entry.Revision())
	return err
}

// work waits for the clients, and has the kind see the job through.
func (r *run) work() error {
	if err := r.spools.open(r.master.state.jobDir(r.offer.Job)); err != nil {
		return err
	}
	if err := r.roster.await(); err != nil {
		return err
	}
	q, err := queue.Open(r.ctx, r.master.link, r.offer.Job, r.master.opts.Lease)
	if err != nil {
		return fmt.Errorf("%s: %w", r.master.URL(), err)
	}
	r.queue = q
	a := r.job.Arena("reading the clients' rows")
	defer a.Free()
	r.rows = wire.NewRowReader(a)
	if err := a.Err(); err != nil {
		return err
	}
	defer func() {
		if r.rounds != nil {
			r.rounds.watch.Close()
		}
	}()
	return r.kind.Cut(r)
}

func (r *run) Offer() wire.Offer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.offer
}

// changeOffer tells the clients of a change.
func (r *run) changeOffer(change func(*wire.Offer)) {
	r.mu.Lock()
	change(&r.offer)
	r.mu.Unlock()
	r.roster.members.Announce()
}

func (r *run) Works() bool { return !r.master.opts.CoordinateOnly }

func (r *run) Clients() ([]wire.Hello, error) {
	clients, err := r.roster.willing()
	return slices.Collect(maps.Values(clients)), err
}

func (r *run) SavedCut() (wire.CutSettings, bool, error) { return r.queue.SavedCut(r.ctx) }

func (r *run) SaveCut(settings wire.CutSettings) error { return r.queue.SaveCut(r.ctx, settings) }

func (r *run) Place(p kind.Placement) {
	r.rounds = &rounds{run: r, parts: &parts{run: r, placement: p}}
	r.roster.selfReliant = p.SelfReliant
}

func (r *run) StartClient() (stop func(), err error) {
	a := r.job.Arena("the master's own tasks")
	work, err := client.InMaster(r.job, a, r.master.link, r.id, r.store)
	if err != nil {
		a.Free()
		return nil, err
	}
	stopWorking := r.background(work)
	return func() {
		stopWorking()
		a.Free()
	}, nil
}

func (r *run) Round(tasks []wire.Task, own func(wire.Task) error) error {
	return r.rounds.do(tasks, own)
}

func (r *run) AppendLog(chunks ...[]byte) error {
	if err := r.log.append(chunks); err != nil {
		return err
	}
	_ = r.master.link.Conn.Publish(wire.LogSubject(r.id), nil) // A client that misses it looks for itself.
	return nil
}

// worthResuming reports whether a job that has failed may have results to keep. If it has
// none, a later master does better to cut it anew, for the clients that are there then.
func (r *run) worthResuming() bool {
	switch {
	case !r.kind.Resumable():
		return false
	case r.rounds == nil:
		return r.spools.inherited
	}
	return !r.rounds.started || r.rounds.left < len(r.rounds.tasks)
}

// leaveTime bounds the tidying up after an interruption. What is left of a job is removed
// by a later one.
const leaveTime = 800 * time.Millisecond

// leave withdraws the offer, and removes the job unless it is to be kept.
func (r *run) leave(keep bool) {
	wait := queue.RequestTime
	if r.job.Err() != nil {
		wait = leaveTime
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), wait)
	defer cancel()
	dir := r.master.state.jobDir(r.offer.Job)
	switch {
	case r.queue == nil: // The job has not begun.
		if !r.spools.inherited {
			_ = r.job.FS.Remove(dir)
		}
	case keep:
		r.master.opts.Note("the job is kept in %s, and the same command resumes it", r.master.state.dir)
	default:
		r.queue.Remove(ctx)
		_ = r.job.FS.RemoveAll(dir)
	}
	_ = r.members.Delete(ctx, queue.JobKeys+string(r.offer.Job))
}
