package queue

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// MembersBucket has an entry for each member of a cluster, which is a job or a client.
// Members renew their entries, and JetStream drops those that nobody renews.
var MembersBucket = jetstream.KeyValueConfig{Bucket: "dmgt-members", TTL: wire.DefaultLease, Storage: jetstream.MemoryStorage}

const (
	// A member's key is one of these, and its name.
	JobKeys    = "job."
	ClientKeys = "client."

	// quietBeats is after how many heartbeats a watch is renewed even if it seems to work.
	quietBeats = 15
)

// A Member is an entry as it was last seen.
type Member[T any] struct {
	Value   T
	Err     error     // if it is of another protocol
	written time.Time // by the server's clock
	silent  time.Duration
	lost    bool
}

// A Roster keeps one member's entry fresh, and follows those of the other kind.
type Roster[T any] struct {
	link   *Link
	keys   string                                          // of the others
	read   func([]byte) (T, error)                         // reads one of them
	lease  func(T) time.Duration                           // is how long it may be silent
	put    func(context.Context, jetstream.KeyValue) error // renews the own entry
	dirty  chan struct{}                                   // asks for that now
	change Signal

	caughtUp atomic.Bool // with the entries that were there at the start

	mu      sync.Mutex
	members map[wire.Name]Member[T]
}

// NewRoster returns a roster of the members whose keys start with keys.
func NewRoster[T any, P interface {
	*T
	wire.Header
}](l *Link, keys string, lease func(T) time.Duration, put func(context.Context, jetstream.KeyValue) error) *Roster[T] {
	read := func(data []byte) (m T, err error) {
		_, err = wire.Decode(data, P(&m))
		return m, err
	}
	return &Roster[T]{link: l, keys: keys, read: read, lease: lease, put: put, dirty: make(chan struct{}, 1), members: map[wire.Name]Member[T]{}}
}

// Live returns the members that are not lost.
func (r *Roster[T]) Live() map[wire.Name]Member[T] {
	r.mu.Lock()
	defer r.mu.Unlock()
	live := maps.Clone(r.members)
	maps.DeleteFunc(live, func(_ wire.Name, m Member[T]) bool { return m.lost })
	return live
}

// Changed returns a channel that is closed when the members next change.
func (r *Roster[T]) Changed() <-chan struct{} { return r.change.Next() }

// CaughtUp reports whether all entries that were there at the start have been seen.
func (r *Roster[T]) CaughtUp() bool { return r.caughtUp.Load() }

// Announce has the own entry renewed at once.
func (r *Roster[T]) Announce() {
	select {
	case r.dirty <- struct{}{}:
	default:
	}
}

// ErrSuperseded is the one error in renewing the own entry that ends Run.
var ErrSuperseded = errors.New("another master took the job over while this one was cut off")

// Run lasts until ctx ends or the link is lost for good.
func (r *Roster[T]) Run(ctx context.Context) error {
	var kv jetstream.KeyValue
	var w Watch
	defer w.Close()
	ticker := time.NewTicker(wire.Heartbeat)
	defer ticker.Stop()
	reconnected := r.link.reconnected.Next()
	for renew, ticked, beats := true, false, 0; ; {
		if renew && r.link.Conn.IsConnected() {
			try, cancel := context.WithTimeout(ctx, 2*wire.Heartbeat)
			var err error
			if kv == nil {
				w.Close()
				kv, err = r.link.Bucket(try, MembersBucket)
			}
			if err == nil {
				err = r.put(try, kv)
			}
			cancel()
			switch {
			case errors.Is(err, ErrSuperseded):
				return err
			case err != nil:
				kv = nil
			case ticked && r.age() || w.Updates == nil || ticked && beats%quietBeats == 0:
				w.Renew(ctx, kv, r.keys+"*")
			}
		}
		renew, ticked = true, false
		select {
		case <-ctx.Done():
			return nil
		case <-r.link.closed:
			return r.link.lost()
		case <-reconnected: // perhaps to a new master's server
			reconnected = r.link.reconnected.Next()
			kv = nil
		case <-r.dirty:
		case <-ticker.C:
			ticked = true
			beats++
		case entry, open := <-w.Updates:
			renew = false
			if !open {
				w.Close()
			} else if entry != nil {
				r.update(entry)
			} else if !r.caughtUp.Swap(true) {
				r.change.Send()
			}
		}
	}
}

func (r *Roster[T]) update(entry jetstream.KeyValueEntry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	id := wire.Name(strings.TrimPrefix(entry.Key(), r.keys))
	m := Member[T]{written: entry.Created()}
	m.Value, m.Err = r.read(entry.Value())
	switch {
	case entry.Operation() != jetstream.KeyValuePut:
		delete(r.members, id)
	case wire.CheckNames(id) != nil || m.Err != nil && !errors.Is(m.Err, wire.ErrProtocol):
		return
	case r.members[id].written.Equal(m.written):
		return // a new watch has repeated it
	default:
		r.members[id] = m
	}
	r.change.Send()
}

// age adds a heartbeat to the silence of every member. It is called only when the own
// entry got through, so that nobody is blamed for a silence of the servers or of this
// machine. It reports whether a member has been so silent that the watch may be broken.
func (r *Roster[T]) age() (doubt bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, m := range r.members {
		m.silent += wire.Heartbeat
		r.members[id] = m
		doubt = doubt || m.silent == wire.MinLease
		// A lost member is remembered until its entry is surely gone.
		if lease := max(r.lease(m.Value), wire.MinLease); m.silent > lease+2*MembersBucket.TTL {
			delete(r.members, id)
		} else if m.silent > lease && !m.lost {
			m.lost = true
			r.members[id] = m
			r.change.Send()
		}
	}
	return doubt
}
