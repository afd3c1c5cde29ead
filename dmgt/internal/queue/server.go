package queue

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// ErrExposed reports an address beyond loopback for which there is no token.
var ErrExposed = errors.New("listening beyond loopback needs a token")

const (
	// ServerBytes is the memory that a Server takes.
	ServerBytes = 22 << 20
	// serverStreamBytes bounds the tasks and the members, which a Server holds in memory.
	serverStreamBytes = 64 << 20
)

// A Server is a NATS server within a master.
type Server struct {
	URL  string // which clients connect to
	nats *server.Server
}

// Resolve returns the address to listen on.
func Resolve(ctx context.Context, address string, sec Security) (ip net.IP, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	if err == nil {
		port, err = strconv.Atoi(digits)
	}
	if err != nil || port < 0 || port > 65535 {
		return nil, 0, fmt.Errorf("cannot listen on %q: expected HOST:PORT, such as 127.0.0.1:4222", address)
	}
	ip = net.IPv4zero
	if host != "" {
		ips, err := net.DefaultResolver.LookupIP(ctx, "ip", host)
		if err != nil {
			return nil, 0, fmt.Errorf("cannot listen on %s: %w", address, err)
		}
		ip = ips[0]
		for _, other := range ips {
			if ip.To4() == nil && other.To4() != nil {
				ip = other
			}
		}
	}
	if !ip.IsLoopback() && sec.Token == "" {
		return nil, 0, fmt.Errorf("%s: %w", address, ErrExposed)
	}
	return ip, port, nil
}

// StartServer starts a server that keeps its files in dir. It opens them itself, so they
// are the only files of the cluster that do not go through package vfs.
func StartServer(ctx context.Context, ip net.IP, port int, sec Security, dir string) (*Server, error) {
	if port == 0 {
		port = server.RANDOM_PORT
	}
	opts := &server.Options{
		ServerName: "dmgt", Host: ip.String(), Port: port, NoSigs: true, Authorization: sec.Token,
		JetStream: true, StoreDir: dir, JetStreamMaxMemory: serverStreamBytes,
		// A result that a power cut takes is only found again, so none waits for the disk.
		SyncInterval: 5 * time.Second,
		// A client that stops reading is dropped before its messages pile up.
		MaxPending: 2 * wire.FlightBytes, WriteDeadline: wire.DefaultLease,
		PingInterval: wire.DefaultLease, MaxPingsOut: 3,
		// Clients whose cores are all busy are slow to greet.
		AuthTimeout: wire.DefaultLease.Seconds(), TLSTimeout: wire.DefaultLease.Seconds(),
	}
	scheme := "nats"
	if sec.TLS != nil {
		if len(sec.TLS.Certificates) == 0 && sec.TLS.GetCertificate == nil {
			return nil, errors.New("a master that listens with TLS needs a certificate and its key")
		}
		opts.TLS = true
		opts.TLSConfig = sec.TLS.Clone()
		scheme = "tls"
	}
	s, err := server.NewServer(opts)
	if err != nil {
		return nil, err
	}
	log := &fatalLog{}
	s.SetLogger(log, false, false)
	s.Start()
	e := &Server{nats: s}
	for !s.ReadyForConnections(10 * time.Millisecond) {
		if err := errors.Join(log.failure(), context.Cause(ctx)); err != nil {
			e.Stop()
			return nil, err
		}
	}
	e.URL = scheme + "://" + net.JoinHostPort(ip.String(), strconv.Itoa(s.Addr().(*net.TCPAddr).Port))
	return e, nil
}

// Dial connects without the network, and so without TLS.
func (e *Server) Dial(sec Security) (*Link, error) {
	return Dial("nats://embedded", Security{Token: sec.Token}, nats.InProcessServer(e.nats))
}

// Stop returns once the server has shut down.
func (e *Server) Stop() {
	e.nats.Shutdown()
	e.nats.WaitForShutdown()
}

// A fatalLog keeps why a server could not start, and drops the rest of its log.
type fatalLog struct {
	mu  sync.Mutex
	err error
}

func (l *fatalLog) Fatalf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.err = fmt.Errorf("the embedded server cannot start: %s", fmt.Sprintf(format, args...))
	for _, arg := range args {
		if op, ok := arg.(*net.OpError); ok {
			l.err = op
		}
	}
}

func (l *fatalLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (*fatalLog) Noticef(string, ...any) {}
func (*fatalLog) Warnf(string, ...any)   {}
func (*fatalLog) Errorf(string, ...any)  {}
func (*fatalLog) Debugf(string, ...any)  {}
func (*fatalLog) Tracef(string, ...any)  {}
