//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// A rig runs masters, clients and servers as processes on loopback. The tests wait
// for what those say or send, never for a length of time.
type rig struct {
	t         *testing.T
	ctx       context.Context // bounds every process
	dir       string
	store     string
	triangles int
	started   int
}

// newRig imports a ring in which each vertex is joined to the next few.
func newRig(t *testing.T, vertices, width int) *rig {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	r := &rig{t: t, ctx: ctx, dir: t.TempDir(), store: "ring.store", triangles: vertices * width * (width - 1) / 2}
	var edges []byte
	for v := range vertices {
		for step := 1; step <= width; step++ {
			edges = fmt.Appendf(edges, "%d %d\n", v, (v+step)%vertices)
		}
	}
	must(0, os.WriteFile(filepath.Join(r.dir, "ring.txt"), edges, 0o666))
	r.start("dmgt import ring.txt -o " + r.store).succeeds()
	return r
}

// A process is one that a rig started. It is killed when the test ends.
type process struct {
	*exec.Cmd
	rig    *rig
	stdout bytes.Buffer
	exited chan struct{}

	mu     sync.Mutex
	stderr []byte
	wrote  chan struct{}
}

// start runs a command line, whose first words may set variables.
func (r *rig) start(line string) *process {
	p := &process{rig: r, exited: make(chan struct{}), wrote: make(chan struct{}, 1)}
	p.Cmd = exec.CommandContext(r.ctx, "env", strings.Fields(line)...)
	p.Dir = r.dir
	p.Stdout = &p.stdout
	p.Stderr = p
	p.Env = append(os.Environ(), noRaceDelay, "DMGT_TOKEN=")
	must(0, p.Start())
	go func() { _ = p.Wait(); close(p.exited) }()
	r.t.Cleanup(func() {
		p.kill()
		if r.t.Failed() {
			r.t.Logf("%s said:\n%s", line, p.stderr)
		}
	})
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stderr = append(p.stderr, text...)
	select {
	case p.wrote <- struct{}{}:
	default:
	}
	return len(text), nil
}

// says waits for a pattern on standard error, and returns its groups.
func (p *process) says(pattern string) []string {
	p.rig.t.Helper()
	for exited := false; ; {
		p.mu.Lock()
		groups := regexp.MustCompile(pattern).FindStringSubmatch(string(p.stderr))
		p.mu.Unlock()
		if groups != nil {
			return groups
		} else if exited {
			p.rig.t.Fatalf("%v ended without saying %q", p.Args, pattern)
		}
		select {
		case <-p.wrote:
		case <-p.exited:
			exited = true
		}
	}
}

func (p *process) signal(s syscall.Signal) { _ = p.Process.Signal(s) }
func (p *process) kill()                   { p.signal(syscall.SIGKILL); <-p.exited }

func (p *process) ends(status int) string {
	p.rig.t.Helper()
	<-p.exited
	if p.ProcessState.ExitCode() != status {
		p.rig.t.Fatalf("%v ended with %v, want status %d", p.Args, p.ProcessState, status)
	}
	return p.stdout.String()
}

func (p *process) succeeds() string { p.rig.t.Helper(); return p.ends(exitDone) }

type masterJSON struct {
	Triangles, Tasks int
	Resumed          int `json:"resumed_tasks"`
	Clients          []struct {
		Tasks    int
		Received int `json:"bytes_received"`
	}
}

// counts expects a master with --json to find the ring's triangles, each task once.
func (p *process) counts() (got masterJSON) {
	p.rig.t.Helper()
	must(0, json.Unmarshal([]byte(p.succeeds()), &got))
	tasks := got.Resumed
	for _, c := range got.Clients {
		tasks += c.Tasks
	}
	if got.Triangles != p.rig.triangles || tasks != got.Tasks {
		p.rig.t.Errorf("got %+v, want %d triangles", got, p.rig.triangles)
	}
	return got
}

// lists expects the file rows.tsv to hold what one machine lists.
func (r *rig) lists() {
	r.t.Helper()
	want := sortedLines(r.start("dmgt list " + r.store).succeeds())
	if got := sortedLines(string(must(os.ReadFile(filepath.Join(r.dir, "rows.tsv"))))); got != want {
		r.t.Errorf("listed %d lines that are not the %d wanted", strings.Count(got, "\n"), r.triangles)
	}
}

// master starts a command with an embedded server, and returns once it waits for clients.
func (r *rig) master(command, more string) (p *process, address string) {
	p = r.start(fmt.Sprintf("dmgt %s %s --json --local=false --lease 3s --state state --listen 127.0.0.1:0 %s", command, r.store, more))
	return p, p.says(`waiting for clients at \w+://(\S+):`)[1]
}

func (r *rig) client(address, more string) *process {
	r.started++
	return r.start(fmt.Sprintf("dmgt client nats://%s --threads 1 --dir client%d %s", address, r.started, more))
}

// A relay passes TCP on to an address, and lets a test meddle with it.
type relay struct {
	address string
	// meddle may change or hold up bytes that go to the client, or from it.
	meddle func(toClient bool, bytes []byte)

	mu     sync.Mutex
	target string
	conns  []net.Conn
}

func (r *rig) relay(target string, meddle func(toClient bool, bytes []byte)) *relay {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	y := &relay{address: listener.Addr().String(), meddle: meddle, target: target}
	r.t.Cleanup(func() { listener.Close(); y.point("") })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			y.mu.Lock()
			if y.target == "" {
				client.Close()
			} else if server, err := net.Dial("tcp", y.target); err != nil {
				client.Close()
			} else {
				y.conns = append(y.conns, client, server)
				go y.pass(client, server, true)
				go y.pass(server, client, false)
			}
			y.mu.Unlock()
		}
	}()
	return y
}

func (y *relay) pass(to, from net.Conn, toClient bool) {
	defer to.Close()
	for buf := make([]byte, 64<<10); ; {
		n, err := from.Read(buf)
		y.meddle(toClient, buf[:n])
		if err != nil {
			return
		}
		if _, err := to.Write(buf[:n]); err != nil {
			return
		}
	}
}

// point cuts all connections, and sends later ones to target, or with "" nowhere.
func (y *relay) point(target string) {
	y.mu.Lock()
	defer y.mu.Unlock()
	for _, c := range y.conns {
		c.Close()
	}
	y.target, y.conns = target, nil
}

// A trap is a relay that holds up all that a client sends, from a chosen message on.
type trap struct {
	*relay
	rig     *rig
	sprung  chan struct{}
	release func()
}

// aResult starts the message in which a client records a result.
const aResult = "PUB $KV.dmgt-results-"

func (r *rig) trap(target, marker string, nth int) *trap {
	released, release := context.WithCancel(r.ctx)
	t := &trap{rig: r, sprung: make(chan struct{}), release: release}
	var mu sync.Mutex
	t.relay = r.relay(target, func(toClient bool, data []byte) {
		if toClient {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if before := nth; before > 0 {
			nth -= bytes.Count(data, []byte(marker))
			if nth <= 0 {
				close(t.sprung)
				<-released.Done()
			}
		}
	})
	return t
}

func (t *trap) wait() {
	t.rig.t.Helper()
	select {
	case <-t.sprung:
	case <-t.rig.ctx.Done():
		t.rig.t.Fatal("the client never sent the message")
	}
}
