package dmgt

import (
	"context"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// minLaneBytes is the least memory for one task, with its buffers.
const minLaneBytes = 5 << 20

// A worker is a client, or the part of a master that works on tasks. It has a
// session for each job on offer, and these share its cores and memory.
type worker struct {
	id   name
	link *link
	job  *job.Job
	note func(format string, args ...any)

	cache   *replica.Cache                      // nil in a master
	inPlace func(*offer) (*store.Store, func()) // the store, or nil if it must be fetched

	memory   int64
	cores    *semaphore.Weighted
	transfer chan []byte    // holds the buffer for calls, while none is being made
	packer   replica.Packer // belongs to whoever has taken that buffer
	jobs     *roster[offer]

	mu    sync.Mutex
	hello hello
}

func newWorker(j *job.Job, memory int64, l *link, note func(string, ...any)) *worker {
	w := &worker{
		id: newName(), link: l, job: j, note: note, memory: memory,
		cores: semaphore.NewWeighted(int64(j.Threads)), transfer: make(chan []byte, 1),
		hello: hello{Host: hostname(), Cores: min(j.Threads, maxCores), Refused: map[name]refusal{}},
	}
	w.transfer <- nil
	w.jobs = newRoster(l, jobKeys, func(o offer) time.Duration { return o.Lease }, w.putHello)
	return w
}

func hostname() string {
	name, _ := os.Hostname() // only for reports
	return name
}

// held returns the bytes that the running tasks need on the disks.
func (w *worker) held() int64 {
	if w.cache == nil {
		return 0
	}
	return w.cache.InUse()
}

func (w *worker) putHello(ctx context.Context, kv jetstream.KeyValue) error {
	w.mu.Lock()
	if w.cache != nil {
		w.hello.Room = w.cache.Room()
	}
	value := encode(w.hello)
	w.mu.Unlock()
	_, err := kv.Put(ctx, clientKeys+string(w.id), value)
	return err
}

// refuse tells a master that this client has given its job up, or with nil forgets that.
func (w *worker) refuse(master name, r *refusal) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.hello.Refused, master)
	if r != nil {
		w.hello.Refused[master] = *r
		w.jobs.announce()
	}
}

// run follows the offers until ctx ends.
func (w *worker) run(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() {
		defer cancel()
		err = w.jobs.run(ctx)
	})
	sessions, foreign := map[name]*session{}, map[name]bool{}
	for ctx.Err() == nil {
		changed := w.jobs.change.next()
		live, offered := w.jobs.live(), map[name]bool{}
		for id, m := range live {
			switch o := m.value; {
			case m.err != nil && !foreign[id]:
				foreign[id] = true
				w.note("cannot work for a master: %v", m.err)
			case m.err != nil || o.Run == "" || w.hello.Only != "" && w.hello.Only != o.Master:
			case sessions[o.Master] == nil:
				s := newSession(ctx, w, &o)
				sessions[o.Master], offered[o.Master] = s, true
				group.Go(s.run)
			default:
				offered[o.Master] = true
				sessions[o.Master].update(&o)
			}
		}
		maps.DeleteFunc(foreign, func(id name, _ bool) bool { return live[id].err == nil })
		maps.DeleteFunc(sessions, func(master name, s *session) bool {
			if !offered[master] {
				s.cancel(nil)
			}
			return !offered[master]
		})
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	group.Wait()
	w.sayGoodbye()
	return err
}

// sayGoodbye spares the masters the wait for this client's lease to run out.
func (w *worker) sayGoodbye() {
	if !w.link.conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), leaveTime/4)
	defer cancel()
	if kv, err := w.link.js.KeyValue(ctx, membersBucket.Bucket); err == nil {
		_ = kv.Delete(ctx, clientKeys+string(w.id))
	}
}

// lanes returns how many tasks to run at once: one on each core, unless they would
// then have too little memory for a window of the given size.
func (w *worker) lanes(windowBytes int64) int {
	return int(max(1, min(int64(w.job.Threads), w.memory/(minLaneBytes+windowBytes/2*3))))
}

// withCores runs work as a job of its own, once it can have so many cores and
// their share of the memory.
func (w *worker) withCores(ctx context.Context, cores int, work func(*job.Job, *job.Arena) error) error {
	if err := w.cores.Acquire(ctx, int64(cores)); err != nil {
		return err
	}
	defer w.cores.Release(int64(cores))
	memory := w.memory / int64(w.job.Threads) * int64(cores)
	j, err := call.Start(ctx, extmem.Budget{Memory: memory, Threads: cores, TempDirs: w.job.TempDirs}, nil, "")
	if err != nil {
		return err
	}
	a := j.Arena("a task")
	defer func() {
		a.Free()
		used := call.Finish(j)
		w.job.CountRead(used.BytesRead)
		w.job.CountWritten(used.BytesWritten)
	}()
	return work(j, a)
}
