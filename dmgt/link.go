package dmgt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Security is how masters and clients prove themselves, and keep their traffic private.
type Security struct {
	// Token is a secret that all of them share.
	Token string
	// Credentials is a NATS credentials file, for a cluster that wants one.
	Credentials string
	// TLS, unless nil, is required of every connection. A master that listens needs
	// a certificate in it, and checks its clients' if it has ClientAuth set.
	TLS *tls.Config
}

// ErrRefused reports a server that turned down a token or credentials.
var ErrRefused = errors.New("the token was refused")

const (
	// beat is how often members renew their entries, and clients their leases.
	beat = time.Second
	// callTime is how long a request to JetStream may take before it is made again.
	callTime = 4 * time.Second
	// A master is looked for often at first, since jobs tend to follow one another.
	eagerWait, eagerTries, idleWait = 25 * time.Millisecond, 2400, 250 * time.Millisecond
)

// A link is a connection to NATS, which restores itself when it breaks.
type link struct {
	conn *nats.Conn
	js   jetstream.JetStream
	url  string

	reconnected signal
	closed      chan struct{} // for good
}

func redialWait(tries int) time.Duration {
	if tries < eagerTries {
		return eagerWait
	}
	return idleWait
}

// dial connects to the servers of url, or through more to an embedded one.
func dial(url string, sec Security, more ...nats.Option) (*link, error) {
	if strings.Contains(url, "@") {
		return nil, errors.New("the server's URL holds a secret, which others could read; give it as a token or a credentials file")
	}
	l := &link{url: url, closed: make(chan struct{})}
	opts := append([]nats.Option{
		nats.Name("dmgt"), nats.Token(sec.Token),
		nats.MaxReconnects(-1), nats.CustomReconnectDelay(redialWait),
		nats.ReconnectBufSize(-1), // what fails is done again by its caller
		nats.PingInterval(3 * beat), nats.MaxPingsOutstanding(3), nats.FlusherTimeout(DefaultLease),
		nats.ReconnectHandler(func(*nats.Conn) { l.reconnected.send() }),
		nats.ClosedHandler(func(*nats.Conn) { close(l.closed) }),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints
	}, more...)
	if sec.TLS != nil {
		opts = append(opts, nats.Secure(sec.TLS))
	}
	if sec.Credentials != "" {
		opts = append(opts, nats.UserCredentials(sec.Credentials))
	}
	var err error
	if l.conn, err = nats.Connect(url, opts...); err != nil {
		return nil, l.explain(err)
	}
	if l.js, err = jetstream.New(l.conn); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (l *link) explain(err error) error {
	if errors.Is(err, nats.ErrAuthorization) || strings.Contains(strings.ToLower(err.Error()), nats.AUTHORIZATION_ERR) {
		return fmt.Errorf("%s: %w; masters and clients need the same one", l.url, ErrRefused)
	}
	return fmt.Errorf("%s: %w", l.url, err)
}

// notUp reports whether dial failed in a way that a server which starts can mend.
func notUp(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op != "remote error" // as TLS calls its alerts
	}
	_, lookup := errors.AsType[*net.DNSError](err)
	return lookup || errors.Is(err, nats.ErrNoServers) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, io.EOF)
}

// lost returns why a link has closed by itself.
func (l *link) lost() error {
	if err := l.conn.LastError(); err != nil {
		return l.explain(err)
	}
	return l.explain(nats.ErrConnectionClosed)
}

func (l *link) close() {
	l.conn.Close()
	<-l.closed
}

// passing reports whether a request may succeed once a server is back or a leader
// elected.
func passing(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		const unavailable, offline, tooManyRequests = 10008, 10118, 429
		return api.ErrorCode == unavailable || api.ErrorCode == offline || api.Code == tooManyRequests
	}
	final := []error{
		nats.ErrConnectionClosed, nats.ErrMaxPayload, errSuperseded,
		jetstream.ErrJetStreamNotEnabled, jetstream.ErrBucketNotFound, jetstream.ErrKeyNotFound, jetstream.ErrKeyExists,
	}
	return !slices.ContainsFunc(final, func(f error) bool { return errors.Is(err, f) })
}

// patience is how long JetStream may fail to answer before a job ends.
const patience = 2 * time.Minute

// persist makes a request until it has an answer.
func persist[T any](ctx context.Context, request func(context.Context) (T, error)) (T, error) {
	for start, wait := time.Now(), eagerWait; ; wait = min(2*wait, beat) {
		try, cancel := context.WithTimeout(ctx, callTime)
		value, err := request(try)
		cancel()
		if ctx.Err() != nil && err != nil {
			return value, context.Cause(ctx)
		}
		if err == nil || !passing(err) || time.Since(start) > patience {
			return value, err
		}
		sleep(ctx, wait)
	}
}

// insist is persist for a request without a value.
func insist(ctx context.Context, request func(context.Context) error) error {
	_, err := persist(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, request(ctx) })
	return err
}

// replicated creates something with three replicas if the cluster has the servers
// for that, so that it survives the loss of one.
func replicated[T any](ctx context.Context, l *link, create func(ctx context.Context, replicas int) (T, error)) (T, error) {
	if l.conn.ConnectedClusterName() != "" {
		value, err := create(ctx, 3)
		if _, refused := errors.AsType[*jetstream.APIError](err); !refused || passing(err) {
			return value, err
		}
	}
	return create(ctx, 1)
}

// bucket opens a key-value bucket, and makes it if need be.
func (l *link) bucket(ctx context.Context, config jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	kv, err := l.js.KeyValue(ctx, config.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		kv, err = replicated(ctx, l, func(ctx context.Context, replicas int) (jetstream.KeyValue, error) {
			config.Replicas = replicas
			return l.js.CreateKeyValue(ctx, config)
		})
	}
	if errors.Is(err, jetstream.ErrBucketExists) {
		return l.js.KeyValue(ctx, config.Bucket)
	}
	return kv, err
}

// A watch follows keys of a bucket. Its owner renews it when it may have gone deaf:
// a watch does not notice at once that its server is gone.
type watch struct {
	updates <-chan jetstream.KeyValueEntry // nil if it could not start
	stop    func()
}

func (w *watch) renew(ctx context.Context, kv jetstream.KeyValue, keys string, opts ...jetstream.WatchOpt) {
	w.close()
	ctx, cancel := context.WithCancel(ctx)
	slow := time.AfterFunc(callTime, cancel)
	watcher, err := kv.Watch(ctx, keys, opts...)
	slow.Stop()
	if err != nil {
		cancel()
		return
	}
	w.updates = watcher.Updates()
	w.stop = func() {
		cancel()
		go func() {
			for range watcher.Updates() { // or its goroutine could wait for ever
			}
		}()
	}
}

func (w *watch) close() {
	if w.stop != nil {
		w.stop()
	}
	*w = watch{}
}

// sleep waits, and reports whether ctx still lasts.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// A signal wakes all who wait for it.
type signal struct {
	mu   sync.Mutex
	wake chan struct{}
}

// next returns a channel that the next send closes.
func (s *signal) next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wake == nil {
		s.wake = make(chan struct{})
	}
	return s.wake
}

func (s *signal) send() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wake != nil {
		close(s.wake)
		s.wake = nil
	}
}
