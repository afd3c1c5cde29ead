// Package client works on the tasks that masters offer.
//
// A client has a session for each job on offer. A session takes one assignment after
// another: it fetches the lists of a part, and has the job's kind perform that part's tasks.
package client

import (
	"context"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// minTaskBytes is the least memory for one task, with its buffers.
const minTaskBytes = 5 << 20

// Options are those of dmgt.ClientOptions, with no default left open.
type Options struct {
	URL      string
	Security queue.Security
	Dirs     []string
	MaxBytes int64
	Shared   []string
	Note     func(format string, args ...any)
}

// A client's sessions share its cores, its memory and its connection.
type client struct {
	id   wire.Name
	link *queue.Link
	job  *job.Job
	note func(format string, args ...any)

	own    *store.Store   // in a master, the store of its job
	cache  *replica.Cache // nil in a master
	shared []string

	memory  int64 // for tasks
	cores   *semaphore.Weighted
	callBuf chan []byte   // holds the buffer for calls, while none is being made
	packer  *spill.Packer // belongs to whoever has taken that buffer
	offers  *queue.Roster[wire.Offer]

	mu    sync.Mutex
	hello wire.Hello
}

func newClient(j *job.Job, link *queue.Link, packer *spill.Packer, note func(string, ...any)) *client {
	c := &client{
		id:      wire.NewName(),
		link:    link,
		job:     j,
		note:    note,
		memory:  j.Free(),
		cores:   semaphore.NewWeighted(int64(j.Threads)),
		callBuf: make(chan []byte, 1),
		packer:  packer,
		hello:   wire.Hello{Host: Hostname(), Cores: min(j.Threads, wire.MaxCores), Refused: map[wire.Name]wire.Refusal{}},
	}
	c.callBuf <- nil
	c.offers = queue.NewRoster(link, queue.JobKeys, func(o wire.Offer) time.Duration { return o.Lease }, c.putHello)
	return c
}

func packerMemory() int64 { return job.Measure(func(a *job.Arena) { replica.NewPacker(a) }) }

// Run works for the masters at a URL until the job's context ends.
func Run(j *job.Job, opts Options) error {
	// A job holds a little of its budget back, for which one part in 16 is ample.
	if need := int64(queue.LinkBytes+minTaskBytes) / 15 * 16; j.Memory < need {
		return &extmem.BudgetError{What: "a client", Have: j.Memory, Need: need}
	}
	a := j.Arena("a client")
	defer a.Free()
	a.Reserve(queue.LinkBytes - packerMemory()) // The packer counts as part of the link.
	packer := replica.NewPacker(a)
	if err := a.Err(); err != nil {
		return err
	}
	shared, err := resolveDirs(opts.Shared)
	if err != nil {
		return err
	}
	cache, err := replica.OpenCache(j.FS, opts.Dirs, opts.MaxBytes)
	if err != nil {
		return err
	}
	defer cache.Close()
	link, err := queue.DialWhenUp(j.Context(), opts.URL, opts.Security, func() { opts.Note("waiting for a master at %s", opts.URL) })
	if link == nil {
		return err
	}
	defer link.Close()
	c := newClient(j, link, packer, opts.Note)
	c.cache = cache
	c.shared = shared
	c.hello.Cache = cache.Tag()
	c.hello.Shares = len(shared) > 0
	return c.run(j.Context())
}

// LeastInMaster returns the least free memory with which InMaster can do a task.
func LeastInMaster() int64 { return packerMemory() + minTaskBytes }

// InMaster returns the work of a client that is part of a master, and does only that
// master's tasks. It takes all the job's free memory into a.
func InMaster(j *job.Job, a *job.Arena, link *queue.Link, master wire.Name, s *store.Store) (run func(context.Context) error, err error) {
	c := newClient(j, link, replica.NewPacker(a), func(string, ...any) {})
	c.own = s
	c.hello.Only = master
	c.hello.Shares = true
	a.Lend(c.memory)
	return c.run, a.Err()
}

// Hostname returns the name of this machine.
func Hostname() string {
	host, _ := os.Hostname() // only for reports
	return host
}

// held returns the bytes that the running tasks need on the disks.
func (c *client) held() int64 {
	if c.cache == nil {
		return 0
	}
	return c.cache.InUse()
}

func (c *client) putHello(ctx context.Context, kv jetstream.KeyValue) error {
	c.mu.Lock()
	if c.cache != nil {
		c.hello.Room = c.cache.Room()
	}
	value := wire.Encode(c.hello)
	c.mu.Unlock()
	_, err := kv.Put(ctx, queue.ClientKeys+string(c.id), value)
	return err
}

// refuse tells a master that this client has given its job up, or with nil forgets that.
func (c *client) refuse(master wire.Name, r *wire.Refusal) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.hello.Refused, master)
	if r != nil {
		c.hello.Refused[master] = *r
		c.offers.Announce()
	}
}

