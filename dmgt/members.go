package dmgt

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The members of a cluster, jobs and clients, each renew an entry in one bucket,
// from which JetStream drops those that are left.
var membersBucket = jetstream.KeyValueConfig{Bucket: "dmgt-members", TTL: DefaultLease, Storage: jetstream.MemoryStorage}

const (
	jobKeys, clientKeys = "job.", "client."
	// quietBeats is how often a watch is renewed when it has no cause for doubt.
	quietBeats = 15
)

// A member is an entry as it was last seen.
type member[T any] struct {
	value   T
	err     error     // if it is of another protocol
	written time.Time // by the server's clock
	silent  time.Duration
	lost    bool
}

// A roster keeps one member's entry fresh, and follows those of the other kind.
type roster[T any] struct {
	link   *link
	keys   string                                          // of the others
	read   func(value []byte) (T, error)                   // reads one of them
	lease  func(T) time.Duration                           // is how long it may be silent
	put    func(context.Context, jetstream.KeyValue) error // renews the own entry
	dirty  chan struct{}                                   // asks for that now
	change signal

	caughtUp atomic.Bool // with the entries that were there at the start

	mu      sync.Mutex
	members map[name]member[T]
}

func newRoster[T any, P interface {
	*T
	check() error
}](l *link, keys string, lease func(T) time.Duration, put func(context.Context, jetstream.KeyValue) error) *roster[T] {
	read := func(value []byte) (m T, err error) {
		_, err = decode(value, P(&m))
		return m, err
	}
	return &roster[T]{link: l, keys: keys, read: read, lease: lease, put: put, dirty: make(chan struct{}, 1), members: map[name]member[T]{}}
}

// live returns the members that are not lost.
func (r *roster[T]) live() map[name]member[T] {
	r.mu.Lock()
	defer r.mu.Unlock()
	live := maps.Clone(r.members)
	maps.DeleteFunc(live, func(_ name, m member[T]) bool { return m.lost })
	return live
}

// announce has the own entry renewed at once.
func (r *roster[T]) announce() {
	select {
	case r.dirty <- struct{}{}:
	default:
	}
}

// errSuperseded is the one error of put that ends run.
var errSuperseded = errors.New("another master took the job over while this one was cut off")

// run lasts until ctx ends or the link is lost for good.
func (r *roster[T]) run(ctx context.Context) error {
	var kv jetstream.KeyValue
	var w watch
	defer w.close()
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	reconnected := r.link.reconnected.next()
	for renew, ticked, beats := true, false, 0; ; {
		if renew && r.link.conn.IsConnected() {
			try, cancel := context.WithTimeout(ctx, 2*beat)
			var err error
			if kv == nil {
				w.close()
				kv, err = r.link.bucket(try, membersBucket)
			}
			if err == nil {
				err = r.put(try, kv)
			}
			cancel()
			switch {
			case errors.Is(err, errSuperseded):
				return err
			case err != nil:
				kv = nil
			case ticked && r.age() || w.updates == nil || ticked && beats%quietBeats == 0:
				w.renew(ctx, kv, r.keys+"*")
			}
		}
		renew, ticked = true, false
		select {
		case <-ctx.Done():
			return nil
		case <-r.link.closed:
			return r.link.lost()
		case <-reconnected: // perhaps to a new master's server
			reconnected, kv = r.link.reconnected.next(), nil
		case <-r.dirty:
		case <-ticker.C:
			ticked, beats = true, beats+1
		case entry, open := <-w.updates:
			renew = false
			if !open {
				w.close()
			} else if entry != nil {
				r.update(entry)
			} else if !r.caughtUp.Swap(true) {
				r.change.send()
			}
		}
	}
}

func (r *roster[T]) update(entry jetstream.KeyValueEntry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	id := name(strings.TrimPrefix(entry.Key(), r.keys))
	m := member[T]{written: entry.Created()}
	switch m.value, m.err = r.read(entry.Value()); {
	case entry.Operation() != jetstream.KeyValuePut:
		delete(r.members, id)
	case checkNames(id) != nil || m.err != nil && !errors.Is(m.err, ErrProtocol):
		return
	case r.members[id].written.Equal(m.written):
		return // a new watch has repeated it
	default:
		r.members[id] = m
	}
	r.change.send()
}

// age counts a beat in which the own entry got through, so that nobody is blamed
// for a silence of the servers or of this machine. It reports whether a member
// has been silent for long enough to doubt the watch.
func (r *roster[T]) age() (doubt bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, m := range r.members {
		m.silent += beat
		r.members[id], doubt = m, doubt || m.silent == 3*beat
		// A lost member is remembered until its entry is surely gone.
		if lease := max(r.lease(m.value), minLease); m.silent > lease+2*membersBucket.TTL {
			delete(r.members, id)
		} else if m.silent > lease && !m.lost {
			m.lost = true
			r.members[id] = m
			r.change.send()
		}
	}
	return doubt
}
