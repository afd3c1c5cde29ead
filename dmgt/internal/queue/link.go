// Package queue is the cluster's use of NATS: the connection ([Link]), the server that a
// master embeds ([Server]), the list of live masters and clients ([Roster]), and each job's
// tasks and results ([Queue]).
package queue

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// Security is what package dmgt describes under that name.
type Security struct {
	Token       string
	Credentials string
	TLS         *tls.Config
}

// ErrRefused reports a server that turned down a token or credentials.
var ErrRefused = errors.New("the token was refused")

const (
	// LinkBytes is the memory that a link takes, with the messages on their way.
	LinkBytes = 7 << 20

	// RequestTime is how long a request to JetStream may take before it is made again.
	RequestTime = 4 * time.Second

	// FirstWait is the pause before something that failed is tried again. A server is
	// dialled that often for a minute, because jobs tend to follow one another, and then
	// at every idleWait.
	FirstWait  = 25 * time.Millisecond
	eagerTries = int(time.Minute / FirstWait)
	idleWait   = 250 * time.Millisecond
)

// A Link is a connection to NATS, which restores itself when it breaks.
type Link struct {
	Conn *nats.Conn
	JS   jetstream.JetStream
	url  string

	reconnected Signal
	closed      chan struct{} // for good
}

func redialWait(tries int) time.Duration {
	if tries < eagerTries {
		return FirstWait
	}
	return idleWait
}

// Dial connects to the servers of url.
func Dial(url string, sec Security, more ...nats.Option) (*Link, error) {
	if strings.Contains(url, "@") {
		return nil, errors.New("the server's URL holds a secret, which others could read; give it as a token or a credentials file")
	}
	l := &Link{url: url, closed: make(chan struct{})}
	opts := append([]nats.Option{
		nats.Name("dmgt"), nats.Token(sec.Token),
		nats.MaxReconnects(-1), nats.CustomReconnectDelay(redialWait),
		nats.ReconnectBufSize(-1), // what fails is done again by its caller
		nats.PingInterval(3 * wire.Heartbeat), nats.MaxPingsOutstanding(3), nats.FlusherTimeout(wire.DefaultLease),
		nats.ReconnectHandler(func(*nats.Conn) { l.reconnected.Send() }),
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
	if l.Conn, err = nats.Connect(url, opts...); err != nil {
		return nil, l.explain(err)
	}
	if l.JS, err = jetstream.New(l.Conn); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// DialWhenUp is Dial for a server that may not have started yet. It calls waiting once,
// if that takes a while. If ctx ends first, it returns no link and no error.
func DialWhenUp(ctx context.Context, url string, sec Security, waiting func()) (*Link, error) {
	for tries := 0; ; tries++ {
		l, err := Dial(url, sec)
		if err == nil || !notUp(err) {
			return l, err
		}
		if tries == int(time.Second/FirstWait) {
			waiting()
		}
		if !Sleep(ctx, redialWait(tries)) {
			return nil, nil
		}
	}
}

func (l *Link) explain(err error) error {
	if errors.Is(err, nats.ErrAuthorization) || strings.Contains(strings.ToLower(err.Error()), nats.AUTHORIZATION_ERR) {
		return fmt.Errorf("%s: %w; masters and clients need the same one", l.url, ErrRefused)
	}
	return fmt.Errorf("%s: %w", l.url, err)
}

// notUp reports whether Dial may have failed only because the server has not started.
func notUp(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op != "remote error" // as TLS calls its alerts
	}
	_, lookup := errors.AsType[*net.DNSError](err)
	return lookup || errors.Is(err, nats.ErrNoServers) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, io.EOF)
}

// lost returns why a link has closed by itself.
func (l *Link) lost() error {
	if err := l.Conn.LastError(); err != nil {
		return l.explain(err)
	}
	return l.explain(nats.ErrConnectionClosed)
}

// Close ends the connection.
func (l *Link) Close() {
	l.Conn.Close()
	<-l.closed
}