// run follows the offers until ctx ends.
func (c *client) run(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() {
		defer cancel()
		err = c.offers.Run(ctx)
	})
	sessions := map[wire.Name]*session{} // by master
	foreign := map[wire.Name]bool{}      // the jobs of another protocol that have been noted
	for ctx.Err() == nil {
		changed := c.offers.Changed()
		live, offered := c.offers.Live(), map[wire.Name]bool{}
		for id, m := range live {
			switch o := m.Value; {
			case m.Err != nil && !foreign[id]:
				foreign[id] = true
				c.note("cannot work for a master: %v", m.Err)
			case m.Err != nil || o.Run == "" || c.hello.Only != "" && c.hello.Only != o.Master:
			case sessions[o.Master] == nil:
				s := newSession(ctx, c, &o)
				sessions[o.Master] = s
				offered[o.Master] = true
				group.Go(s.run)
			default:
				offered[o.Master] = true
				sessions[o.Master].update(&o)
			}
		}
		maps.DeleteFunc(foreign, func(id wire.Name, _ bool) bool { return live[id].Err == nil })
		maps.DeleteFunc(sessions, func(master wire.Name, s *session) bool {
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
	c.sayGoodbye()
	return err
}

// goodbyeTime bounds the wait for a server when the client has been told to stop.
const goodbyeTime = 200 * time.Millisecond

// sayGoodbye spares the masters the wait for this client's lease to run out.
func (c *client) sayGoodbye() {
	if !c.link.Conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), goodbyeTime)
	defer cancel()
	if kv, err := c.link.JS.KeyValue(ctx, queue.MembersBucket.Bucket); err == nil {
		_ = kv.Delete(ctx, queue.ClientKeys+string(c.id))
	}
}

// tasksAtOnce returns how many tasks to run at once: one on each core, unless they would
// then have too little memory for a window of the given size.
func (c *client) tasksAtOnce(windowBytes int64) int {
	each := minTaskBytes + windowBytes/2*3 // Some tasks have larger windows than the typical one.
	return int(max(1, min(int64(c.job.Threads), c.memory/each)))
}

// WithCores runs work as a job of its own, once it can have so many cores and
// their share of the memory.
func (c *client) WithCores(ctx context.Context, cores int, work func(*job.Job, *job.Arena) error) error {
	if err := c.cores.Acquire(ctx, int64(cores)); err != nil {
		return err
	}
	defer c.cores.Release(int64(cores))
	memory := c.memory / int64(c.job.Threads) * int64(cores)
	j, err := call.Start(ctx, extmem.Budget{Memory: memory, Threads: cores, TempDirs: c.job.TempDirs}, nil, "")
	if err != nil {
		return err
	}
	a := j.Arena("a task")
	defer func() {
		a.Free()
		used := call.Finish(j)
		c.job.CountRead(used.BytesRead)
		c.job.CountWritten(used.BytesWritten)
	}()
	return work(j, a)
}
